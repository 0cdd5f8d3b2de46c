"""What the adjustment models say of each patient under each treatment."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations
from operator import attrgetter
from typing import NamedTuple, Self

import numpy as np

from perso.cohort.encoding import Encoding
from perso.cohort.observations import Observations
from perso.inference.influence import Sample
from perso.inference.thresholds import THRESHOLDS
from perso.scores.stakes import Stakes
from perso.scores.support import Support
from perso.search.shapes import Plan

_MOST_ARMS_IN_PAIRS = 4


class TreatmentTerms(NamedTuple):
    """The treatment as columns of a regression, for a test of interaction."""

    given: np.ndarray  # (rows, terms), less what the covariates lead one to expect
    expected: np.ndarray
    contrasts: list[np.ndarray]  # the mixes of terms to test
    at_arms: np.ndarray  # (arms, terms): the terms of a row that got each arm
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
    side_effects: Mapping[str, "Scores"] = field(default_factory=dict, kw_only=True)  # of the same rows
    stakes: Stakes = field(default_factory=Stakes, kw_only=True)

    def with_stakes(self, stakes: Stakes) -> Self:
        return self if stakes == self.stakes else replace(self, stakes=stakes)

    @property
    def harms(self) -> list[tuple[float, "Scores"]]:
        """Each side effect that is set against the benefit, after its weight."""
        return [(weight, self.side_effects[name]) for name, weight in self.stakes.harms.items()]

    def net(self, losses_of: Callable[["Scores"], np.ndarray]) -> np.ndarray:
        """(rows, arms): some kind of losses, with the side effects and the margin charged."""
        losses = losses_of(self) + self.stakes.margins(self.data.n_arms)
        for weight, harm in self.harms:
            losses = losses + weight * losses_of(harm)
        return losses

    @cached_property
    def net_scores(self) -> np.ndarray:
        return self.net(attrgetter("doubly_robust"))

    @cached_property
    def sample(self) -> Sample:
        weights = self.data.weights
        return Sample(
            np.ones(len(self.folds)) if weights is None else weights / weights.mean(), self.data.groups
        )

    @cached_property
    def nearness(self) -> np.ndarray:
        """How far each row counts as having got each treatment. Its expectation is ``chances``."""
        return np.eye(self.data.n_arms)[self.data.arms]

    def fitted_without(self, fold: int) -> np.ndarray:
        """Each row's predicted loss under what it got, by the models that left out a fold."""
        return self.predicted_by_fold[fold][np.arange(len(self.folds)), self.data.arms]

    def comparable(self, rows: np.ndarray) -> np.ndarray:
        """The treatments that enough of these rows got."""
        return self.nearness[rows].sum(axis=0) >= THRESHOLDS.fewest_to_compare

    def treatment_terms(self, rows: np.ndarray, arms: list[int]) -> TreatmentTerms:
        is_compared, unit = np.isin(np.arange(self.data.n_arms), arms), np.eye(len(arms))
        chances = np.maximum(self.chances[rows], 1e-6) * is_compared
        chances /= chances.sum(axis=1, keepdims=True)
        pairs = [unit[a] - unit[b] for a, b in combinations(range(len(arms)), 2)]
        contrasts = pairs if len(arms) <= _MOST_ARMS_IN_PAIRS else list(unit - 1 / len(arms))
        given, at_arms = (self.nearness[rows] - chances)[:, arms], np.eye(self.data.n_arms)[:, arms]
        return TreatmentTerms(given, chances[:, arms], contrasts, at_arms, chances)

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

    def leads(self, rows: np.ndarray, arms: np.ndarray, others: np.ndarray) -> np.ndarray:
        """For each row, the evidence that one treatment is to be preferred to another."""
        return self.net_scores[rows, others] - self.net_scores[rows, arms]

    @property
    def leaning(self) -> float:
        """How far a search should trust the predictions, which are steady but may be biased: less as rows grow."""
        return float(1 - np.clip(np.sqrt(len(self.folds)) / 150, 0.1, 0.6))

    def with_arms(self, plan: Plan, encoding: Encoding, costs: np.ndarray, rows: np.ndarray) -> Plan:
        """With a treatment named in any leaf for which the search's own best will not do."""
        return plan

    def standing_for(self, arms: Sequence[int], rows: np.ndarray) -> list[int]:
        """Few enough of the arms to show side by side."""
        return list(arms)

    @cached_property
    def is_unlikely(self) -> np.ndarray:
        """Whether patients like each one almost never got each treatment."""
        return self.chances < np.minimum(THRESHOLDS.hardly_ever, self.nearness.mean(axis=0) / 4)

    def doubly_robust_without(self, fold: int) -> np.ndarray:
        """Scores of the other folds' rows, from models that never saw this fold."""
        weights = self.nearness / np.maximum(self.chances_by_fold[fold], self.floors)
        scores = (
            self.predicted_by_fold[fold] + weights * (self.data.loss - self.fitted_without(fold))[:, None]
        )
        return scores[self.folds != fold]
