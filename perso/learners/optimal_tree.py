"""The optimal personalization tree (OPT) of Algorithm 3."""

from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np

from perso.cohort.observations import Observations
from perso.errors import InputError, check_whole_number
from perso.learners.base import TreeLearner
from perso.learners.inputs import askable, criterion_of
from perso.learners.translation import build_guideline
from perso.scores.scores import Scores
from perso.search import mip
from perso.search.all_thresholds import ThresholdSearch, is_worth_bisecting
from perso.search.candidates import find_candidates
from perso.search.codes import Codes
from perso.search.criteria import Criterion
from perso.search.exact import ExactSearch
from perso.search.frontier import best_within
from perso.search.shapes import MAX_DEPTH, Plan
from perso.study.predicates import Limit


class OptimalPersonalizationTree(TreeLearner):
    """The best tree of a given depth over the candidate cuts (Kallus 2017, Algorithm 3).

    Parameters
    ----------
    max_depth : int, default=3
        An upper limit: of equally good trees, the smallest is returned.
    min_samples_leaf : int, default=20
        The fewest patients of each treatment in a leaf.
    n_cuts : int or None, default=10
        Thresholds tried on each number column, at its quantiles; None tries them all, which is practical only with the
        doubly robust criterion. Of equally good trees it may then return the shallowest instead of the smallest.
    solver : "search", "mip" or a PuLP solver, default="search"
        The exact search, or the paper's far slower mixed-integer program, by HiGHS or by your own solver.
    time_limit : float, optional
        Seconds after which the best tree so far is returned.
    criterion : {"impurity", "doubly_robust"}, default="impurity"
        The paper's criterion, which a shallow tree leaves confounded, or scores adjusted for all of X.
    adjust_only, outcome_model, propensity
        As in ``PersonalizationTreeCV``. The two models serve the doubly robust criterion only.
    leaf_rule : {"auto", "every", "any"}, default="auto"
        As in ``PersonalizationTree``.
    limits : list of Limit, optional
        Treatments that some patients must never get. The guideline may ask one more question for each.
    higher_is_better : bool, default=False
    n_jobs : int, optional
        Threads; by default one for each core. The result does not depend on it.
    random_state : int, default=0

    Attributes
    ----------
    guideline_ : Guideline
    objective_ : float
        The criterion on the training rows, as a mean outcome. It flatters the tree.
    is_optimal_ : bool
        Whether no better tree over the candidate cuts exists.

    Examples
    --------
    >>> X, given, harm = [[30], [35], [70], [75]], ["A", "B", "A", "B"], [0, 1, 1, 0]
    >>> model = OptimalPersonalizationTree(min_samples_leaf=1).fit(X, harm, treatment=given)
    >>> model.objective_, model.is_optimal_
    (0.0, True)
    """

    def __init__(
        self,
        *,
        max_depth: int = 3,
        min_samples_leaf: int = 20,
        n_cuts: int | None = 10,
        solver: Any = "search",
        time_limit: float | None = None,
        criterion: str = "impurity",
        adjust_only: Sequence[str] | None = None,
        outcome_model: Any = None,
        propensity: Any = None,
        leaf_rule: str = "auto",
        limits: Sequence[Limit] | None = None,
        higher_is_better: bool = False,
        n_jobs: int | None = None,
        random_state: Any = 0,
    ) -> None:
        self.max_depth = max_depth
        self.min_samples_leaf = min_samples_leaf
        self.n_cuts = n_cuts
        self.solver = solver
        self.time_limit = time_limit
        self.criterion = criterion
        self.adjust_only = adjust_only
        self.outcome_model = outcome_model
        self.propensity = propensity
        self.leaf_rule = leaf_rule
        self.limits = limits
        self.higher_is_better = higher_is_better
        self.n_jobs = n_jobs
        self.random_state = random_state

    def _learn(self, data: Observations, scores: Scores | None) -> None:
        depth = check_whole_number("max_depth", self.max_depth, 0, MAX_DEPTH)
        if self.time_limit is not None and not (isinstance(self.time_limit, Real) and self.time_limit >= 0):
            raise InputError(f"time_limit must be a number of seconds, or None, not {self.time_limit!r}.")
        encoding, (criterion, limiting) = askable(data, self.adjust_only), criterion_of(self, data, scores)
        plan, self.is_optimal_ = self._search(encoding, criterion, depth)
        self.guideline_, loss = build_guideline(plan, encoding, criterion, data.labels, data.frame, limiting)
        self.objective_ = data.sign * loss

    def _search(self, encoding: Codes, criterion: Criterion, depth: int) -> tuple[Plan, bool]:
        if self.solver == "search" and is_worth_bisecting(encoding, criterion, self.n_cuts):
            bisection = ThresholdSearch(encoding, criterion, self.n_jobs)
            return bisection.best_plan(depth, self.time_limit), bisection.is_proved
        candidates, rows = find_candidates(encoding, self.n_cuts), np.arange(len(criterion.stats))
        search = ExactSearch(candidates, criterion, self.n_jobs, self.time_limit)
        if self.solver == "search":
            sketch, is_proved = best_within(search.best_trees(rows, depth)), search.is_proved
        else:
            sketch, is_proved = mip.solve(candidates, criterion, depth, self.solver, self.time_limit)
        return search.plan(sketch, rows), is_proved
