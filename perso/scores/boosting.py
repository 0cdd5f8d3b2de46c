"""Gradient boosting candidates, which start from a linear model and learn what it misses."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.special import expit, logit

from perso.scores.boosting_kernel import MOST_TREES, N_BINS, add_up, boost

# With fewer rows, early stopping has too little to go by.
MIN_ROWS = 200
_FEWEST_COLUMNS_OFFERED = 30


@dataclass(frozen=True, eq=False)
class Rows:
    """Covariates in both forms that the candidates read."""

    matrix: np.ndarray  # (rows, columns)
    bins: np.ndarray  # (columns, rows)

    @classmethod
    def of(cls, matrix: np.ndarray) -> "Rows":
        bins = np.empty(matrix.shape[::-1], dtype=np.uint8)
        for column, values in zip(bins, matrix.T, strict=True):
            ordered = np.sort(values)
            cuts = ordered[np.arange(N_BINS - 1) * len(ordered) // (N_BINS - 1)]
            column[:] = np.searchsorted(np.unique(cuts), values)
        return cls(matrix, bins)

    def take(self, rows: np.ndarray) -> "Rows":
        return Rows(self.matrix[rows], self.bins.take(rows, axis=1))


class Model(Protocol):
    def predict(self, rows: Rows) -> np.ndarray:
        """One value for each row and treatment."""


def _offers(n_columns: int, n_always: int, seed: int) -> np.ndarray:
    """For each tree, a random third of many columns, and always the last ``n_always``."""
    shuffled = np.random.default_rng(seed).random((MOST_TREES, n_columns)).argsort(axis=1)
    always = np.tile(np.arange(n_columns, n_columns + n_always), (MOST_TREES, 1))
    return np.hstack([shuffled[:, : max(_FEWEST_COLUMNS_OFFERED, n_columns // 3)], always])


class BoostedOutcome:
    def __init__(self, base: Model, rows: Rows, arms: np.ndarray, outcome: np.ndarray, seed: int) -> None:
        start = base.predict(rows)
        self._base, self._n_arms = base, start.shape[1]
        residual = outcome - start[np.arange(len(arms)), arms]
        offers = _offers(len(rows.bins), self._n_arms, seed)
        self._trees = boost(self._with_treatment(rows, arms), residual, 0 * residual, False, 4, offers)

    def predict(self, rows: Rows) -> np.ndarray:
        under = (self._with_treatment(rows, np.full(len(rows.matrix), arm)) for arm in range(self._n_arms))
        return self._base.predict(rows) + np.column_stack([add_up(bins, *self._trees) for bins in under])

    def _with_treatment(self, rows: Rows, arms: np.ndarray) -> np.ndarray:
        return np.vstack([rows.bins, (np.arange(self._n_arms)[:, None] == arms).astype(np.uint8)])


class BoostedTreatment:
    """Each treatment against the rest. Of two treatments, one is enough."""

    def __init__(self, base: Model, rows: Rows, arms: np.ndarray, seed: int) -> None:
        self._base, offers = base, _offers(len(rows.bins), 0, seed)
        starts = self._log_odds(rows)
        self._trees = [
            boost(rows.bins, (arms == arm) * 1.0, starts[:, arm].copy(), True, 3, offers)
            for arm in range(starts.shape[1] if starts.shape[1] > 2 else 1)
        ]

    def predict(self, rows: Rows) -> np.ndarray:
        added = [add_up(rows.bins, *trees) for trees in self._trees]
        chances = expit(
            self._log_odds(rows) + np.column_stack(added if len(added) > 1 else [*added, -added[0]])
        )
        return chances / chances.sum(axis=1, keepdims=True)

    def _log_odds(self, rows: Rows) -> np.ndarray:
        return logit(self._base.predict(rows).clip(1e-6, 1 - 1e-6))
