"""Gradient boosting candidates, for what the linear models miss."""

from typing import Protocol

import numpy as np
from sklearn.ensemble import HistGradientBoostingClassifier, HistGradientBoostingRegressor

_SETTINGS = {
    "learning_rate": 0.15,
    "max_bins": 32,
    "max_iter": 200,
    "early_stopping": True,
    "n_iter_no_change": 6,
}
# With fewer rows, early stopping has too little to go by.
MIN_ROWS = 200


class Model(Protocol):
    def predict(self, matrix: np.ndarray) -> np.ndarray:
        """One value for each row and treatment."""


class BoostedOutcome:
    """Trees on what a linear model leaves unexplained."""

    def __init__(
        self, base: Model, matrix: np.ndarray, arms: np.ndarray, outcome: np.ndarray, seed: int
    ) -> None:
        start = base.predict(matrix)
        self._base, self._n_arms = base, start.shape[1]
        residual = outcome - start[np.arange(len(arms)), arms]
        self._spread = residual.std() or 1.0
        self._trees = HistGradientBoostingRegressor(
            max_leaf_nodes=10, validation_fraction=0.2, random_state=seed, **_SETTINGS
        ).fit(self._with_treatment(matrix, arms), residual / self._spread)

    def predict(self, matrix: np.ndarray) -> np.ndarray:
        under = (self._with_treatment(matrix, np.full(len(matrix), arm)) for arm in range(self._n_arms))
        return self._base.predict(matrix) + self._spread * np.column_stack(
            list(map(self._trees.predict, under))
        )

    def _with_treatment(self, matrix: np.ndarray, arms: np.ndarray) -> np.ndarray:
        return np.hstack([matrix, np.eye(self._n_arms)[arms]])


class TreatmentClassifier:
    """A fitted classifier of arms, with a column for each arm even if its training rows lacked one."""

    def __init__(self, fitted: HistGradientBoostingClassifier, n_arms: int) -> None:
        self._fitted, self._n_arms = fitted, n_arms

    def predict(self, matrix: np.ndarray) -> np.ndarray:
        chances = np.zeros((len(matrix), self._n_arms))
        chances[:, self._fitted.classes_] = self._fitted.predict_proba(matrix)
        return chances


def boosted_treatment(base: Model, matrix: np.ndarray, arms: np.ndarray, n_arms: int, seed: int) -> Model:
    counts = np.bincount(arms)
    if counts[counts > 0].min() < 5 or (counts > 0).sum() < 2:
        return base
    trees = HistGradientBoostingClassifier(
        max_depth=3, l2_regularization=5.0, validation_fraction=0.2, random_state=seed, **_SETTINGS
    )
    return TreatmentClassifier(trees.fit(matrix, arms), n_arms)
