"""The personalization tree (PT) of Algorithm 1."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from perso.cohort.encoding import ranks_of
from perso.cohort.observations import Observations
from perso.guideline.groups import Group
from perso.guideline.tree import Node
from perso.learners.base import TreeLearner, seed_from
from perso.learners.inputs import askable_frame, criterion_of
from perso.learners.translation import branch_of, guideline_of
from perso.reading.columns import Column
from perso.scores.scores import Scores
from perso.search.greedy import count_features, grow, grow_large
from perso.search.kernels.nodes import COLUMN, DEPTH, START, example_rows
from perso.search.kernels.signals import DONE, new_signals
from perso.search.shapes import MAX_DEPTH, NO_CODE
from perso.search.threads import run_watched
from perso.study.predicates import Limit

# Below it the plain kernel is quick enough, and takes much less time to compile.
LARGE_COHORT = 20_000


class PersonalizationTree(TreeLearner):
    """A tree grown one best split at a time (Kallus 2017, Algorithm 1).

    Parameters
    ----------
    max_depth : int, optional
        The most questions on a path. By default the tree grows until no split is valid.
    min_samples_leaf : int, default=20
        The fewest patients of each treatment in a leaf.
    max_features : int, float, "sqrt" or "log2", optional
        How many columns each split draws from; by default all.
    criterion : {"impurity", "doubly_robust"}, default="impurity"
        The paper's criterion, which a shallow tree leaves confounded, or scores adjusted for all of X.
    adjust_only, outcome_model, propensity
        As in ``PersonalizationTreeCV``. The two models serve the doubly robust criterion only.
    leaf_rule : {"auto", "every", "any"}, default="auto"
        "every" needs ``min_samples_leaf`` of every treatment in each leaf. "any" is the paper's footnote 2:
        a leaf chooses among the treatments that have that many. "auto" applies the footnote to rare
        treatments only.
    limits : list of Limit, optional
        Treatments that some patients must never get. The guideline may ask one more question for each.
    higher_is_better : bool, default=False
    n_jobs : int, optional
        Workers for the doubly robust criterion's models; by default a thread for each core.
    random_state : int, default=0

    Attributes
    ----------
    guideline_ : Guideline
    objective_ : float
        The criterion on the training rows, as a mean outcome. It flatters the tree.

    Examples
    --------
    >>> X, given, harm = [[30], [35], [70], [75]], ["A", "B", "A", "B"], [0, 1, 1, 0]
    >>> print(PersonalizationTree(min_samples_leaf=1).fit(X, harm, treatment=given).guideline_)
    If x0 ≤ 50: A, ungraded (2 patients).
    If x0 > 50 (or missing): B, ungraded (2 patients).
    UNGRADED: the evidence for this rule has not been weighed.
    """

    def __init__(
        self,
        *,
        max_depth: int | None = None,
        min_samples_leaf: int = 20,
        max_features: int | float | str | None = None,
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
        self.max_features = max_features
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
        ranks, (criterion, limiting) = (
            ranks_of(askable_frame(data, self.adjust_only)),
            criterion_of(self, data, scores),
        )
        n_rows, n_columns, signals = len(data.frame), len(ranks.columns), new_signals()

        def task() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
            if n_rows >= LARGE_COHORT and count_features(self.max_features, n_columns) == n_columns:
                return grow_large(ranks, criterion, self.max_depth, signals)
            rng, rows = np.random.default_rng(seed_from(self.random_state)), np.arange(n_rows)
            nodes, totals = grow(
                ranks, criterion, criterion.stats, rows, self.max_depth, self.max_features, rng, signals
            )
            return nodes, totals, example_rows(nodes, ranks.codes, rows)

        [(nodes, totals, examples)] = run_watched([task], 1, signals, lambda: signals[DONE] / n_rows)
        self.grown_depth_ = int(nodes[:, DEPTH].max())
        if self.grown_depth_ == MAX_DEPTH != self.max_depth:
            warnings.warn(f"The tree stopped at the limit of {MAX_DEPTH} questions on a path.", stacklevel=3)
        arms, costs = criterion.best_arms(totals)
        grown = _as_tree(nodes, examples, data.labels[arms].tolist(), ranks.columns, data.frame)
        self.guideline_ = guideline_of(grown, ranks.columns, data.labels, data.frame, limiting)
        loss = costs[nodes[:, COLUMN] == NO_CODE].sum() + criterion.offset
        self.objective_ = data.sign * float(loss) / n_rows


def _as_tree(
    nodes: np.ndarray, examples: np.ndarray, advice: list[Any], columns: Sequence[Column], frame: pd.DataFrame
) -> Node:
    ends = np.empty(examples.shape)
    for position in set(nodes[:, COLUMN].tolist()) - {NO_CODE}:
        column, own = columns[position], nodes[:, COLUMN] == position
        ends[own] = column.read(frame[column.name])[examples[own]]

    def build(at: int) -> Node:
        position, first, _, missing_is_yes, yes = nodes[at, :START].tolist()
        if position == NO_CODE:
            return Group(advice[at])
        own = None if first == NO_CODE else (ends[at, 0], ends[at, 1])
        return branch_of(columns[position], own, bool(missing_is_yes), build(yes), build(yes + 1))

    return build(0)
