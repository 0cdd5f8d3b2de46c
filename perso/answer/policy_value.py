"""What following a rule would achieve, adjusted for confounding.

Each row counts its doubly robust score under the rule's advice. A gain is the mean of the row-by-row difference
between two rules, so patients whom they treat alike add no noise. A rule that was drawn from these patients is
corrected for its luck; any other learner's rows are each advised by a rule that was learned without their fold.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from perso.answer.outcomes import compare_arms
from perso.inference.bootstrap import Luck, less_luck, luck_of_largest
from perso.inference.estimate import Estimate
from perso.inference.influence import Influence
from perso.scores.restrictions import Restrictions, fallback_order, substitutes
from perso.scores.scores import Scores


@dataclass(frozen=True, eq=False)
class PolicyValue:
    scores: Scores
    advice_by_fold: np.ndarray  # (folds, rows): by the rule learned without each fold
    allowed: np.ndarray  # (rows, arms): what "one treatment for all" may give
    rules: tuple[Any, ...] = ()  # the fitted learners, if it was refitted
    among: np.ndarray | None = None  # the rows that the estimates describe; None for all
    luck: tuple[Luck, ...] = ()

    @classmethod
    def of_fixed(
        cls, scores: Scores, advice: np.ndarray, allowed: np.ndarray, luck: tuple[Luck, ...] = ()
    ) -> "PolicyValue":
        return cls(scores, np.broadcast_to(advice, scores.predicted_by_fold.shape[:2]), allowed, luck=luck)

    @property
    def advice(self) -> np.ndarray:
        return self.advice_by_fold[self.scores.folds, self._everyone]

    @property
    def single(self) -> np.ndarray:
        """The best one treatment, for all who may have it."""
        return self._one_for_all[0]

    @property
    def outcome(self) -> Estimate:
        return self._as_outcome(self._loss)

    @property
    def best_single_outcome(self) -> Estimate:
        return self._as_outcome(self._single_loss)

    @property
    def current_outcome(self) -> Estimate:
        return self._as_outcome(self._current_loss)

    @cached_property
    def gain_over_best_single(self) -> Estimate:
        return self._as_gain(self._single_loss - self._loss)

    @cached_property
    def gain_over_current_practice(self) -> Estimate:
        return self._as_gain(self._current_loss - self._loss)

    @property
    def is_worse_than_current_practice(self) -> bool:
        """Shown to be, even once the margins and side effects that it spares are counted."""
        scores = self.scores
        charges = scores.net_scores - scores.doubly_robust
        in_practice = scores.stakes.margins(scores.data.n_arms)[scores.data.arms]
        in_practice = in_practice + sum(weight * harm.data.loss for weight, harm in scores.harms)
        spared = self._mean(in_practice - charges[self._everyone, self.advice])
        return (self._current_loss - self._loss + spared).estimate().high < 0

    @property
    def of_one_for_all(self) -> "PolicyValue":
        return replace(self, advice_by_fold=np.broadcast_to(self.single, self.advice_by_fold.shape), luck=())

    def gain_over(self, other: "PolicyValue") -> Estimate:
        return self._as_gain(replace(other, scores=self.scores, among=self.among)._loss - self._loss)

    def within(self, rows: np.ndarray) -> "PolicyValue":
        return replace(self, among=rows)

    @cached_property
    def _everyone(self) -> np.ndarray:
        return np.arange(len(self.scores.folds))

    def _mean(self, values: np.ndarray) -> Influence:
        rows = self._everyone if self.among is None else self.among
        return self.scores.sample.mean(values[rows], rows)

    def _loss_under(self, arms: np.ndarray) -> Influence:
        return self._mean(self.scores.doubly_robust[self._everyone, arms])

    @cached_property
    def _loss(self) -> Influence:
        if (self.advice == self.single).all():
            return self._single_loss
        return less_luck(self._loss_under(self.advice), self.luck)

    @cached_property
    def _single_loss(self) -> Influence:
        return less_luck(self._loss_under(self.single), self._one_for_all[1])

    @cached_property
    def _current_loss(self) -> Influence:
        return self._mean(self.scores.data.loss)

    @cached_property
    def _one_for_all(self) -> tuple[np.ndarray, tuple[Luck, ...]]:
        """What each row gets, and the luck of having picked the treatment that did best."""
        scores, costs = self.scores, self.scores.doubly_robust
        is_judged = scores.support.is_supported & scores.comparable(self._everyone)
        is_open = Restrictions((), {}, self.allowed).within(is_judged).allowed
        given = substitutes(is_open, fallback_order(is_open, costs))
        arms = np.flatnonzero(is_open.any(axis=0))
        gains = scores.sample.mean(-np.take_along_axis(costs, given[:, arms], axis=1), self._everyone)
        gains = gains - gains.mixed(np.full((len(arms), 1), 1 / len(arms)))
        best = int(gains.estimates.argmax())
        if self.allowed.all() and (overall := compare_arms(scores, self._everyone, is_open)):
            best = arms.tolist().index(overall.arms[0])
        if not 0 < gains.errors[best] < np.inf:
            return given[:, arms[best]], ()
        return given[:, arms[best]], (luck_of_largest(gains, best),)

    def _as_outcome(self, loss: Influence) -> Estimate:
        data = self.scores.data
        return (loss * data.sign).estimate().within(data.outcome.floor, data.outcome.ceiling)

    def _as_gain(self, gain: Influence) -> Estimate:
        least, most = self.scores.data.loss_range
        return gain.estimate().within(least - most, most - least)
