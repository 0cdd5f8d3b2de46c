"""Scoring prescriptions on a matched test set: outcome, P1 and P2 (Kallus 2017, section 3.3)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from perso.cohort.columns import label_of
from perso.cohort.numeric import NumericDesign
from perso.cohort.observations import Observations
from perso.errors import InputError, quoted
from perso.evaluation.estimate import Estimate
from perso.evaluation.submatching import Submatch, greedy_submatch, optimal_submatch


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
        donors = self.submatch.matches[np.arange(len(arms)), arms]
        losses = self.data.loss[donors]
        # A patient who stands in several times is still one observation.
        by_donor = np.bincount(donors, losses - losses.mean())
        n_donors = len(np.unique(donors))
        error = (
            np.sqrt((by_donor**2).sum() * n_donors / (n_donors - 1)) / len(arms) if n_donors > 1 else np.inf
        )
        shortfall = losses.mean() - self._perfect
        p1, p2 = (1 - shortfall / room if room else np.nan for room in self._room)
        return MatchedScore(Estimate.around(self.data.sign * losses.mean(), error), float(p1), float(p2))

    @property
    def undefined_because(self) -> list[str]:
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
        losses = self.data.loss[self.submatch.matches]
        best = losses.min(axis=1)
        return (losses - best[:, None]).mean(axis=0).min(), (self.data.loss[self.submatch.test] - best).mean()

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
        return MatchQuality(float((distances == 0).mean()), float(distances.mean()), float(left), table)


@dataclass(frozen=True, eq=False)
class MatchQuality:
    share_exact: float
    mean_distance: float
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
    match = optimal_submatch if optimal else greedy_submatch
    submatch = match(data.frame, data.arms, size or usual_size(data.arms, optimal), seed)
    left = np.bincount(data.arms[submatch.train], minlength=data.n_arms)
    if left.min() < 2:
        raise InputError(
            f"Matching leaves too few patients given {quoted(map(label_of, data.labels[left < 2]))} to learn "
            "from. Use a smaller test set, or leave out a treatment that very few patients had."
        )
    return MatchedTest(data, submatch)
