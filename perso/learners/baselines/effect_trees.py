"""Growing, pruning and re-estimating the trees of Athey and Imbens (2016), on the greedy kernel."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from perso.cohort.encoding import Encoding, encode
from perso.cohort.observations import Observations
from perso.errors import InputError, check_whole_number
from perso.learners.array_trees import Grove, values_of
from perso.scores.cross_fitting import N_FOLDS, make_folds
from perso.search.criteria import Criterion
from perso.search.greedy import grow
from perso.search.kernels.leaf import LeafRule
from perso.search.kernels.signals import new_signals

_SUMS, _COUNTS, _SQUARES = [0, 2], [1, 3], [4, 6]
_N_PENALTIES = 24


@dataclass(frozen=True, eq=False)
class Sample:
    """Two treatments' patients, ready for the kernel."""

    encoding: Encoding
    values: np.ndarray
    arms: np.ndarray
    criterion: Criterion

    @classmethod
    def of(cls, data: Observations, min_samples_leaf: int, penalize_variance: bool) -> "Sample":
        if data.n_arms != 2:
            raise InputError(
                f"This compares two treatments, not {data.n_arms}. Wrap it in OneVsAll or OneVsOne."
            )
        least = check_whole_number("min_samples_leaf", min_samples_leaf, 2 if penalize_variance else 1)
        centred, rows = data.loss - data.loss.mean(), np.arange(len(data.arms))
        stats = np.zeros((len(rows), 8))
        stats[rows, 2 * data.arms], stats[rows, 2 * data.arms + 1] = centred, 1
        stats[rows, 4 + 2 * data.arms] = centred**2
        # With equal halves, the honest criterion charges twice each treatment's variance over its share.
        first, second = 2.0 * penalize_variance * len(rows) / np.bincount(data.arms)
        rule = LeafRule(2, False, False, float(least), 0b11, True, (float(first), float(second)))
        encoding = encode(data.frame)
        criterion = Criterion(stats, rule, 0.0, 1e-12 * float(centred @ centred))
        return cls(encoding, values_of(encoding.columns, data.frame), data.arms, criterion)

    def grow(
        self, rows: np.ndarray, max_depth: int | None, max_features: Any, rng: np.random.Generator
    ) -> np.ndarray:
        stats = self.criterion.stats
        return grow(
            self.encoding, self.criterion, stats, rows.copy(), max_depth, max_features, rng, new_signals()
        )[0]

    def totals(self, tree: Grove, rows: np.ndarray) -> np.ndarray:
        return tree.totals_by_node(self.values, rows, self.criterion.stats)

    def effects(self, tree: Grove, rows: np.ndarray) -> np.ndarray:
        """The second treatment's mean loss less the first's, in each node."""
        return _effects(tree, self.totals(tree, rows))

    def costs(self, tree: Grove, learned: np.ndarray, scored: np.ndarray) -> np.ndarray:
        """Each node's share of the error, up to a constant, on ``scored`` of effects from ``learned``."""
        totals, penalties = self.totals(tree, scored), np.array(self.criterion.rule.variance_penalties)
        sizes, seen = totals[:, _COUNTS].sum(axis=1), _effects(tree, totals)
        if penalties.any():
            return -sizes * seen**2 + _variances(tree, totals) @ penalties * _honest_weight(
                len(scored), len(learned)
            )
        claimed = self.effects(tree, learned)
        return sizes * (claimed**2 - 2 * claimed * seen)


def _honest_weight(n_scored: int, n_estimating: int) -> float:
    return (1 + n_scored / n_estimating) / 2


def _inherited(tree: Grove, figures: np.ndarray, is_known: Any) -> np.ndarray:
    """A node with too few patients takes its parent's figure."""
    figures[0] *= is_known[0]
    for parent, yes in zip(*(each.tolist() for each in tree.splits), strict=True):
        for child in (yes, yes + 1):
            if not is_known[child]:
                figures[child] = figures[parent]
    return figures


def _effects(tree: Grove, totals: np.ndarray) -> np.ndarray:
    means = totals[:, _SUMS] / totals[:, _COUNTS].clip(1)
    return _inherited(tree, means[:, 1] - means[:, 0], totals[:, _COUNTS].all(axis=1))


def _variances(tree: Grove, totals: np.ndarray) -> np.ndarray:
    counts = totals[:, _COUNTS]
    variances = (totals[:, _SQUARES] - totals[:, _SUMS] ** 2 / counts.clip(1)) / (counts - 1).clip(1)
    return _inherited(tree, variances, (counts > 1).all(axis=1))


def _stand_ins(tree: Grove, costs: np.ndarray, penalties: np.ndarray) -> np.ndarray:
    """For each node and penalty per leaf: the node itself, or the ancestor at which pruning stops."""
    best = costs[:, None] + penalties
    is_cut, splits = np.zeros(best.shape, dtype=bool), list(zip(*tree.splits, strict=True))
    for parent, yes in reversed(splits):
        is_cut[parent] = best[parent] <= best[yes] + best[yes + 1]
        best[parent] = np.minimum(best[parent], best[yes] + best[yes + 1])
    stand_ins = np.tile(np.arange(len(costs))[:, None], len(penalties))
    for parent, yes in splits:
        stops = is_cut[parent] | (stand_ins[parent] != parent)
        stand_ins[yes : yes + 2, stops] = stand_ins[parent, stops]
    return stand_ins


def pruned_tree(
    sample: Sample, rows: np.ndarray, max_depth: int | None, seed: int
) -> tuple[Grove, np.ndarray]:
    """A full tree, and each node's stand-in after cost-complexity pruning chosen by cross-validation."""
    rng = np.random.default_rng(seed)

    def grown(rows: np.ndarray, per_row: np.ndarray) -> tuple[Grove, np.ndarray]:
        tree = Grove.of([sample.grow(rows, max_depth, None, rng)], sample.encoding)
        return tree, _stand_ins(tree, sample.costs(tree, rows, rows) / max(len(rows), 1), per_row)

    variance = sample.criterion.stats[:, _SQUARES].sum() / len(sample.arms)
    penalties = variance * np.geomspace(10, 1 / len(sample.arms), _N_PENALTIES)
    folds, errors = make_folds(sample.arms[rows], seed), np.zeros(_N_PENALTIES)
    for fold in range(N_FOLDS if len(rows) >= N_FOLDS else 0):
        tree, stand_ins = grown(rows[folds != fold], penalties)
        costs = sample.costs(tree, rows[folds != fold], rows[folds == fold])
        leaves = np.delete(stand_ins, tree.splits[0], axis=0)
        errors += [costs[np.unique(own)].sum() for own in leaves.T]
    tree, stand_ins = grown(rows, penalties[[errors.argmin()]])
    return tree, stand_ins[:, 0]
