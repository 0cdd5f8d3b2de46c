"""What a tree minimizes: each row's statistics, and the rule that prices a leaf from their totals."""

import math
from dataclasses import dataclass

import numpy as np

from perso.errors import check_choice, check_whole_number
from perso.search.kernels.lanes import GROUP
from perso.search.kernels.leaf import LeafRule

LEAF_RULES = ("auto", "every", "any")


@dataclass(frozen=True, eq=False)
class Criterion:
    stats: np.ndarray  # laid out as kernels/leaf.py says
    rule: LeafRule
    offset: float  # taken out of the statistics for precision; a tree's cost plus this is its total loss
    tolerance: float  # costs closer than this are tied

    def best_arms(self, totals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each row of totals, the treatment to prescribe and its cost."""
        rule = self.rule
        if rule.by_row:
            costs = np.column_stack([np.zeros(len(totals)), totals[:, 1 : rule.n_arms]])
        else:
            costs, counts = totals[:, 0 : 2 * rule.n_arms : 2], totals[:, 1 : 2 * rule.n_arms : 2]
            if rule.is_impurity:
                costs = costs / np.maximum(counts, 1) * counts.sum(axis=1, keepdims=True)
            # Only the root of a cohort too small to split can lack the minimum count.
            allowed = (counts >= rule.min_count) | (rule.required >> np.arange(rule.n_arms) & 1 == 1)
            allowed |= ~allowed.any(axis=1, keepdims=True)
            costs = np.where(allowed & (counts > 0), costs, np.inf)
        least = costs.min(axis=1)
        return (costs <= least[:, None] + self.tolerance).argmax(axis=1), least


def rare_arms(counts: np.ndarray, min_samples_leaf: int) -> np.ndarray:
    """Treatments so scarce that requiring them in every leaf would forbid nearly every split."""
    runner_up = np.sort(counts)[-2]
    blocks_alone = (counts < 2 * min_samples_leaf) & (runner_up >= 2 * min_samples_leaf)
    return (counts < runner_up) & (blocks_alone | (counts < counts.mean() / 4))


def impurity(
    loss: np.ndarray,
    arms: np.ndarray,
    min_samples_leaf: int,
    leaf_rule: str,
    counted: np.ndarray | bool = True,
) -> Criterion:
    """The paper's criterion: a leaf's size times the best mean outcome among its treatments."""
    centre, n_arms = float(np.median(loss)), int(arms.max()) + 1
    stats, places = _counts(arms, n_arms, counted)
    stats.ravel()[places], tolerance = _on_exact_grid((loss - centre) * counted)
    sizes = np.bincount(arms, np.broadcast_to(counted, len(stats)), n_arms)
    return Criterion(stats, _rule(sizes, min_samples_leaf, leaf_rule, True), centre * len(stats), tolerance)


def scored(scores: np.ndarray, arms: np.ndarray, min_samples_leaf: int, leaf_rule: str) -> Criterion:
    """The sum of each row's score under its leaf's treatment, with the same leaf sizes as ``impurity``."""
    centres, n_arms = scores.mean(axis=1, keepdims=True), scores.shape[1]
    stats, _ = _counts(arms, n_arms, True)
    stats[:, 0 : 2 * n_arms : 2], tolerance = _on_exact_grid(scores - centres)
    rule = _rule(np.bincount(arms, minlength=n_arms), min_samples_leaf, leaf_rule, False)
    return Criterion(stats, rule, float(centres.sum()), tolerance)


def cost_matrix(costs: np.ndarray, min_rows: int) -> Criterion:
    """The sum of each row's cost under its leaf's treatment."""
    check_whole_number("min_samples_leaf", min_rows, 1)
    n_rows, n_arms = costs.shape
    stats = _blank(n_rows, n_arms)
    stats[:, 0] = 1
    stats[:, 1:n_arms], tolerance = _on_exact_grid(costs[:, 1:] - costs[:, :1])
    return Criterion(
        stats, LeafRule(n_arms, True, False, float(min_rows), 0), float(costs[:, 0].sum()), tolerance
    )


def _counts(arms: np.ndarray, n_arms: int, counted: np.ndarray | bool) -> tuple[np.ndarray, np.ndarray]:
    """Statistics by treatment that still lack their sums, and the flat position of each row's own sum."""
    stats = _blank(len(arms), 2 * n_arms)
    places = np.arange(0, stats.size, stats.shape[1]) + 2 * arms
    stats.ravel()[1:][places] = counted
    return stats, places


def _rule(sizes: np.ndarray, min_samples_leaf: int, leaf_rule: str, is_impurity: bool) -> LeafRule:
    check_whole_number("min_samples_leaf", min_samples_leaf, 1)
    check_choice("leaf_rule", leaf_rule, LEAF_RULES)
    required = np.full(len(sizes), leaf_rule != "any")
    if leaf_rule == "auto":
        required[rare_arms(sizes, min_samples_leaf)] = False
    bits = sum(1 << int(arm) for arm in np.flatnonzero(required))
    return LeafRule(len(sizes), False, is_impurity, float(min_samples_leaf), bits)


def _blank(n_rows: int, width: int) -> np.ndarray:
    return np.zeros((n_rows, math.ceil(width / GROUP) * GROUP))


def _on_exact_grid(values: np.ndarray) -> tuple[np.ndarray, float]:
    """Round to the finest grid on which every sum is exact, in any order and after any subtraction.

    The rounding is no larger than that of one ordinary addition. Also returns a tolerance for ties.
    """
    scale = float(np.abs(values).sum())
    unit = 2.0 ** (math.frexp(scale)[1] - 52)
    return np.round(values / unit) * unit, scale * 1e-12
