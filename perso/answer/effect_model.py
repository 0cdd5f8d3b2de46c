"""One relative effect for all, against which any difference between patients is tested.

Each treatment has one odds ratio for everyone (one hazard ratio for a time, one rate ratio for a rate, and one
difference for a measurement), so that baseline risk alone does not pass for a subgroup. The outcome is regressed on
the out-of-fold prognosis and on the treatment less its chance (Robinson 1988), so confounding that either model
captures cancels. A feature that is shown to change the effect can join the model.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from perso.inference.bootstrap import blocks_of
from perso.inference.null_model import NullModel, linked, proportional_hazards
from perso.scores.scores import Scores, TreatmentTerms

_MOST_ROWS = 100_000  # which bounds the memory


@dataclass(frozen=True, eq=False)
class EffectModel:
    scores: Scores
    rows: np.ndarray  # those that it is fitted to
    arms: list[int]
    features: tuple[np.ndarray, ...] = ()  # each has a value for every row of the cohort

    @classmethod
    def of(cls, scores: Scores, rows: np.ndarray, arms: Sequence[int]) -> "EffectModel":
        rows = rows[scores.nearness[rows][:, list(arms)].any(axis=1)]
        if len(rows) > _MOST_ROWS:
            rows = np.sort(np.random.default_rng(0).choice(rows, _MOST_ROWS, replace=False))
        return cls(scores, rows, sorted(arms))

    def with_features(self, features: Sequence[np.ndarray]) -> "EffectModel":
        return replace(self, features=(*self.features, *features))

    @cached_property
    def contrasts(self) -> list[np.ndarray]:
        """For each way in which the treatments can differ, each row's treatment less its chance."""
        return [self._terms.given @ contrast for contrast in self._terms.contrasts]

    def contrast(self, arm: int, other: int) -> np.ndarray:
        """A positive score for this means that ``arm`` leads ``other`` by more."""
        own, others = (self._terms.at_arms[each] for each in (arm, other))
        return self._terms.given @ (others - own) * self._direction

    @cached_property
    def blocks(self) -> np.ndarray:
        return blocks_of(self.scores.sample.units_of(self.rows)[1])

    @cached_property
    def null(self) -> NullModel:
        """The model that the tests start from."""
        if self._history is None:
            return self._of_losses
        weights = self.scores.sample.weights[self.rows]
        return proportional_hazards(self._own_design, self._history, weights, self.blocks)

    @cached_property
    def predicted(self) -> np.ndarray:
        """(rows, arms): each row's loss, from the prognosis that all the folds' models give together."""
        scores, (_, start, unit) = self.scores, self._scale
        smooth, everyone = scores.predicted_by_fold.mean(axis=0), np.arange(len(scores.folds))
        terms, losses = scores.treatment_terms(everyone, self.arms), smooth.copy()
        for arm in self.arms:
            design = self._design(smooth, everyone, terms, terms.at_arms[arm] - terms.expected)
            losses[:, arm] = start + unit * self._of_losses.predict(design)
        return losses

    @cached_property
    def _of_losses(self) -> NullModel:
        link, start, unit = self._scale
        outcome = (self.scores.data.loss[self.rows] - start) / unit
        return NullModel(self._own_design, outcome, link, self.scores.sample.weights[self.rows], self.blocks)

    @cached_property
    def _history(self) -> np.ndarray | None:
        """None unless the hazard tells the whole of the outcome, which a competing event or a cost prevents."""
        data = self.scores.data
        if data.timing is None or data.timing.has_competing_event or data.outcome.link != "logit":
            return None
        history = data.timing.to_horizon[self.rows]
        return history if (history[:, 1] == 1).any() else None

    @cached_property
    def _direction(self) -> float:
        """Positive if more of what ``null`` models is worse."""
        data = self.scores.data
        if self._history is None or data.timing is None:
            return self._scale[2]
        return float(np.sign(np.cov(data.loss, data.timing.incidence[:, -1])[0, 1]))

    @cached_property
    def _own_design(self) -> np.ndarray:
        return self._design(self.scores.predicted, self.rows, self._terms, self._terms.given)

    @cached_property
    def _terms(self) -> TreatmentTerms:
        return self.scores.treatment_terms(self.rows, self.arms)

    @cached_property
    def _scale(self) -> tuple[str, float, float]:
        """The link, and the start and the unit that turn a loss into what the link expects."""
        data = self.scores.data
        least, most = data.loss_range
        if data.outcome.link == "logit":
            return "logit", least, most - least
        if data.outcome.link == "log":
            return "log", 0.0, data.sign
        return "identity", 0.0, 1.0

    def _design(
        self, predicted: np.ndarray, rows: np.ndarray, terms: TreatmentTerms, given: np.ndarray
    ) -> np.ndarray:
        link, start, unit = self._scale
        prognosis = linked(link, ((terms.chances * predicted[rows]).sum(axis=1) - start) / unit)
        tested = given @ np.transpose(terms.contrasts)
        parts = [prognosis, terms.expected, given]
        for feature in self.features:
            parts += [feature[rows], tested * feature[rows, None]]
        return np.column_stack(parts)
