"""The cost of a leaf, from the totals of its rows' statistics.

A row's statistics have one of two layouts, padded with zeros to whole groups:

    by treatment    sum 0, count 0, sum 1, count 1, ...
    by row          1, cost 1 - cost 0, cost 2 - cost 0, ...
"""

from typing import NamedTuple

import numpy as np

from perso.compiling import inlined


class LeafRule(NamedTuple):
    n_arms: int
    by_row: bool
    is_impurity: bool  # the leaf's size times a mean, rather than a sum
    min_count: float  # of the prescribed treatment, or of rows
    required: int  # a bit for each treatment that every leaf must have min_count of


@inlined
def leaf_cost(totals: np.ndarray, at: int, rule: LeafRule) -> float:
    """The cost of the best treatment for row ``at`` of ``totals``; infinite if that is no valid leaf."""
    if rule.by_row:
        best = 0.0 if totals[at, 0] >= rule.min_count else np.inf
        for arm in range(1, rule.n_arms if best == 0 else 0):
            best = min(best, totals[at, arm])
        return best
    best, size = np.inf, 0.0
    for arm in range(rule.n_arms):
        total, count = totals[at, 2 * arm], totals[at, 2 * arm + 1]
        size += count
        if count >= rule.min_count:
            best = min(best, total / count if rule.is_impurity else total)
        elif rule.required >> arm & 1:
            return np.inf
    return best * size if rule.is_impurity and best < np.inf else best
