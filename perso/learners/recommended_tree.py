"""The recommended method: an exact tree on adjusted scores, which chooses its own size."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
from sklearn.base import clone

from perso.cohort.observations import Observations
from perso.cohort.predicates import Limit
from perso.errors import check_whole_number
from perso.learners.base import TreeLearner
from perso.learners.inputs import askable, scores_of
from perso.learners.restrictions import Restrictions, capacity_of
from perso.learners.tree_size import LEANINGS, Choice, Problem, choose
from perso.runtime import progress
from perso.search.shapes import MAX_DEPTH

# Even where one treatment is best for all, a capacity needs questions to say who goes first.
_LEAVES_TO_RATION = 4


class PersonalizationTreeCV(TreeLearner):
    """The best small tree on confounding-adjusted scores, with its size chosen by cross-validation.

    Where the data do not support personalizing, the result is one treatment for everyone.

    Parameters
    ----------
    max_depth : int, default=3
    max_leaves : int, default=8
    n_leaves : int, optional
        Skips the choice of size, and takes the best tree with at most this many leaves.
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
    limits : list of Limit, optional
        Treatments that some patients must never get. The guideline may ask one more question for each.
    capacity : dict, optional
        One treatment and the largest share of these patients who can get it, such as ``{"B": 0.2}``.
    higher_is_better : bool, default=False
    n_jobs : int, optional
        Workers; by default a thread for each core. The result does not depend on it.
    random_state : int, default=0

    Attributes
    ----------
    guideline_ : Guideline
    is_optimal_ : bool
        False only if a capacity binds and the tree is the best found, without a proof that it is the best.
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

    _fixed: Choice | None = None

    def __init__(
        self,
        *,
        max_depth: int = 3,
        max_leaves: int = 8,
        n_leaves: int | None = None,
        min_samples_leaf: int = 5,
        n_cuts: int = 15,
        adjust_only: Sequence[str] | None = None,
        outcome_model: Any = None,
        propensity: Any = None,
        limits: Sequence[Limit] | None = None,
        capacity: Mapping[Any, float] | None = None,
        higher_is_better: bool = False,
        n_jobs: int | None = None,
        random_state: Any = 0,
    ) -> None:
        self.max_depth = max_depth
        self.max_leaves = max_leaves
        self.n_leaves = n_leaves
        self.min_samples_leaf = min_samples_leaf
        self.n_cuts = n_cuts
        self.adjust_only = adjust_only
        self.outcome_model = outcome_model
        self.propensity = propensity
        self.limits = limits
        self.capacity = capacity
        self.higher_is_better = higher_is_better
        self.n_jobs = n_jobs
        self.random_state = random_state

    def _learn(self, data: Observations) -> None:
        check_whole_number("max_depth", self.max_depth, 0, MAX_DEPTH)
        for name in ("max_leaves", "min_samples_leaf", "n_cuts"):
            check_whole_number(name, getattr(self, name), 1)
        most_leaves = min(self.max_leaves, 2**self.max_depth)
        if self.n_leaves is not None:
            check_whole_number("n_leaves", self.n_leaves, 1, most_leaves)
        encoding, restrictions = askable(data, self.adjust_only), Restrictions.of(self.limits, data)
        capacity = capacity_of(self.capacity, data)
        with progress.stage(0, 0.6):
            scores = scores_of(self, data)
        limiting = restrictions.ranked_by(scores.predicted_by_fold.mean(axis=0))
        problem = Problem(encoding, scores, limiting, self.max_depth, self.min_samples_leaf, self.n_cuts)
        with progress.stage(0.6, 0.9, "Choosing the size of the tree"):
            self._choice = self._fixed or choose(problem, most_leaves, self.n_leaves, self.n_jobs)
        with progress.stage(0.9, 1, "Searching for the best tree"):
            self.guideline_, self.is_optimal_ = problem.guideline(self._choice, self.n_jobs), True
            if capacity and np.mean(data.arms_of(self._prescribe(data.frame)) == capacity[0]) > capacity[1]:
                n_leaves = self.n_leaves or min(most_leaves, max(self._choice.n_leaves, _LEAVES_TO_RATION))
                rationed = Choice(self._choice.leaning or LEANINGS[0], n_leaves)
                self.guideline_, self.is_optimal_ = problem.rationed(rationed, *capacity, self.n_jobs)
        self.outcome_model_weight_ = self._choice.leaning

    def _with_choices_fixed(self) -> Self:
        copy = clone(self)
        copy._fixed = self._choice
        return copy
