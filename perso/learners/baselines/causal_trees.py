"""Causal trees and the causal forest, which estimate the effect of one treatment against another."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from perso.cohort.observations import Observations
from perso.errors import check_whole_number
from perso.learners.array_trees import Grove, values_of
from perso.learners.base import Learner, seed_from
from perso.learners.baselines.effect_trees import Sample, pruned_tree
from perso.reading.columns import Column
from perso.runtime.parallel import run_all
from perso.scores.cross_fitting import make_folds
from perso.scores.scores import Scores

_TREES_PER_TASK = 25


class _EffectLearner(Learner):
    _columns: tuple[Column, ...]
    _trees: Grove
    _effects: np.ndarray  # on the loss, by node

    def predict_effect(self, X: Any) -> np.ndarray:
        """The outcome under ``treatments_[1]`` less that under ``treatments_[0]``."""
        return (-1 if self.higher_is_better else 1) * self._effect_on_loss(self._frame(X))

    def _effect_on_loss(self, frame: pd.DataFrame) -> np.ndarray:
        sums = self._trees.sum_over_leaves(values_of(self._columns, frame), self._effects[:, None])
        return sums[:, 0] / len(self._trees.roots)

    def prescribe(self, frame: pd.DataFrame) -> np.ndarray:
        return self.treatments_[(self._effect_on_loss(frame) < 0).astype(int)]


class CausalTree(_EffectLearner):
    """A tree whose leaves differ most in the effect of two treatments (Athey and Imbens 2016).

    It is pruned by cross-validation. For more treatments, wrap it in ``OneVsAll`` or ``OneVsOne``.

    Parameters
    ----------
    honest : bool, default=False
        False is the adaptive tree (CT-A). True (CT-H) splits on one half of the rows, with a penalty on
        variance, and estimates effects on the other.
    min_samples_leaf : int, default=10
        The fewest patients of each treatment in a leaf.
    max_depth : int, optional
    higher_is_better : bool, default=False
    random_state : int, default=0
    """

    def __init__(
        self,
        *,
        honest: bool = False,
        min_samples_leaf: int = 10,
        max_depth: int | None = None,
        higher_is_better: bool = False,
        random_state: Any = 0,
    ) -> None:
        self.honest = honest
        self.min_samples_leaf = min_samples_leaf
        self.max_depth = max_depth
        self.higher_is_better = higher_is_better
        self.random_state = random_state

    def _learn(self, data: Observations, scores: Scores | None) -> None:
        sample, seed = Sample.of(data, self.min_samples_leaf, self.honest), seed_from(self.random_state)
        splitting, estimating = _halves(data.arms, seed) if self.honest else [np.arange(len(data.arms))] * 2
        self._trees, stand_ins = pruned_tree(sample, splitting, self.max_depth, seed)
        self._columns, self._effects = (
            sample.encoding.columns,
            sample.effects(self._trees, estimating)[stand_ins],
        )


class CausalForest(_EffectLearner):
    """The mean of unpruned honest causal trees, each on a random half of the rows (Wager and Athey 2018).

    Parameters
    ----------
    n_estimators : int, default=500
    min_samples_leaf : int, default=5
        The fewest patients of each treatment in a leaf, among the rows that choose the splits.
    max_features : int, float, "sqrt", "log2" or None, default=0.5
    higher_is_better : bool, default=False
    n_jobs : int, optional
    random_state : int, default=0
    """

    def __init__(
        self,
        *,
        n_estimators: int = 500,
        min_samples_leaf: int = 5,
        max_features: int | float | str | None = 0.5,
        higher_is_better: bool = False,
        n_jobs: int | None = None,
        random_state: Any = 0,
    ) -> None:
        self.n_estimators = n_estimators
        self.min_samples_leaf = min_samples_leaf
        self.max_features = max_features
        self.higher_is_better = higher_is_better
        self.n_jobs = n_jobs
        self.random_state = random_state

    def _learn(self, data: Observations, scores: Scores | None) -> None:
        n_trees, first = (
            check_whole_number("n_estimators", self.n_estimators, 1),
            seed_from(self.random_state),
        )
        sample, seeds = Sample.of(data, self.min_samples_leaf, False), range(first, first + n_trees)
        batches = (seeds[at : at + _TREES_PER_TASK] for at in range(0, n_trees, _TREES_PER_TASK))
        parts = run_all(
            [partial(_honest_trees, sample, self.max_features, each) for each in batches], self.n_jobs
        )
        trees, effects = zip(*(tree for part in parts for tree in part), strict=True)
        self._columns, self._effects = sample.encoding.columns, np.concatenate(effects)
        self._trees = Grove.of(trees, sample.encoding)


def _halves(arms: np.ndarray, seed: int, n_parts: int = 2) -> list[np.ndarray]:
    """Two of ``n_parts`` random parts, each with its share of both treatments."""
    parts = make_folds(arms, seed, n_parts)
    return [np.flatnonzero(parts == part) for part in (0, 1)]


def _honest_trees(sample: Sample, max_features: Any, seeds: range) -> list[tuple[np.ndarray, np.ndarray]]:
    trees = []
    for seed in seeds:
        splitting, estimating = _halves(sample.arms, seed, n_parts=4)
        nodes = sample.grow(splitting, None, max_features, np.random.default_rng(seed))
        trees.append((nodes, sample.effects(Grove.of([nodes], sample.encoding), estimating)))
    return trees
