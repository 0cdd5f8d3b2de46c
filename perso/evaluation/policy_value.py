"""A learner's outcome on patients that it never saw, adjusted for confounding."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from sklearn.base import clone

from perso import progress
from perso.cohort.observations import Observations
from perso.evaluation.estimate import Estimate
from perso.learner import Learner
from perso.scores.cross_fitting import Scores, make_folds


def advice_of(model: Learner, data: Observations, rows: np.ndarray | slice = slice(None)) -> np.ndarray:
    """The arms that a fitted model gives to rows of ``data``."""
    return data.arms_of(model._prescribe(data.frame.iloc[rows]))


@dataclass(frozen=True, eq=False)
class PolicyValue:
    scores: Scores
    rules: tuple[Learner, ...]  # each learned without one fold
    advice_by_fold: np.ndarray  # (folds, rows): by the rule learned without each fold
    single_by_fold: np.ndarray  # (folds, rows): the best single arm, chosen without each fold

    @property
    def advice(self) -> np.ndarray:
        return self._held_out(self.advice_by_fold)

    @property
    def single(self) -> np.ndarray:
        return self._held_out(self.single_by_fold)

    @property
    def outcome(self) -> Estimate:
        return self._estimate(self.advice_by_fold, None, self.scores.data.sign)

    @property
    def best_single_outcome(self) -> Estimate:
        return self._estimate(self.single_by_fold, None, self.scores.data.sign)

    @property
    def current_outcome(self) -> Estimate:
        data = self.scores.data
        return Estimate.around(data.sign * data.loss.mean(), data.loss.std(ddof=1) / np.sqrt(len(data.loss)))

    @cached_property
    def gain_over_best_single(self) -> Estimate:
        return self._estimate(self.advice_by_fold, self.single_by_fold, -1.0)

    @cached_property
    def gain_over_current_practice(self) -> Estimate:
        return self._estimate(self.advice_by_fold, None, -1.0, less=self.scores.data.loss)

    def gain_over(self, other: "PolicyValue") -> Estimate:
        return self._estimate(self.advice_by_fold, other.advice_by_fold, -1.0)

    def _held_out(self, by_fold: np.ndarray) -> np.ndarray:
        return by_fold[self.scores.folds, np.arange(by_fold.shape[1])]

    def _estimate(
        self, arms: np.ndarray, versus: np.ndarray | None, sign: float, less: np.ndarray | None = None
    ) -> Estimate:
        """The mean held-out score of ``arms``, less that of ``versus`` or less the observed loss."""
        scores, rows = self.scores, np.arange(arms.shape[1])
        terms = scores.doubly_robust[rows, arms]
        if versus is not None:
            terms = terms - scores.doubly_robust[rows, versus]
        if less is not None:
            terms = terms - less
        held_out = self._held_out(terms)

        own = scores.score_variances[rows, self._held_out(arms)]
        if versus is not None:
            other = self._held_out(versus)
            own = (own + scores.score_variances[rows, other]) * (other != self._held_out(arms))
        elif less is not None:
            own = own - scores.residual_variance
        # A sample often lacks the rare rows with large weights, so the variance that they imply is a floor.
        variance = max(held_out.var(ddof=1), own.mean())
        # Each fold is also training data for the others. Where their rules disagree, that makes the folds'
        # errors move together, which at worst doubles the variance.
        shared = min(variance, (len(terms) - 1) * terms.var(axis=0).mean())
        return Estimate.around(sign * held_out.mean(), np.sqrt((variance + shared) / len(rows)))


def cross_validate(learner: Learner, scores: Scores, share: float = 1.0) -> PolicyValue:
    """Refit the learner, tuning and all, without each fold of the scores, on a share of the other rows."""
    data, n_folds = scores.data, len(scores.predicted_by_fold)
    advice, single = np.empty((2, n_folds, len(data.arms)), dtype=np.int64)
    rules = []
    for fold in range(n_folds):
        with progress.step(fold, n_folds, f"Testing on patients held back, part {fold + 1} of {n_folds}"):
            train = np.flatnonzero(scores.folds != fold)
            rules.append(clone(learner)._fit(data.take(_part_of(train, data.arms[train], share))))
        advice[fold] = advice_of(rules[-1], data)
        single[fold] = best_single_arm(scores.doubly_robust_without(fold), data.arms[train])
    return PolicyValue(scores, tuple(rules), advice, single)


def _part_of(rows: np.ndarray, arms: np.ndarray, share: float) -> np.ndarray:
    """Smaller parts lie inside larger ones, and each has its share of every treatment."""
    return rows if share == 1 else rows[make_folds(arms, 0, round(1 / share)) == 0]


def best_single_arm(doubly_robust: np.ndarray, arms: np.ndarray) -> int:
    """A treatment that a mere handful had would win by luck, so it does not compete."""
    counts = np.bincount(arms, minlength=doubly_robust.shape[1])
    return int(np.where(counts >= min(10, np.sort(counts)[-2]), doubly_robust.mean(axis=0), np.inf).argmin())
