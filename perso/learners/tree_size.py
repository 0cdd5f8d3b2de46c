"""The recommended method's searches, and the best guess at a size and at how far to lean on the outcome model."""

import math
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from perso.cohort.encoding import Encoding
from perso.guideline.rule import Guideline
from perso.learners.translation import build_guideline, prescribed_arms, within_support
from perso.runtime.parallel import run_all
from perso.scores.restrictions import Limiting
from perso.scores.scores import Scores
from perso.search import criteria
from perso.search.candidates import Candidates, find_candidates, most_telling_columns
from perso.search.capacity import Rationing
from perso.search.exact import ExactSearch
from perso.search.frontier import best_within
from perso.search.shapes import Fork, Plan

# docs/methods.md explains these. Gains are in standard deviations of the unexplained outcome.
LEANINGS = (0.9, 0.55)
QUESTION_BUDGET = 400
TUNING_CUTS, TUNING_QUESTION_BUDGET = 7, 160
_JUDGING_LEANING = 0.6
_GAIN_PER_LEAF = 0.0003
_WORTHWHILE_GAIN = 0.01
_CONVINCING_Z = 2.5
_SEARCHED_DOSES, _PATIENTS_FOR_EACH_NEAR = 12, 5


class Choice(NamedTuple):
    leaning: float  # the share of a cost that is the outcome model's prediction; the rest is doubly robust
    n_leaves: int


@dataclass(frozen=True, eq=False)
class Problem:
    encoding: Encoding
    scores: Scores
    limiting: Limiting
    max_depth: int
    min_samples_leaf: int
    n_cuts: int

    def costs(self, leaning: float) -> np.ndarray:
        return self._costs(self.scores.predicted_by_fold.mean(axis=0), leaning)

    def plans(self, costs: np.ndarray, max_leaves: int, n_jobs: int | None) -> list[Plan]:
        rows = np.arange(len(costs))
        plans = self._plans(costs, rows, self.n_cuts, QUESTION_BUDGET, max_leaves, n_jobs)
        return plans if self.scores.data.doses is None else [self._dosed(plan, costs, rows) for plan in plans]

    def _dosed(self, plan: Plan, costs: np.ndarray, rows: np.ndarray) -> Plan:
        """Each leaf takes the best of all the doses within what its own patients got."""
        if isinstance(plan, Fork):
            yes, no = self.encoding.divide(plan.split, rows)
            return Fork(plan.split, self._dosed(plan.yes, costs, yes), self._dosed(plan.no, costs, no))
        if not (is_inside := self.scores.comparable(rows)).any():
            return int(np.quantile(self.scores.data.arms[rows], 0.5, method="lower"))
        return int(np.where(is_inside, costs[rows].sum(axis=0), np.inf).argmin())

    def guidelines(self, plan: Plan, leaning: float) -> tuple[Guideline, Guideline]:
        """The plan within the limits and what patients did get; and as it was, without their questions."""
        data, criterion = self.scores.data, self._criterion(self.costs(leaning))
        core, limited = (
            build_guideline(plan, self.encoding, criterion, data.labels, data.frame, limiting)[0]
            for limiting in (None, self.limiting)
        )
        askable = {column.name for column in self.encoding.columns}
        return within_support(limited, self.scores, askable, self.limiting.ranking), core

    def rationed(self, choice: Choice, arm: int, share: float, n_jobs: int | None) -> tuple[Plan, bool]:
        costs = self.costs(choice.leaning)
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
            min(self.max_depth, choice.n_leaves - 1),
            choice.n_leaves,
        ).solve(n_jobs)
        return ExactSearch(candidates, self._criterion(costs)).plan(tree, rows), is_proved

    def held_out_advice(self, leaning: float, fold: int, max_leaves: int) -> list[np.ndarray]:
        """What trees of each size, learned without a fold, give to its rows."""
        # This fold's own models give the predictions, since the other folds' have seen its outcomes.
        costs = self._costs(self.scores.predicted_by_fold[fold], leaning)
        train, test = np.flatnonzero(self.scores.folds != fold), np.flatnonzero(self.scores.folds == fold)
        plans = self._plans(
            costs, train, min(self.n_cuts, TUNING_CUTS), TUNING_QUESTION_BUDGET, max_leaves, 1
        )
        criterion = self._criterion(costs)
        return [
            self.limiting.given[test, prescribed_arms(plan, self.encoding, criterion, train, test)]
            for plan in plans
        ]

    def _costs(self, predicted: np.ndarray, leaning: float) -> np.ndarray:
        return self.limiting.charged(predicted + (1 - leaning) * self.scores.corrections)

    def _criterion(self, costs: np.ndarray) -> criteria.Criterion:
        if self.scores.data.doses is not None:
            return criteria.cost_matrix(costs, _PATIENTS_FOR_EACH_NEAR * self.min_samples_leaf)
        return criteria.scored(costs, self.scores.data.arms, self.min_samples_leaf, "any")

    def _candidates(self, costs: np.ndarray, rows: np.ndarray, n_cuts: int, budget: int) -> Candidates:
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
    ) -> list[Plan]:
        """The best plan with at most 1, 2, ... ``max_leaves`` leaves."""
        if max_leaves == 1:
            return [None]
        if self.scores.data.doses is not None:  # neighbouring doses call for the same questions
            best = np.quantile(
                costs[rows].argmin(axis=1), np.linspace(0.02, 0.98, 3 * _SEARCHED_DOSES), method="nearest"
            )
            among = np.arange(max(best.min() - 1, 0), min(best.max() + 2, costs.shape[1]))
            costs = costs[
                :, np.unique(np.quantile(among, np.linspace(0, 1, _SEARCHED_DOSES), method="nearest"))
            ]
        search = ExactSearch(self._candidates(costs, rows, n_cuts, budget), self._criterion(costs), n_jobs)
        frontier = search.best_trees(rows, min(self.max_depth, max_leaves - 1))
        return [search.plan(best_within(frontier, size + 1), rows) for size in range(max_leaves)]


