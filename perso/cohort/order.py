"""An order of rows and columns that follows from their contents, so that a file's own order changes nothing.

Folds are drawn by position and ties between questions go to the earlier column. Names and labels are used only
to break exact ties, so that renaming changes nothing either.
"""

from typing import Any

import numpy as np
import pandas as pd

from perso.cohort.encoding import ranks_of

_ODD = np.uint64(0x9E3779B97F4A7C15)


def content_order(
    frame: pd.DataFrame, arms: np.ndarray, loss: np.ndarray, groups: np.ndarray | None
) -> tuple[np.ndarray, tuple[str, ...]]:
    """The row positions, and the column names."""
    ranks = ranks_of(frame)
    is_label = ~ranks.is_ordered | (ranks.missing_codes <= 2)
    codes = [_by_frequency(own) if label else own for own, label in zip(ranks.codes, is_label, strict=True)]
    sizes = np.bincount(arms)[arms]
    keys = [
        (
            int(own.max()),
            int(own.sum(dtype=np.int64)),
            int(own @ sizes),
            _digits(own @ (loss - loss.mean())),
            name,
        )
        for own, name in zip(codes, frame.columns, strict=True)
    ]
    columns, digests = sorted(range(len(keys)), key=keys.__getitem__), np.zeros(len(arms), dtype=np.uint64)
    for column in columns:
        digests = _mixed(digests + codes[column].astype(np.uint64))
    by_priority = [digests, _totals(digests, arms), loss, arms]
    if groups is not None:
        by_priority += [_totals(digests, groups), np.bincount(groups, loss).round(8)[groups]]
    return np.lexsort(by_priority[::-1]), tuple(frame.columns[columns])


def _by_frequency(codes: np.ndarray) -> np.ndarray:
    return np.bincount(codes).argsort(kind="stable").argsort()[codes]


def _digits(total: float) -> float:
    """Without the last digits, which depend on the order of addition."""
    return float(f"{abs(total):.6g}")


def _mixed(digests: np.ndarray) -> np.ndarray:
    product = (digests + _ODD) * _ODD
    return product ^ (product >> np.uint64(29))


def _totals(digests: np.ndarray, parts: np.ndarray) -> np.ndarray:
    """For each row, a digest of all the rows in its part."""
    totals = np.zeros(parts.max() + 1, dtype=np.uint64)
    np.add.at(totals, parts, digests)
    return totals[parts]


def content_folds(
    frame: pd.DataFrame, arms: np.ndarray, values: np.ndarray, groups: Any = None
) -> np.ndarray:
    """Five folds for the models that make an outcome, before any seed is chosen. Groups stay whole."""
    codes = None if groups is None else pd.factorize(pd.Series(groups))[0]
    rows, folds = content_order(frame, arms, values, codes)[0], np.empty(len(frame), dtype=np.int64)
    if codes is None:
        folds[rows[np.argsort(arms[rows], kind="stable")]] = np.arange(len(rows)) % 5
    else:
        folds[rows] = pd.factorize(codes[rows])[0] % 5
    return folds
