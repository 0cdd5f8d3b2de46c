"""Regress and compare: one outcome model for each treatment, and the best prediction wins."""

import math
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.neighbors import KNeighborsRegressor

from perso.cohort.kinds.doses import Doses
from perso.cohort.numeric import NumericDesign, centres_and_scales
from perso.cohort.observations import Observations
from perso.learners.base import Learner
from perso.runtime import progress
from perso.scores.expected_value import ExpectedValue
from perso.scores.scores import Scores


class RegressAndCompare(Learner):
    """Fit a copy of a model to each treatment's patients, and prescribe the best predicted outcome.

    Parameters
    ----------
    estimator : scikit-learn regressor or classifier
        It gets a float matrix: categories one-hot, gaps filled with the median and marked by an indicator.
        A classifier's probabilities give the expected outcome.
    higher_is_better : bool, default=False

    Examples
    --------
    >>> from sklearn.linear_model import LinearRegression
    >>> X, given, harm = [[30], [35], [70], [75]], ["A", "B", "A", "B"], [0, 1, 1, 0]
    >>> RegressAndCompare(LinearRegression()).fit(X, harm, treatment=given).predict([[20], [80]]).tolist()
    ['A', 'B']
    """

    def __init__(self, estimator: Any, *, higher_is_better: bool = False) -> None:
        self.estimator = estimator
        self.higher_is_better = higher_is_better

    def _learn(self, data: Observations, scores: Scores | None) -> None:
        self._design = NumericDesign.learn(data.frame)
        self._sign = data.sign
        models = _OneForAllDoses if isinstance(data.kind, Doses) else _OneForEachLabel
        self._models = models(self.estimator, self._design.matrix(data.frame), data)

    def prescribe(self, frame: pd.DataFrame) -> np.ndarray:
        predicted = self._models.predict(self._design.matrix(frame))
        return self.treatments_[np.argmin(self._sign * predicted, axis=0)]


class _OneForEachLabel:
    def __init__(self, estimator: Any, matrix: np.ndarray, data: Observations) -> None:
        outcome = data.sign * data.loss
        self._models = []
        for arm in range(data.n_arms):
            progress.report(arm / data.n_arms)
            rows = data.arms == arm
            self._models.append(ExpectedValue(estimator).fit(matrix[rows], outcome[rows]))

    def predict(self, matrix: np.ndarray) -> np.ndarray:
        """(treatments, rows)"""
        return np.array([model.predict(matrix) for model in self._models])


class _OneForAllDoses:
    def __init__(self, estimator: Any, matrix: np.ndarray, data: Observations) -> None:
        self._grid = data.labels
        self._centre, self._spread = data.given.mean(), data.given.std()
        self._model = ExpectedValue(estimator).fit(self._with_dose(matrix, data.given), data.sign * data.loss)

    def predict(self, matrix: np.ndarray) -> np.ndarray:
        """(doses, rows)"""
        designs = (self._with_dose(matrix, np.full(len(matrix), dose)) for dose in self._grid)
        return np.array([self._model.predict(design) for design in designs])

    def _with_dose(self, matrix: np.ndarray, doses: np.ndarray) -> np.ndarray:
        """With these products even a linear model lets the best dose move."""
        u = ((doses - self._centre) / self._spread)[:, None]
        return np.hstack([matrix, u, u**2, u**3, matrix * u])


class RootNeighbours(KNeighborsRegressor):
    """k nearest neighbours, with k the square root of the number of rows."""

    def fit(self, X: np.ndarray, y: np.ndarray) -> Self:
        self.n_neighbors = math.isqrt(len(X))
        super().fit(X, y)
        return self


class ScaleMeasurements(TransformerMixin, BaseEstimator):
    def fit(self, X: np.ndarray, y: Any = None) -> Self:
        self.centres_, self.scales_ = centres_and_scales(X)
        return self

    def transform(self, X: np.ndarray) -> np.ndarray:
        return (X - self.centres_) / self.scales_
