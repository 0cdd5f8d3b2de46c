"""Scoring prescriptions on a matched test set: outcome, P1 and P2 (Kallus 2017, section 3.3)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.stats import t as student

from perso.cohort.numeric import NumericDesign
from perso.cohort.observations import Observations
from perso.errors import InputError, quoted
from perso.inference.estimate import Z_95, Estimate
from perso.matching.submatching import Submatch, greedy_submatch, optimal_submatch
from perso.reading.labels import label_of
from perso.scores.cross_fitting import make_folds

_FEW = 30
BANDED = "P1 and P2 need a few treatments, so they put each dose in one of about three bands."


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
        donors = self._donors(arms)
        losses = self.data.loss[donors]
        shortfall = losses.mean() - self._perfect
        p1, p2 = (1 - shortfall / room if room else np.nan for room in self._room)
        error = self._error(donors, losses - losses.mean(), len(arms))
        loss = Estimate.around(losses.mean(), error).within(*self.data.loss_range)
        return MatchedScore(loss if self.data.sign > 0 else -loss, float(p1), float(p2))

    def gain(self, arms: np.ndarray, over: np.ndarray) -> Estimate:
        """By how much one rule beats another. Only the patients on whom they disagree add uncertainty."""
        differs = arms != over
        if not differs.any():
            return Estimate(0.0, 0.0, 0.0)
        donors = np.array([self._donors(each)[differs] for each in (over, arms)])
        signed = np.array([[1], [-1]]) * (self.data.loss[donors] - self.data.loss[donors].mean())
        gain = signed.sum() / len(arms)
        # A few like outcomes would look exact, so each stand-in carries at least the cohort's usual noise.
        floor = self._error(donors.ravel(), np.full(donors.size, self.data.loss.std()), len(arms))
        error = self._error(donors.ravel(), signed.ravel(), len(arms))
        least, most = self.data.loss_range
        return Estimate.around(gain, max(error, floor) if differs.sum() < _FEW else error).within(
            least - most, most - least
        )

    def _error(self, donors: np.ndarray, deviations: np.ndarray, n_tested: int) -> float:
        """A patient who stands in several times, like a group of rows, is still one observation."""
        distinct, own = np.unique(
            donors if self.data.groups is None else self.data.groups[donors], return_inverse=True
        )
        if len(distinct) < 2:
            return np.inf
        spread = np.sqrt((np.bincount(own, deviations) ** 2).sum() / (1 - 1 / len(distinct))) / n_tested
        return float(spread * student.ppf(0.975, len(distinct) - 1) / Z_95)

    def _donors(self, arms: np.ndarray) -> np.ndarray:
        return self.submatch.matches[np.arange(len(arms)), arms]

    @property
    def undefined_because(self) -> list[str]:
        if self.data.outcome.is_imputed:
            return [
                "P1 and P2 are undefined: they cannot handle censoring, which hides a patient's best outcome."
            ]
        references = (("P1", "one treatment for all"), ("P2", "current practice"))
        return [
            f"{name} is undefined: {reference} already gives every test patient their best matched outcome, "
            "so there is no room to improve on it."
            for (name, reference), room in zip(references, self._room, strict=True)
            if not room
        ]

    @cached_property
    def _perfect(self) -> float:
        return float(self.data.loss[self.submatch.matches].min(axis=1).mean())

    @cached_property
    def _room(self) -> tuple[float, float]:
        """The denominators of P1 and P2, summed from terms that are never negative so that zero is exact."""
        if self.data.outcome.is_imputed:
            return 0.0, 0.0
        losses = self.data.loss[self.submatch.matches]
        best = losses.min(axis=1)
        return (losses - best[:, None]).mean(axis=0).min(), (self.data.loss[self.submatch.test] - best).mean()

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


def hold_out(data: Observations, optimal: bool, size: int | None, seed: int) -> MatchedTest:
    match, size = optimal_submatch if optimal else greedy_submatch, size or usual_size(data.arms, optimal)
    if data.groups is None:
        submatch = match(data.frame, data.arms, size, seed)
    else:  # whole groups are held out, and matched among themselves
        is_held_out = make_folds(data.arms, seed, 3, data.groups) == 0
        rows, counts = np.flatnonzero(is_held_out), np.bincount(data.arms[is_held_out], minlength=data.n_arms)
        if not counts.all():
            raise InputError("The groups held out for matching lack a treatment. Try another seed.")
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
