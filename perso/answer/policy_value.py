"""A rule's outcome on patients that it never saw, adjusted for confounding.

A rule learned without a fold advises that fold's rows, and each row counts its doubly robust score under that advice.
A gain is the mean of the row-by-row difference between two rules, so patients whom they treat alike add no noise.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from perso.inference.estimate import Estimate, widening
from perso.scores.restrictions import Restrictions, fallback_order, substitutes
from perso.scores.scores import Scores


@dataclass(frozen=True, eq=False)
class PolicyValue:
    scores: Scores
    advice_by_fold: np.ndarray  # (folds, rows): by the rule learned without each fold
    allowed: np.ndarray  # (rows, arms): what "one treatment for all" may give
    rules: tuple[Any, ...] = ()  # the fitted learners, if it was refitted
    among: np.ndarray | None = None  # the rows that the estimates describe; None for all

    @property
    def advice(self) -> np.ndarray:
        return self._held_out(self.advice_by_fold)

    @property
    def single(self) -> np.ndarray:
        return self._held_out(self.single_by_fold)

    @cached_property
    def single_by_fold(self) -> np.ndarray:
        """One treatment for all who may have it, chosen without each fold."""
        scores, folds = self.scores, range(len(self.advice_by_fold))
        return np.array(
            [self._one_for_all(scores.doubly_robust_without(f), scores.folds != f) for f in folds]
        )

    @property
    def outcome(self) -> Estimate:
        return self._as_outcome(self._estimate(self.advice_by_fold, None, 1.0))

    @property
    def best_single_outcome(self) -> Estimate:
        return self._as_outcome(self._estimate(self.single_by_fold, None, 1.0))

    @property
    def current_outcome(self) -> Estimate:
        loss = self.scores.data.loss[self._rows]
        error = loss.std(ddof=1) / np.sqrt(len(loss)) * self._widening(loss)
        return self._as_outcome(Estimate.around(loss.mean(), error))

    @cached_property
    def gain_over_best_single(self) -> Estimate:
        return self._estimate(self.advice_by_fold, self.single_by_fold, -1.0)

    @cached_property
    def gain_over_current_practice(self) -> Estimate:
        return self._estimate(self.advice_by_fold, None, -1.0, less_observed=True)

    @property
    def of_one_for_all(self) -> "PolicyValue":
        return replace(self, advice_by_fold=self.single_by_fold)

    def gain_over(self, other: "PolicyValue") -> Estimate:
        return self._estimate(self.advice_by_fold, other.advice_by_fold, -1.0)

    def within(self, rows: np.ndarray) -> "PolicyValue":
        return replace(self, among=rows)

    @property
    def _rows(self) -> np.ndarray:
        return np.arange(len(self.scores.folds)) if self.among is None else self.among

    def _one_for_all(self, costs: np.ndarray, is_known: np.ndarray) -> np.ndarray:
        is_open = Restrictions((), {}, self.allowed).within(self._is_judged).allowed
        given = substitutes(is_open, fallback_order(is_open[is_known], costs))
        return given[:, np.take_along_axis(costs, given[is_known], axis=1).mean(axis=0).argmin()]

    @cached_property
    def _is_judged(self) -> np.ndarray:
        return self.scores.support.is_supported & self.scores.comparable(np.arange(len(self.allowed)))

    def _as_outcome(self, loss: Estimate) -> Estimate:
        data = self.scores.data
        return loss.within(*data.loss_range) if data.sign > 0 else -loss.within(*data.loss_range)

    def _held_out(self, by_fold: np.ndarray) -> np.ndarray:
        return by_fold[self.scores.folds, np.arange(by_fold.shape[1])]

    def _widening(self, terms: np.ndarray) -> float:
        groups = self.scores.data.groups
        return widening(terms, None if groups is None else groups[self._rows])

    def _estimate(
        self, arms: np.ndarray, versus: np.ndarray | None, sign: float, less_observed: bool = False
    ) -> Estimate:
        """The mean held-out score of ``arms``, less that of ``versus`` or less the observed loss."""
        scores, everyone, rows = self.scores, np.arange(arms.shape[1]), self._rows
        terms, own = (
            scores.doubly_robust[everyone, arms],
            scores.score_variances[everyone, self._held_out(arms)],
        )
        if versus is not None:
            other = self._held_out(versus)
            terms = terms - scores.doubly_robust[everyone, versus]
            own = scores.contrast_variances(everyone, self._held_out(arms), other)
        elif less_observed:
            terms, own = terms - scores.data.loss, own - scores.residual_variance
        held_out = self._held_out(terms)[rows]
        # A sample often lacks the rare rows with large weights, so the variance that they imply is a floor.
        variance = max(held_out.var(ddof=1), own[rows].mean())
        # Each fold is also training data for the others. Where their rules disagree, that makes the folds'
        # errors move together, which at worst doubles the variance.
        shared = min(variance, (len(terms) - 1) * terms[:, rows].var(axis=0).mean())
        error = np.sqrt((variance + shared) / len(rows)) * scores.bias_allowance
        found = Estimate.around(sign * held_out.mean(), error and error * self._widening(held_out))
        least, most = scores.data.loss_range
        return found.within(least - most, most - least) if sign < 0 else found
