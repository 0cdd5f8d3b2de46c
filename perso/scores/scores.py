"""What the adjustment models say of each patient under each treatment."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any, ClassVar, NamedTuple

import numpy as np

from perso.cohort.observations import Observations
from perso.scores.support import HARDLY_EVER, Support

FEWEST_TO_COMPARE = 5
_MOST_ARMS_IN_PAIRS = 4


class TreatmentTerms(NamedTuple):
    """The treatment as columns of a regression, for a test of interaction."""

    given: np.ndarray  # (rows, terms), less what the covariates lead one to expect
    expected: np.ndarray
    contrasts: list[np.ndarray]  # the mixes of terms to test
    effects: np.ndarray  # (arms, terms): from predicted outcomes to each term's effect
    chances: np.ndarray  # (rows, arms), adding up to one


@dataclass(frozen=True, eq=False)
class Scores:
    """All arrays have a column for each treatment, and lower is better."""

    data: Observations
    folds: np.ndarray
    predicted_by_fold: np.ndarray  # (folds, rows, treatments): every row, by the models that left out a fold
    chances_by_fold: np.ndarray
    floors: np.ndarray  # no chance counts as less than this in a weight
    outcome_model: str
    propensity_model: str
    support: Support
    is_randomized: bool  # the chances are known, so nothing unrecorded can have guided the treatment
    bias_allowance: ClassVar[float] = 1.0  # the factor on the width of an interval

    @cached_property
    def nearness(self) -> np.ndarray:
        """How far each row counts as having got each treatment. Its expectation is ``chances``."""
        return np.eye(self.data.n_arms)[self.data.arms]

    @cached_property
    def likeness(self) -> np.ndarray:
        """(treatments, treatments): how far two draw on the same patients."""
        return np.eye(self.data.n_arms)

    def fitted_without(self, fold: int) -> np.ndarray:
        """Each row's predicted loss under what it got, by the models that left out a fold."""
        return self.predicted_by_fold[fold][np.arange(len(self.folds)), self.data.arms]

    def comparable(self, rows: np.ndarray) -> np.ndarray:
        """The treatments that enough of these rows got."""
        return self.nearness[rows].sum(axis=0) >= FEWEST_TO_COMPARE

    def treatment_terms(self, rows: np.ndarray, arms: list[int]) -> TreatmentTerms:
        is_compared, unit = np.isin(np.arange(self.data.n_arms), arms), np.eye(len(arms))
        chances = np.maximum(self.chances[rows], 1e-6) * is_compared
        chances /= chances.sum(axis=1, keepdims=True)
        pairs = [unit[a] - unit[b] for a, b in combinations(range(len(arms)), 2)]
        contrasts = pairs if len(arms) <= _MOST_ARMS_IN_PAIRS else list(unit - 1 / len(arms))
        given, effects = (self.nearness[rows] - chances)[:, arms], np.eye(self.data.n_arms)[:, arms]
        return TreatmentTerms(given, chances[:, arms], contrasts, effects, chances)

    @cached_property
    def predicted(self) -> np.ndarray:
        return self.predicted_by_fold[self.folds, np.arange(len(self.folds))]

    @cached_property
    def chances(self) -> np.ndarray:
        return self.chances_by_fold[self.folds, np.arange(len(self.folds))]

    @cached_property
    def weights(self) -> np.ndarray:
        return self.nearness / np.maximum(self.chances, self.floors)

    @cached_property
    def residuals(self) -> np.ndarray:
        fitted = np.array([self.fitted_without(fold) for fold in range(len(self.predicted_by_fold))])
        return self.data.loss - fitted[self.folds, np.arange(len(self.folds))]

    @cached_property
    def corrections(self) -> np.ndarray:
        return self.weights * self.residuals[:, None]

    @cached_property
    def doubly_robust(self) -> np.ndarray:
        """Each row's loss under each treatment; their mean is right if either model is."""
        return self.predicted + self.corrections

    @cached_property
    def residual_variance(self) -> float:
        return float(np.mean(self.residuals**2))

    @cached_property
    def score_variances(self) -> np.ndarray:
        """The variance that each doubly robust score should have, whether or not the row got the treatment."""
        peaks = (self.nearness**2).sum(axis=0) / self.nearness.sum(axis=0).clip(1e-300)
        return self.residual_variance * peaks / np.maximum(self.chances, self.floors)

    def contrast_variances(self, rows: np.ndarray, arms: Any, others: Any) -> np.ndarray:
        """The same for the difference between two scores of each row."""
        return (self.score_variances[rows, arms] + self.score_variances[rows, others]) * (
            1 - self.likeness[arms, others]
        )

    def leads(self, rows: np.ndarray, arms: np.ndarray, others: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each row, the evidence that one treatment is to be preferred to another, and its variance."""
        return self.doubly_robust[rows, others] - self.doubly_robust[rows, arms], self.contrast_variances(
            rows, arms, others
        )

    @cached_property
    def is_unlikely(self) -> np.ndarray:
        """Whether patients like each one almost never got each treatment."""
        return self.chances < np.minimum(HARDLY_EVER, self.nearness.mean(axis=0) / 4)

    def doubly_robust_without(self, fold: int) -> np.ndarray:
        """Scores of the other folds' rows, from models that never saw this fold."""
        weights = self.nearness / np.maximum(self.chances_by_fold[fold], self.floors)
        scores = (
            self.predicted_by_fold[fold] + weights * (self.data.loss - self.fitted_without(fold))[:, None]
        )
        return scores[self.folds != fold]
