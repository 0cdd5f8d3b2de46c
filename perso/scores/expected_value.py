"""Any scikit-learn regressor or classifier as a model of the mean outcome."""

from typing import Any, Self

import numpy as np
from sklearn.base import clone, is_classifier

from perso.errors import InputError

_MOST_CLASSES = 20


class ExpectedValue:
    def __init__(self, estimator: Any) -> None:
        self._estimator = estimator

    def fit(self, matrix: np.ndarray, outcome: np.ndarray) -> Self:
        self._values, classes = np.unique(outcome, return_inverse=True)
        self._is_classifier = is_classifier(self._estimator)
        if self._is_classifier and len(self._values) > _MOST_CLASSES:
            raise InputError(
                "A classifier needs an outcome with few values, such as 0 and 1. Use a regressor."
            )
        # Classifiers refuse an outcome that never varies, as when a treatment had no event.
        if len(self._values) > 1:
            self._model = clone(self._estimator).fit(matrix, classes if self._is_classifier else outcome)
        return self

    def predict(self, matrix: np.ndarray) -> np.ndarray:
        if len(self._values) == 1:
            return np.full(len(matrix), self._values[0])
        if not self._is_classifier:
            return np.ravel(self._model.predict(matrix))
        if hasattr(self._model, "predict_proba"):
            return self._model.predict_proba(matrix) @ self._values
        return self._values[self._model.predict(matrix)]