def held_out_trials(problem: Problem, max_leaves: int, n_jobs: int | None) -> np.ndarray:
    """``[leaning, leaves - 1, row]`` is the arm that a tree learned without the row gives it."""
    folds = problem.scores.folds
    trials = [(way, fold) for way in range(len(LEANINGS)) for fold in range(folds.max() + 1)]
    tasks = [partial(problem.held_out_advice, LEANINGS[way], fold, max_leaves) for way, fold in trials]
    advice = np.empty((len(LEANINGS), max_leaves, len(folds)), dtype=np.int8)
    for (way, fold), arms in zip(trials, run_all(tasks, n_jobs), strict=True):
        advice[way][:, folds == fold] = arms
    return advice


def simplest_good_choice(advice: np.ndarray, scores: Scores, n_leaves: int | None) -> Choice:
    """The size and leaning that did best in ``held_out_trials``."""
    rows = np.arange(advice.shape[-1])
    predicted, corrections = scores.predicted[rows, advice], scores.corrections[rows, advice]
    noise = np.sqrt(scores.residual_variance)

    def gains(leaning: float) -> np.ndarray:
        losses = predicted + (1 - leaning) * corrections
        return losses[:, :1] - losses

    unbiased = gains(0.0)
    is_convincing = unbiased.mean(axis=-1) > _CONVINCING_Z * unbiased.std(axis=-1) / np.sqrt(len(rows))
    is_eligible = is_convincing | (gains(LEANINGS[0]).mean(axis=-1) > _WORTHWHILE_GAIN * noise)
    if n_leaves is not None:
        is_eligible[:] = np.arange(advice.shape[1]) == n_leaves - 1
    if not is_eligible[:, 1:].any():
        # One treatment for all needs no model of who benefits, so the unbiased scores pick it.
        return Choice(0.0, 1)
    merit = gains(_JUDGING_LEANING).mean(axis=-1) - _GAIN_PER_LEAF * noise * np.arange(advice.shape[1])
    way, n_splits = np.unravel_index(np.where(is_eligible, merit, -np.inf).argmax(), merit.shape)
    return Choice(LEANINGS[way], int(n_splits) + 1)
