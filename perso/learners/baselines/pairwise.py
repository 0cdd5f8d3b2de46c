"""Choosing among many treatments with an estimator of two treatments' difference (Kallus 2017, section 2.6)."""

from collections.abc import Iterable
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from perso.cohort.numeric import NumericDesign
from perso.cohort.observations import Observations
from perso.errors import InputError, check_choice
from perso.learners.base import Learner
from perso.runtime import progress
from perso.scores.scores import Scores


class _Effect:
    """A fitted copy of an effect estimator, of this package's kind or of EconML's."""

    def __init__(self, estimator: Any, frame: pd.DataFrame, loss: np.ndarray, is_treated: np.ndarray) -> None:
        self._model, self._design = clone(estimator, safe=False), None
        if loss.min() == loss.max():
            self._model = None
        elif hasattr(estimator, "predict_effect"):
            self._model.fit(frame, loss, treatment=is_treated.astype(int))
        elif hasattr(estimator, "effect"):
            self._design = NumericDesign.learn(frame)
            self._model.fit(loss, is_treated.astype(int), X=self._design.matrix(frame))
        else:
            raise InputError(
                "estimator needs predict_effect(X), as CausalTree has, or effect(X), as EconML's have."
            )

    def __call__(self, frame: pd.DataFrame) -> np.ndarray:
        if self._model is None:
            return np.zeros(len(frame))
        if self._design:
            return np.ravel(self._model.effect(self._design.matrix(frame)))
        return np.ravel(self._model.predict_effect(frame))


def _fit_each(
    estimator: Any, data: Observations, contrasts: Iterable[tuple[int, np.ndarray]]
) -> list[_Effect]:
    """For each (treatment, rows), its effect against the other treatments among those rows."""
    effects, contrasts = list[_Effect](), list(contrasts)
    for arm, rows in contrasts:
        with progress.step(len(effects), len(contrasts)):
            effects.append(_Effect(estimator, data.frame[rows], data.loss[rows], data.arms[rows] == arm))
    return effects


class OneVsAll(Learner):
    """Prescribe the treatment that does best against all the others pooled.

    With three or more treatments this can be wrong however many patients there are, because each treatment
    meets a different mixture of the others; see docs/paper.md. ``OneVsOne`` has no such fault.

    Parameters
    ----------
    estimator : effect estimator
        One with ``fit(X, y, treatment=...)`` and ``predict_effect(X)``, or with EconML's ``fit(y, t, X=...)``
        and ``effect(X)``.
    higher_is_better : bool, default=False
    """

    def __init__(self, estimator: Any, *, higher_is_better: bool = False) -> None:
        self.estimator = estimator
        self.higher_is_better = higher_is_better

    def _learn(self, data: Observations, scores: Scores | None) -> None:
        everyone = np.ones(len(data.arms), dtype=bool)
        self._effects = _fit_each(self.estimator, data, ((arm, everyone) for arm in range(data.n_arms)))

    def prescribe(self, frame: pd.DataFrame) -> np.ndarray:
        return self.treatments_[np.argmin([effect(frame) for effect in self._effects], axis=0)]


class OneVsOne(Learner):
    """Compare each pair of treatments among the patients who got either.

    Parameters
    ----------
    estimator : effect estimator
        As in ``OneVsAll``.
    variant : {"A", "B"}, default="A"
        A prescribes the treatment with the largest lead over any other. B prescribes the one that wins the
        most comparisons, and breaks ties by the sum of its leads.
    higher_is_better : bool, default=False
    """

    def __init__(self, estimator: Any, *, variant: str = "A", higher_is_better: bool = False) -> None:
        self.estimator = estimator
        self.variant = variant
        self.higher_is_better = higher_is_better

    def _learn(self, data: Observations, scores: Scores | None) -> None:
        check_choice("variant", self.variant, "AB")
        self._pairs = list(combinations(range(data.n_arms), 2))
        self._effects = _fit_each(
            self.estimator, data, ((pair[0], np.isin(data.arms, pair)) for pair in self._pairs)
        )

    def prescribe(self, frame: pd.DataFrame) -> np.ndarray:
        excess = np.zeros((len(frame), len(self.treatments_), len(self.treatments_)))
        for (one, other), effect in zip(self._pairs, self._effects, strict=True):
            excess[:, one, other] = effect(frame)
        excess -= excess.transpose(0, 2, 1).copy()
        if self.variant == "A":
            return self.treatments_[excess.min(axis=2).argmin(axis=1)]
        wins = (excess < 0).sum(axis=2)
        leading = wins == wins.max(axis=1, keepdims=True)
        return self.treatments_[np.where(leading, excess.sum(axis=2), np.inf).argmin(axis=1)]
