"""Covariates as small integers, and the splits that can be made on them."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd

from perso.cohort.columns import Column, learn_column, require_covariates
from perso.cohort.ranking import rank

# With up to five levels, single levels and pairs make every possible two-way split.
MOST_LEVELS_FOR_PAIRS = 5
NO_CODE = -1


class Split(NamedTuple):
    """A yes-or-no question on codes.

    On an ordered column it asks ``code <= first``, and on a category ``code in (first, second)``.
    With ``first`` and ``second`` both NO_CODE, only missing values can say yes.
    """

    column: int
    first: int
    second: int
    missing_is_yes: bool


@dataclass(frozen=True, eq=False)
class Ranks:
    columns: tuple[Column, ...]
    codes: np.ndarray  # (columns, rows): the rank among the column's values; missing comes last
    missing_codes: np.ndarray

    @property
    def is_ordered(self) -> np.ndarray:
        return np.array([column.kind != "category" for column in self.columns])


@dataclass(frozen=True, eq=False)
class Encoding(Ranks):
    values: tuple[np.ndarray, ...]  # for each column, what each code stands for; as large as the table

    def says_yes(self, split: Split, codes: np.ndarray) -> np.ndarray:
        if self.columns[split.column].kind == "category":
            yes = (codes == split.first) | (codes == split.second)
        else:
            yes = codes <= split.first
        return yes | (codes == len(self.values[split.column])) if split.missing_is_yes else yes

    def divide(self, split: Split, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        yes = self.says_yes(split, self.codes[split.column][rows])
        return rows[yes], rows[~yes]

    def candidate_splits(self, column: int, n_cuts: int | None) -> Iterator[Split]:
        """Each different split of a column, with at most ``n_cuts`` thresholds."""
        n_codes = len(self.values[column])
        counts = np.bincount(self.codes[column], minlength=n_codes + 1)
        if self.columns[column].kind == "category":
            sides = [(code, code) for code in range(n_codes if n_codes > 2 else n_codes - 1)]
            if 4 <= n_codes <= MOST_LEVELS_FOR_PAIRS:
                sides += [pair for pair in combinations(range(n_codes), 2) if n_codes > 4 or pair[0] == 0]
        else:
            sides = [(int(code), NO_CODE) for code in _quantile_cuts(counts[:-1], n_cuts)]
        has_missing = n_codes > 0 and counts[-1] > 0
        for first, second in sides:
            yield Split(column, first, second, False)
            if has_missing:
                yield Split(column, first, second, True)
        if has_missing:
            yield Split(column, NO_CODE, NO_CODE, True)


def _quantile_cuts(counts: np.ndarray, n_cuts: int | None) -> np.ndarray:
    if n_cuts is None or len(counts) <= n_cuts + 1:
        return np.arange(len(counts) - 1)
    below = np.cumsum(counts)
    cuts = np.searchsorted(below, below[-1] * np.arange(1, n_cuts + 1) / (n_cuts + 1))
    return np.unique(np.minimum(cuts, len(counts) - 2))


def ranks_of(frame: pd.DataFrame) -> Ranks:
    require_covariates(frame)
    codes, columns, counts = np.empty(frame.shape[::-1], dtype=np.int32), [], []
    keys = np.empty(len(frame), dtype=np.int64)
    for position, (name, cells) in enumerate(frame.items()):
        columns.append(column := learn_column(name, cells))
        counts.append(rank(column.read(cells), len(column.levels), codes[position], keys))
    return Ranks(tuple(columns), codes, np.array(counts, dtype=np.int64))


def encode(frame: pd.DataFrame) -> Encoding:
    ranks, values = ranks_of(frame), []
    for column, codes, missing_code in zip(ranks.columns, ranks.codes, ranks.missing_codes, strict=True):
        by_code = np.empty(missing_code + 1)
        by_code[codes] = column.read(frame[column.name])
        values.append(by_code[:-1])
    return Encoding(ranks.columns, ranks.codes, ranks.missing_codes, tuple(values))
