"""Columns as small integers, and the splits that can be made on them."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from perso.search.shapes import NO_CODE, Split

# With up to five levels, single levels and pairs make every possible two-way split.
MOST_LEVELS_FOR_PAIRS = 5


@dataclass(frozen=True, eq=False)
class Codes:
    codes: np.ndarray  # (columns, rows): the rank among the column's values; missing comes last
    missing_codes: np.ndarray
    is_ordered: np.ndarray  # False for a category

    def says_yes(self, split: Split, codes: np.ndarray) -> np.ndarray:
        if not self.is_ordered[split.column]:
            yes = (codes == split.first) | (codes == split.second)
        else:
            yes = codes <= split.first
        return yes | (codes == self.missing_codes[split.column]) if split.missing_is_yes else yes

    def divide(self, split: Split, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        yes = self.says_yes(split, self.codes[split.column][rows])
        return rows[yes], rows[~yes]

    def candidate_splits(self, column: int, n_cuts: int | None) -> Iterator[Split]:
        """Each different split of a column, with at most ``n_cuts`` thresholds."""
        n_codes = int(self.missing_codes[column])
        counts = np.bincount(self.codes[column], minlength=n_codes + 1)
        if not self.is_ordered[column]:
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
