"""The personalization forest (PF) of Algorithm 2."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from perso.cohort.encoding import Encoding
from perso.cohort.observations import Observations
from perso.errors import check_whole_number
from perso.learners.array_trees import Grove, values_of
from perso.learners.base import Learner, seed_from
from perso.learners.inputs import askable, criterion_of
from perso.runtime.parallel import run_all
from perso.scores.scores import Scores
from perso.search.criteria import Criterion
from perso.search.greedy import grow
from perso.search.kernels.nodes import COLUMN
from perso.search.kernels.signals import new_signals

_ROWS_PER_TASK = 100_000


class PersonalizationForest(Learner):
    """Greedy trees on bootstrap samples, which vote (Kallus 2017, Algorithm 2).

    Parameters
    ----------
    n_estimators : int, default=500
    min_samples_leaf : int, default=10
    max_features : int, float, "sqrt", "log2" or None, default="sqrt"
    max_depth, criterion, adjust_only, outcome_model, propensity, leaf_rule, higher_is_better
        As in ``PersonalizationTree``.
    n_jobs : int, optional
        Workers; by default a thread for each core. The result does not depend on it.
    random_state : int, default=0

    Attributes
    ----------
    treatments_ : array
        The labels, in the order of ``predict_proba``'s columns.
    feature_importances_ : array of shape (n_covariates,)
        Each column's share of the improvement in the criterion. Columns with many values are flattered.

    Examples
    --------
    >>> age, given = np.arange(400)[:, None] / 4, np.tile(["A", "B"], 200)
    >>> harm = (given == "A") == (age[:, 0] > 50)
    >>> PersonalizationForest(n_estimators=20).fit(age, harm, treatment=given).predict_proba([[20]]).tolist()
    [[1.0, 0.0]]
    """

    def __init__(
        self,
        *,
        n_estimators: int = 500,
        min_samples_leaf: int = 10,
        max_features: int | float | str | None = "sqrt",
        max_depth: int | None = None,
        criterion: str = "impurity",
        adjust_only: Sequence[str] | None = None,
        outcome_model: Any = None,
        propensity: Any = None,
        leaf_rule: str = "auto",
        higher_is_better: bool = False,
        n_jobs: int | None = None,
        random_state: Any = 0,
    ) -> None:
        self.n_estimators = n_estimators
        self.min_samples_leaf = min_samples_leaf
        self.max_features = max_features
        self.max_depth = max_depth
        self.criterion = criterion
        self.adjust_only = adjust_only
        self.outcome_model = outcome_model
        self.propensity = propensity
        self.leaf_rule = leaf_rule
        self.higher_is_better = higher_is_better
        self.n_jobs = n_jobs
        self.random_state = random_state

    def predict_proba(self, X: Any) -> np.ndarray:
        """The share of the trees that vote for each of ``treatments_``. It is not a chance of benefit."""
        votes = self._votes(self._frame(X))
        return votes / votes.sum(axis=1, keepdims=True)

    def _learn(self, data: Observations, scores: Scores | None) -> None:
        n_trees = check_whole_number("n_estimators", self.n_estimators, 1)
        encoding, (criterion, _) = askable(data, self.adjust_only), criterion_of(self, data, scores)
        seeds = np.random.SeedSequence(seed_from(self.random_state)).spawn(n_trees)
        batch = min(25, 1 + _ROWS_PER_TASK // len(data.arms))
        plant = partial(_plant, encoding, criterion, self.max_depth, self.max_features)
        parts = run_all(
            [partial(plant, seeds[at : at + batch]) for at in range(0, n_trees, batch)], self.n_jobs
        )
        trees, totals = zip(*(tree for part in parts for tree in part), strict=True)
        self._columns, self._trees = encoding.columns, Grove.of(trees, encoding)
        self._arms, costs = criterion.best_arms(np.concatenate(totals))
        inner, yes = self._trees.splits
        gains = costs[inner] - costs[yes] - costs[yes + 1]
        by_column = np.bincount(self._trees.nodes[inner, COLUMN], gains, len(encoding.columns)).clip(0)
        shares = pd.Series(by_column / (by_column.sum() or 1), [column.name for column in encoding.columns])
        self.feature_importances_ = shares.reindex(data.frame.columns, fill_value=0.0).to_numpy()

    def _votes(self, frame: pd.DataFrame) -> np.ndarray:
        ballots = np.eye(len(self.treatments_))[self._arms]
        return self._trees.sum_over_leaves(values_of(self._columns, frame), ballots)

    def prescribe(self, frame: pd.DataFrame) -> np.ndarray:
        return self.treatments_[self._votes(frame).argmax(axis=1)]


def _plant(
    encoding: Encoding,
    criterion: Criterion,
    max_depth: int | None,
    max_features: Any,
    seeds: Sequence[np.random.SeedSequence],
) -> list[tuple[np.ndarray, np.ndarray]]:
    n_rows, grown = len(criterion.stats), []
    for rng in map(np.random.default_rng, seeds):
        # A row drawn several times is one row with a weight, which saves a third of the work.
        weights = np.bincount(rng.integers(n_rows, size=n_rows), minlength=n_rows)
        stats, rows = criterion.stats * weights[:, None], np.flatnonzero(weights)
        grown.append(grow(encoding, criterion, stats, rows, max_depth, max_features, rng, new_signals()))
    return grown
