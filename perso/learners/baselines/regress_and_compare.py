"""Regress and compare: one outcome model for each treatment, and the best prediction wins."""

import math
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.neighbors import KNeighborsRegressor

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
        self._regression = data.kind.regression(data.coding)
        terms = self._regression.terms(self._design.matrix(data.frame), data.given)
        outcome, model_of = data.sign * data.loss, self._regression.model_of[data.arms]
        n_models = model_of.max() + 1
        self._models = []
        for model in range(n_models):
            progress.report(model / n_models)
            rows = model_of == model
            self._models.append(ExpectedValue(self.estimator).fit(terms[rows], outcome[rows]))

    def prescribe(self, frame: pd.DataFrame) -> np.ndarray:
        matrix, regression = self._design.matrix(frame), self._regression
        predicted = [
            self._models[model].predict(regression.terms(matrix, self.treatments_[np.full(len(matrix), arm)]))
            for arm, model in enumerate(regression.model_of)
        ]
        return self.treatments_[np.argmin(self._sign * np.array(predicted), axis=0)]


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
