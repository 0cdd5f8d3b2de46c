"""The optimal personalization tree (OPT) of Algorithm 3."""

from numbers import Real

import numpy as np

from perso.cohort.encoding import encode
from perso.cohort.observations import Observations
from perso.errors import InputError, check_choice, check_whole_number
from perso.guideline.tree import MAX_DEPTH
from perso.trees import criteria
from perso.trees.base import TreeLearner
from perso.trees.binning import find_candidates
from perso.trees.building import build_guideline
from perso.trees.search import ExactSearch


class OptimalPersonalizationTree(TreeLearner):
    """The best tree of a given depth over the candidate cuts (Kallus 2017, Algorithm 3).

    Parameters
    ----------
    max_depth : int, default=3
        An upper limit: of equally good trees, the smallest is returned.
    min_samples_leaf : int, default=20
        The fewest patients of each treatment in a leaf.
    n_cuts : int or None, default=10
        Thresholds tried on each number column, at its quantiles; None tries them all.
    solver : {"search"}, default="search"
    time_limit : float, optional
        Seconds after which the best tree so far is returned.
    leaf_rule : {"auto", "every", "any"}, default="auto"
        As in ``PersonalizationTree``.
    higher_is_better : bool, default=False
    n_jobs : int, optional
        Threads; by default one for each core. The result does not depend on it.
    random_state : int, optional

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
        solver: str = "search",
        time_limit: float | None = None,
        leaf_rule: str = "auto",
        higher_is_better: bool = False,
        n_jobs: int | None = None,
        random_state: int | None = None,
    ) -> None:
        self.max_depth = max_depth
        self.min_samples_leaf = min_samples_leaf
        self.n_cuts = n_cuts
        self.solver = solver
        self.time_limit = time_limit
        self.leaf_rule = leaf_rule
        self.higher_is_better = higher_is_better
        self.n_jobs = n_jobs
        self.random_state = random_state

    def _learn(self, data: Observations) -> None:
        depth = check_whole_number("max_depth", self.max_depth, 0, MAX_DEPTH)
        check_choice("solver", self.solver, ["search"])
        if self.time_limit is not None and not (isinstance(self.time_limit, Real) and self.time_limit >= 0):
            raise InputError(f"time_limit must be a number of seconds, or None, not {self.time_limit!r}.")
        encoding = encode(data.frame)
        criterion = criteria.impurity(data, self.min_samples_leaf, self.leaf_rule)
        search = ExactSearch(find_candidates(encoding, self.n_cuts), criterion, self.n_jobs, self.time_limit)
        rows = np.arange(len(data.frame))
        frontier = search.best_trees(rows, depth)
        plan = search.plan(frontier[max(frontier)].sketch, rows)
        self.guideline_, loss = build_guideline(plan, encoding, criterion, data.labels, data.frame)
        self.objective_ = data.sign * loss
        self.is_optimal_ = search.is_proved
