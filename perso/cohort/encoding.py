"""Covariates as the search's small integers, with what each stands for."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from perso.cohort.ranking import rank
from perso.reading.columns import Column, learn_column, require_covariates
from perso.search.codes import Codes


@dataclass(frozen=True, eq=False)
class Ranks(Codes):
    columns: tuple[Column, ...]


@dataclass(frozen=True, eq=False)
class Encoding(Ranks):
    values: tuple[np.ndarray, ...]  # for each column, what each code stands for; as large as the table


def ranks_of(frame: pd.DataFrame, values: list[np.ndarray] | None = None) -> Ranks:
    """``values``, if given, gets what each column's codes stand for."""
    require_covariates(frame)
    codes, columns, counts = np.empty(frame.shape[::-1], dtype=np.int32), [], []
    keys = np.empty(len(frame), dtype=np.int64)
    for own, (name, cells) in zip(codes, frame.items(), strict=True):
        columns.append(column := learn_column(name, cells))
        counts.append(rank(numbers := column.read(cells), len(column.levels), own, keys))
        if values is not None:
            by_code = np.empty(counts[-1] + 1)
            by_code[own] = numbers
            values.append(by_code[:-1])
    is_ordered = np.array([column.kind != "category" for column in columns])
    return Ranks(codes, np.array(counts, dtype=np.int64), is_ordered, tuple(columns))


def encode(frame: pd.DataFrame) -> Encoding:
    ranks = ranks_of(frame, values := list[np.ndarray]())
    return Encoding(ranks.codes, ranks.missing_codes, ranks.is_ordered, ranks.columns, tuple(values))
