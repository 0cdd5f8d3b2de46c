"""One best split at a time (Kallus 2017, Algorithm 1)."""

import math
from numbers import Integral, Real
from typing import Any

import numpy as np

from perso.errors import InputError, check_whole_number
from perso.search import criteria
from perso.search.codes import Codes
from perso.search.kernels import greedy, greedy_large
from perso.search.kernels.sweep import new_scratch
from perso.search.shapes import MAX_DEPTH


def grow(
    ranks: Codes,
    criterion: criteria.Criterion,
    stats: np.ndarray,
    rows: np.ndarray,
    max_depth: int | None,
    max_features: int | float | str | None,
    rng: np.random.Generator,
    signals: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    depth, columns = _depth_limit(max_depth), (ranks.codes, ranks.missing_codes, ranks.is_ordered)
    n_features = count_features(max_features, len(ranks.codes))
    scratch = new_scratch(len(rows), stats.shape[1])
    return greedy.grow(
        *columns, stats, rows, criterion.rule, criterion.tolerance, depth, n_features, rng, signals, scratch
    )


def grow_large(
    ranks: Codes, criterion: criteria.Criterion, max_depth: int | None, signals: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """What ``grow`` makes of all rows and columns, with the nodes in another order, and their example rows.

    It uses up the codes and the statistics, to spare a copy of each.
    """
    columns, stats = (ranks.codes, ranks.missing_codes, ranks.is_ordered), criterion.stats
    depth, scratch = _depth_limit(max_depth), new_scratch(*stats.shape)
    return greedy_large.grow(*columns, stats, criterion.rule, criterion.tolerance, depth, signals, scratch)


def _depth_limit(max_depth: int | None) -> int:
    return MAX_DEPTH if max_depth is None else min(check_whole_number("max_depth", max_depth, 0), MAX_DEPTH)


def count_features(max_features: Any, n_columns: int) -> int:
    if max_features is None:
        return n_columns
    if max_features in ("sqrt", "log2"):
        return max(1, int(math.sqrt(n_columns) if max_features == "sqrt" else math.log2(n_columns)))
    if isinstance(max_features, Integral):
        return min(check_whole_number("max_features", max_features, 1), n_columns)
    if isinstance(max_features, Real) and 0 < float(max_features) <= 1:
        return max(1, int(float(max_features) * n_columns))
    raise InputError(f'max_features must be a count, a share, "sqrt", "log2" or None, not {max_features!r}.')
