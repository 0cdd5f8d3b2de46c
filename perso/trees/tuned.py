"""The recommended method: an exact tree on adjusted scores, which chooses its own size."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np
from sklearn.base import clone

from perso import progress
from perso.cohort.encoding import Encoding
from perso.cohort.observations import Observations
from perso.errors import check_whole_number
from perso.guideline.tree import MAX_DEPTH
from perso.parallel import run_all
from perso.scores.cross_fitting import Scores
from perso.trees import criteria
from perso.trees.base import TreeLearner
from perso.trees.binning import find_candidates, most_telling_columns
from perso.trees.building import Plan, build_guideline, prescribed_arms
from perso.trees.frontier import best_within
from perso.trees.preparing import askable, scores_of
from perso.trees.search import ExactSearch

# The share of a row's cost that is the outcome model's prediction; the rest is its doubly robust score.
_LEANINGS = (0.9, 0.55)
TUNING_CUTS = 7
QUESTION_BUDGET = 400
TUNING_QUESTION_BUDGET = 160
# The next four are explained in docs/methods.md. Gains are in standard deviations of the unexplained outcome.
_JUDGING_LEANING = 0.6
_GAIN_PER_LEAF = 0.0003
_WORTHWHILE_GAIN = 0.01
_CONVINCING_Z = 2.5


class _Choice(NamedTuple):
    leaning: float
    n_leaves: int


class PersonalizationTreeCV(TreeLearner):
    """The best small tree on confounding-adjusted scores, with its size chosen by cross-validation.

    Where the data do not support personalizing, the result is one treatment for everyone.

    Parameters
    ----------
    max_depth : int, default=3
    max_leaves : int, default=8
    min_samples_leaf : int, default=5
        The fewest patients in a leaf who got the treatment that it prescribes.
    n_cuts : int, default=15
        Thresholds tried on each number column, at its quantiles.
    adjust_only : list of column names, optional
        Columns of X that are adjusted for but never asked about, such as race or hospital.
    outcome_model : scikit-learn regressor or classifier, optional
        Fitted for each treatment. By default chosen among regularized linear models and gradient boosting.
    propensity : classifier, mapping or array, optional
        A model of the treatment given; or known probabilities, as ``{label: probability}`` or a table with
        a row for each patient and a column for each label (sorted, if it is an array). By default a model
        is chosen.
    higher_is_better : bool, default=False
    n_jobs : int, optional
        Workers; by default a thread for each core. The result does not depend on it.
    random_state : int, default=0

    Attributes
    ----------
    guideline_ : Guideline
    outcome_model_weight_ : float
        How far the tree leans on the outcome model's predictions rather than on doubly robust scores.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> age, given = rng.integers(20, 90, (500, 1)), rng.choice(["A", "B"], 500)
    >>> harm = (given == "A") * np.sign(age[:, 0] - 55) + rng.normal(size=500)
    >>> PersonalizationTreeCV().fit(age, harm, treatment=given).predict([[30], [80]]).tolist()
    ['A', 'B']
    """

    _fixed: _Choice | None = None

    def __init__(
        self,
        *,
        max_depth: int = 3,
        max_leaves: int = 8,
        min_samples_leaf: int = 5,
        n_cuts: int = 15,
        adjust_only: Sequence[str] | None = None,
        outcome_model: Any = None,
        propensity: Any = None,
        higher_is_better: bool = False,
        n_jobs: int | None = None,
        random_state: Any = 0,
    ) -> None:
        self.max_depth = max_depth
        self.max_leaves = max_leaves
        self.min_samples_leaf = min_samples_leaf
        self.n_cuts = n_cuts
        self.adjust_only = adjust_only
        self.outcome_model = outcome_model
        self.propensity = propensity
        self.higher_is_better = higher_is_better
        self.n_jobs = n_jobs
        self.random_state = random_state

    def _learn(self, data: Observations) -> None:
        check_whole_number("max_depth", self.max_depth, 0, MAX_DEPTH)
        for name in ("max_leaves", "min_samples_leaf", "n_cuts"):
            check_whole_number(name, getattr(self, name), 1)
        encoding = askable(data, self.adjust_only)
        with progress.stage(0, 0.6):
            scores = scores_of(self, data)
        with progress.stage(0.6, 0.9, "Choosing the size of the tree"):
            self._choice = self._fixed or self._tune(encoding, scores)
        with progress.stage(0.9, 1, "Searching for the best tree"):
            costs = scores.predicted_by_fold.mean(axis=0) + (1 - self._choice.leaning) * scores.corrections
            rows = np.arange(len(costs))
            criterion, plans = self._search(
                encoding, data, costs, rows, self.n_cuts, QUESTION_BUDGET, self._choice.n_leaves, self.n_jobs
            )
        self.guideline_, _ = build_guideline(plans[-1], encoding, criterion, data.labels, data.frame)
        self.outcome_model_weight_ = self._choice.leaning

    def _with_choices_fixed(self) -> Self:
        copy = clone(self)
        copy._fixed = self._choice
        return copy

    def _search(
        self,
        encoding: Encoding,
        data: Observations,
        costs: np.ndarray,
        rows: np.ndarray,
        n_cuts: int,
        budget: int,
        max_leaves: int,
        n_jobs: int | None,
    ) -> tuple[criteria.Criterion, list[Plan]]:
        """The best plan with at most 1, 2, ... ``max_leaves`` leaves."""
        criterion = criteria.scored(costs, data.arms, self.min_samples_leaf, "any")
        if max_leaves == 1:
            return criterion, [None]
        columns = most_telling_columns(encoding, n_cuts, costs, rows, budget)
        search = ExactSearch(find_candidates(encoding, n_cuts, columns), criterion, n_jobs)
        frontier = search.best_trees(rows, min(self.max_depth, max_leaves - 1))
        return criterion, [search.plan(best_within(frontier, size + 1), rows) for size in range(max_leaves)]

    def _tune(self, encoding: Encoding, scores: Scores) -> _Choice:
        max_leaves, corrections = min(self.max_leaves, 2**self.max_depth), scores.corrections
        held_out = [np.flatnonzero(scores.folds == fold) for fold in range(len(scores.predicted_by_fold))]
        trials = [(way, fold) for way in range(len(_LEANINGS)) for fold in range(len(held_out))]

        def advise(way: int, fold: int) -> list[np.ndarray]:
            # This fold's own models give the predictions, since the other folds' have seen its outcomes.
            costs = scores.predicted_by_fold[fold] + (1 - _LEANINGS[way]) * corrections
            train = np.flatnonzero(scores.folds != fold)
            n_cuts = min(self.n_cuts, TUNING_CUTS)
            criterion, plans = self._search(
                encoding, scores.data, costs, train, n_cuts, TUNING_QUESTION_BUDGET, max_leaves, 1
            )
            return [prescribed_arms(plan, encoding, criterion, train, held_out[fold]) for plan in plans]

        advice = np.empty((len(_LEANINGS), max_leaves, len(corrections)), dtype=np.int8)
        tasks = [partial(advise, *trial) for trial in trials]
        for (way, fold), arms in zip(trials, run_all(tasks, self.n_jobs), strict=True):
            advice[way][:, held_out[fold]] = arms
        return _simplest_good_choice(advice, scores)


def _simplest_good_choice(advice: np.ndarray, scores: Scores) -> _Choice:
    """``advice[leaning, leaves - 1, row]`` is the arm that a tree learned without the row gives it."""
    rows = np.arange(advice.shape[-1])
    predicted, corrections = scores.predicted[rows, advice], scores.corrections[rows, advice]
    noise = np.sqrt(scores.residual_variance)

    def gains(leaning: float) -> np.ndarray:
        losses = predicted + (1 - leaning) * corrections
        return losses[:, :1] - losses

    unbiased = gains(0.0)
    is_convincing = unbiased.mean(axis=-1) > _CONVINCING_Z * unbiased.std(axis=-1) / np.sqrt(len(rows))
    is_worthwhile = gains(_LEANINGS[0]).mean(axis=-1) > _WORTHWHILE_GAIN * noise
    if not (is_convincing | is_worthwhile).any():
        # One treatment for all needs no model of who benefits, so the unbiased scores pick it.
        return _Choice(0.0, 1)
    merit = gains(_JUDGING_LEANING).mean(axis=-1) - _GAIN_PER_LEAF * noise * np.arange(advice.shape[1])
    way, n_splits = np.unravel_index(
        np.where(is_convincing | is_worthwhile, merit, -np.inf).argmax(), merit.shape
    )
    return _Choice(_LEANINGS[way], int(n_splits) + 1)
