"""Scoring prescriptions on a matched test set: outcome, P1 and P2 (Kallus 2017, section 3.3)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from perso.cohort.numeric import NumericDesign
from perso.cohort.observations import Observations
from perso.errors import InputError, quoted
from perso.inference.estimate import Estimate
from perso.matching.dependence import Dependence, Measured
from perso.matching.submatching import Submatch, greedy_submatch, optimal_submatch
from perso.reading.labels import label_of
from perso.scores.cross_fitting import make_folds

_FEW = 30


@dataclass(frozen=True)
class MatchedScore:
    outcome: Estimate
    p1: float  # NaN where undefined
    p2: float


@dataclass(frozen=True, eq=False)
class MatchedTest:
    data: Observations
    submatch: Submatch

    def score(self, arms: np.ndarray) -> MatchedScore:
        """Score the arm prescribed to each test patient."""
        loss = self._dependence.measured(self._losses(arms)).interval.within(*self.data.loss_range)
        p1, p2 = (each.estimate if each else np.nan for each in self.coefficients(arms))
        return MatchedScore(loss if self.data.sign > 0 else -loss, p1, p2)

    def coefficients(self, arms: np.ndarray) -> tuple[Estimate | None, Estimate | None]:
        """P1 and P2 with their intervals; None where undefined."""
        return self._coefficient(arms, self._best_single), self._coefficient(arms, self._given)

    def gain(self, arms: np.ndarray, over: np.ndarray) -> Estimate:
        """By how much one rule beats another. Only the patients on whom they disagree add uncertainty."""
        least, most = self.data.loss_range
        return self.measured_gain(arms, over).interval.within(least - most, most - least)

    def measured_gain(self, arms: np.ndarray, over: np.ndarray) -> Measured:
        if (arms == over).all():
            return Measured(0.0, 0.0, 1.0)
        saved = self._losses(over) - self._losses(arms)
        return self._dependence.measured(saved, self._least_variance(arms, over))

    def _coefficient(self, arms: np.ndarray, reference: np.ndarray) -> Estimate | None:
        if (room := self._room(reference)) is None:
            return None
        if (arms == reference).all():
            return Estimate(0.0, 0.0, 0.0)
        saved = self._losses(reference) - self._losses(arms)
        return self._dependence.share(saved, room, self._least_variance(arms, reference)).within(-np.inf, 1)

    def _least_variance(self, arms: np.ndarray, over: np.ndarray) -> float:
        """A few like outcomes would look exact, so each stand-in then carries the cohort's usual noise."""
        weights = self._dependence.weights[arms != over]
        return float(2 * self.data.loss.var() * (weights @ weights)) if len(weights) < _FEW else 0.0

    def _losses(self, arms: np.ndarray) -> np.ndarray:
        return self.data.loss[self.submatch.matches[np.arange(len(arms)), arms]].astype(float)

    @cached_property
    def _dependence(self) -> Dependence:
        data, matches, tested = self.data, self.submatch.matches, self.submatch.test
        weights = np.ones(len(tested)) if data.weights is None else data.weights[tested]
        return Dependence.of(matches if data.groups is None else data.groups[matches], weights)

    @cached_property
    def _best_single(self) -> np.ndarray:
        """As the paper has it: the best on the test patients themselves."""
        means = self._dependence.weights @ self.data.loss[self.submatch.matches]
        return np.full(len(self.submatch.test), means.argmin())

    @property
    def _given(self) -> np.ndarray:
        return self.data.arms[self.submatch.test]

    def _room(self, reference: np.ndarray) -> np.ndarray | None:
        """By how much a perfect choice would beat it, for each test patient. None if that is nothing, or unknown."""
        room = self._losses(reference) - self.data.loss[self.submatch.matches].min(axis=1)
        return room if room.any() and not self.data.outcome.is_imputed else None

    @property
    def undefined_because(self) -> list[str]:
        if self.data.outcome.is_imputed:
            return [
                "P1 and P2 are undefined: they cannot handle censoring, which hides a patient's best outcome."
            ]
        references = (
            ("P1", "one treatment for all", self._best_single),
            ("P2", "current practice", self._given),
        )
        return [
            f"{name} is undefined: {reference} already gives every test patient their best matched outcome, "
            "so there is no room to improve on it."
            for name, reference, arms in references
            if self._room(arms) is None
        ]

    @cached_property
    def quality(self) -> "MatchQuality":
        submatch, frame = self.submatch, self.data.frame
        tested, arms = np.nonzero(submatch.matches != submatch.test[:, None])
        design = NumericDesign.learn(frame)
        own, other = (
            design.matrix(frame.iloc[rows])
            for rows in (submatch.test[tested], submatch.matches[tested, arms])
        )
        shuffled = np.random.default_rng(0).permutation(other)
        table = pd.DataFrame(
            {
                "Covariate": design.names,
                "Mean difference within matches": np.abs(own - other).mean(axis=0),
                "Between random patients": np.abs(own - shuffled).mean(axis=0),
            }
        )
        matched, by_chance = table.iloc[:, 1], table.iloc[:, 2]
        spread = np.vstack([own, other]).std(axis=0)
        varies = (by_chance > 0) & (spread > 0)
        left = (matched / spread)[varies].sum() / (by_chance / spread)[varies].sum() if varies.any() else 0.0
        distances = submatch.distances[tested, arms]
        return MatchQuality(float((distances == 0).mean()), float(left), table)


@dataclass(frozen=True, eq=False)
class MatchQuality:
    share_exact: float
    share_of_difference_left: float  # 0 for twins, about 1 for random partners
    by_covariate: pd.DataFrame

    @property
    def is_loose(self) -> bool:
        return self.share_of_difference_left > 0.5


def usual_size(arms: np.ndarray, optimal: bool) -> int:
    """Pairs, or test patients, that leave most of every treatment's rows to learn from."""
    counts = np.bincount(arms)
    if optimal:
        return max(1, min(250, int(0.3 * counts.min())))
    return max(1, min(500, len(arms) // (4 * len(counts)), int(counts.min()) // 2))


def hold_out(
    data: Observations, optimal: bool, size: int | None, seed: int, is_third_kept: bool = False
) -> MatchedTest:
    """``is_third_kept`` holds out a random third, on which a rule can also be scored by adjustment.

    The matched rows alone would not do for that, since they are picked by the treatment that they got.
    """
    match, size = optimal_submatch if optimal else greedy_submatch, size or usual_size(data.arms, optimal)
    if data.groups is None and not is_third_kept:
        submatch = match(data.frame, data.arms, size, seed)
    else:  # whole groups are held out, and matched among themselves
        is_held_out = make_folds(data.arms, seed, 3, data.groups) == 0
        rows, counts = np.flatnonzero(is_held_out), np.bincount(data.arms[is_held_out], minlength=data.n_arms)
        if not counts.all():
            raise InputError("The patients held out for matching lack a treatment. Try another seed.")
        inner = match(
            data.frame.iloc[rows],
            data.arms[rows],
            min(size, counts.min() if optimal else len(rows) - 1),
            seed,
        )
        parts = (rows[inner.test], rows[inner.matches], inner.distances, np.flatnonzero(~is_held_out))
        submatch = Submatch(inner.treatments, *parts)
    left = np.bincount(data.arms[submatch.train], minlength=data.n_arms)
    if left.min() < 2:
        raise InputError(
            f"Matching leaves too few patients given {quoted(map(label_of, data.labels[left < 2]))} to learn "
            "from. Use a smaller test set, or leave out a treatment that very few patients had."
        )
    return MatchedTest(data, submatch)
