"""The cost of a leaf, from the totals of its rows' statistics.

A row's statistics have one of three layouts, padded with zeros to whole groups:

    by treatment    sum 0, count 0, sum 1, count 1, ...
    by row          1, cost 1 - cost 0, cost 2 - cost 0, ...
    by effect       sum 0, count 0, sum 1, count 1, squares 0, 0, squares 1, 0
"""

from typing import NamedTuple

import numpy as np

from perso.runtime.compiling import inlined


class LeafRule(NamedTuple):
    n_arms: int
    by_row: bool
    is_impurity: bool  # the leaf's size times a mean, rather than a sum
    min_count: float  # of the prescribed treatment, or of rows
    required: int  # a bit for each treatment that every leaf must have min_count of
    by_effect: bool = False  # a causal tree's leaf: see effect_cost
    variance_penalties: tuple[float, float] = (0.0, 0.0)


@inlined
def effect_cost(totals: np.ndarray, at: int, rule: LeafRule) -> float:
    """Minus the leaf's size times its squared effect, plus the penalties on each treatment's variance."""
    first, second = totals[at, 1], totals[at, 3]
    if min(first, second) < rule.min_count:
        return np.inf
    cost = -(first + second) * (totals[at, 2] / second - totals[at, 0] / first) ** 2
    for arm in range(2):
        total, count, squares = totals[at, 2 * arm], totals[at, 2 * arm + 1], totals[at, 4 + 2 * arm]
        cost += rule.variance_penalties[arm] * (squares - total**2 / count) / max(count - 1, 1)
    return cost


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
