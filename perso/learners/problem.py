"""The recommended tree's exact searches: what they minimize, and over which questions."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from perso.cohort.encoding import Encoding
from perso.guideline.rule import Guideline
from perso.learners.translation import build_guideline, guideline_of, prescribed_arms, within_support
from perso.scores.restrictions import Limiting
from perso.scores.scores import Scores
from perso.search import criteria
from perso.search.candidates import Candidates, find_candidates, most_telling_columns
from perso.search.capacity import Rationing
from perso.search.exact import ExactSearch
from perso.search.frontier import best_within
from perso.search.shapes import Plan

QUESTION_BUDGET = 400
TUNING_CUTS, TUNING_QUESTION_BUDGET = 7, 160


@dataclass(frozen=True, eq=False)
class Problem:
    encoding: Encoding
    scores: Scores
    limiting: Limiting
    max_depth: int
    min_samples_leaf: int
    n_cuts: int

    def costs(self, leaning: float, price: float = 0.0, fold: int | None = None) -> np.ndarray:
        """``leaning`` is the share that is the outcome model's prediction; the rest is doubly robust.

        ``price`` is charged for leaving usual care. With a ``fold``, only the models that never saw it predict.
        """

        def blended(scores: Scores) -> np.ndarray:
            predicted = (
                scores.predicted_by_fold.mean(axis=0) if fold is None else scores.predicted_by_fold[fold]
            )
            return predicted + (1 - leaning) * scores.corrections

        is_priced = np.arange(self.scores.data.n_arms) != self.scores.stakes.reference
        return self.charged(self.scores.net(blended) + price * is_priced)

    def charged(self, losses: np.ndarray) -> np.ndarray:
        """What each row costs when its leaf names each arm."""
        return self.limiting.charged(losses) * self.scores.sample.weights[:, None]

    def plans(
        self, costs: np.ndarray, max_leaves: int, n_jobs: int | None, columns: Sequence[int] | None = None
    ) -> list[Plan]:
        """The best plan with at most 1, 2, ... ``max_leaves`` leaves."""
        rows = np.arange(len(costs))
        plans = self._plans(costs, rows, self.n_cuts, QUESTION_BUDGET, max_leaves, n_jobs, columns)
        return [self.scores.with_arms(plan, self.encoding, costs, rows) for plan in plans]

    def core(self, plan: Plan, leaning: float) -> Guideline:
        """The plan as it is, before limits and gaps add their questions."""
        data, criterion = self.scores.data, self._criterion(self.costs(leaning))
        return build_guideline(plan, self.encoding, criterion, data.labels, data.frame)[0]

    def limited(self, core: Guideline) -> Guideline:
        """Within the limits, and within what patients did get."""
        data, columns = self.scores.data, self.encoding.columns
        found = guideline_of(core.root, columns, data.labels, data.frame, self.limiting, core.chart)
        return within_support(found, self.scores, {column.name for column in columns}, self.limiting.ranking)

    def rationed(
        self, leaning: float, n_leaves: int, arm: int, share: float, n_jobs: int | None
    ) -> tuple[Plan, bool]:
        costs = self.costs(leaning)
        rows = np.arange(len(costs))
        candidates = self._candidates(costs, rows, self.n_cuts, QUESTION_BUDGET)
        tree, is_proved = Rationing(
            candidates,
            self._criterion,
            costs,
            self.limiting.given == arm,
            self.scores.data.arms,
            self.min_samples_leaf,
            math.floor(share * len(rows) + 1e-9),
            min(self.max_depth, n_leaves - 1),
            n_leaves,
        ).solve(n_jobs)
        return ExactSearch(candidates, self._criterion(costs)).plan(tree, rows), is_proved

    def held_out_advice(self, leaning: float, fold: int, max_leaves: int) -> list[np.ndarray]:
        """What trees of each size, learned without a fold, give to its rows."""
        costs = self.costs(leaning, fold=fold)
        train, test = np.flatnonzero(self.scores.folds != fold), np.flatnonzero(self.scores.folds == fold)
        plans = self._plans(
            costs, train, min(self.n_cuts, TUNING_CUTS), TUNING_QUESTION_BUDGET, max_leaves, 1
        )
        criterion = self._criterion(costs)
        return [
            self.limiting.given[test, prescribed_arms(plan, self.encoding, criterion, train, test)]
            for plan in plans
        ]

    def _criterion(self, costs: np.ndarray) -> criteria.Criterion:
        data = self.scores.data
        return data.kind.criterion(costs, data.arms, self.min_samples_leaf, "any")

    def _candidates(
        self,
        costs: np.ndarray,
        rows: np.ndarray,
        n_cuts: int,
        budget: int,
        columns: Sequence[int] | None = None,
    ) -> Candidates:
        if columns is not None and len(columns) < len(self.encoding.columns):
            return find_candidates(self.encoding, n_cuts, set(columns))
        return find_candidates(
            self.encoding, n_cuts, most_telling_columns(self.encoding, n_cuts, costs, rows, budget)
        )

    def _plans(
        self,
        costs: np.ndarray,
        rows: np.ndarray,
        n_cuts: int,
        budget: int,
        max_leaves: int,
        n_jobs: int | None,
        columns: Sequence[int] | None = None,
    ) -> list[Plan]:
        if max_leaves == 1:
            return [None]
        costs = costs[:, self.scores.data.kind.searched_arms(costs[rows])]
        candidates = self._candidates(costs, rows, n_cuts, budget, columns)
        search = ExactSearch(candidates, self._criterion(costs), n_jobs)
        frontier = search.best_trees(rows, min(self.max_depth, max_leaves - 1))
        return [search.plan(best_within(frontier, size + 1), rows) for size in range(max_leaves)]
