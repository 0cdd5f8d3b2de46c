"""Regularized linear candidates for the outcome and for the choice of treatment.

An outcome model has slopes shared by all treatments, and each treatment's departures from them. The
departures are penalized separately, from "none allowed" to "as free as the shared slopes".
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, softmax
from sklearn.linear_model import enet_path

from perso.runtime.logistic import logistic, penalty
from perso.scores.boosting import Rows

_DEPARTURE_SCALES = (0.0, 0.5, 1.5)
_MOST_DEPARTURES = 1000
_L1_SHARES = (0.03, 1.0)
_LOGISTIC_STRENGTHS = (0.03, 0.3, 3.0)
# A wide indicator is barely penalized, so that a treatment's own level is not shrunk away.
_LEVEL_SCALE = 3.0


@dataclass(frozen=True, eq=False)
class Linear:
    """Predicts one value for each treatment."""

    slopes: np.ndarray  # (covariates, treatments)
    levels: np.ndarray
    link: str = "identity"

    def predict(self, rows: Rows) -> np.ndarray:
        value = rows.matrix @ self.slopes + self.levels
        return {"identity": np.asarray, "logit": expit, "softmax": lambda z: softmax(z, axis=1)}[self.link](
            value
        )


@dataclass(frozen=True, eq=False)
class _Departures:
    """Which covariates may have a slope of their own for each treatment, and how freely."""

    columns: np.ndarray
    n_arms: int
    scale: float

    @classmethod
    def of(cls, matrix: np.ndarray, n_arms: int, scale: float) -> "_Departures":
        # The least varied columns are indicators of a handful of patients.
        spread = matrix.std(axis=0).round(2)
        varied = np.argsort(-spread, kind="stable")[: _MOST_DEPARTURES // n_arms if scale else 0]
        return cls(np.sort(varied), n_arms, scale)

    def design(self, matrix: np.ndarray, arms: np.ndarray) -> np.ndarray:
        own = self.scale * matrix[:, self.columns]
        return np.hstack([matrix, *(own * (arms == arm)[:, None] for arm in range(self.n_arms))])

    def slopes(self, weights: np.ndarray) -> np.ndarray:
        shared, own = np.split(weights, [len(weights) - self.n_arms * len(self.columns)])
        slopes = np.repeat(shared[:, None], self.n_arms, axis=1)
        slopes[self.columns] += self.scale * own.reshape(self.n_arms, -1).T
        return slopes


def elastic_nets(matrix: np.ndarray, arms: np.ndarray, n_arms: int, outcome: np.ndarray) -> list[Linear]:
    # Centring within each treatment leaves its own level unpenalized.
    membership = np.eye(n_arms)[arms]
    sizes = np.maximum(membership.sum(axis=0), 1)
    centres = membership.T @ matrix / sizes[:, None]
    means = outcome.mean() + membership.T @ (outcome - outcome.mean()) / sizes
    centred, residual = matrix - centres[arms], outcome - means[arms]
    spread = residual.std() or 1.0
    models = []
    for scale in _DEPARTURE_SCALES:
        departures = _Departures.of(matrix, n_arms, scale)
        design = departures.design(centred, arms)
        gram, products = design.T @ design, design.T @ residual / spread
        for l1_share in _L1_SHARES:
            # From about where noise would enter a lasso, down to little penalty at all.
            strengths = np.geomspace(1.5, 0.05, 6) / np.sqrt(len(matrix)) / np.sqrt(l1_share)
            path = enet_path(
                design,
                residual / spread,
                l1_ratio=l1_share,
                alphas=strengths,
                precompute=gram,
                Xy=products,
                tol=1e-3,
                max_iter=1000,
                check_input=False,
            )[1]
            for weights in spread * path.T:
                slopes = departures.slopes(weights)
                models.append(Linear(slopes, means - np.einsum("tj,jt->t", centres, slopes)))
    return models


def event_logistics(matrix: np.ndarray, arms: np.ndarray, n_arms: int, event: np.ndarray) -> list[Linear]:
    if event.min() == event.max():
        constant = Linear(np.zeros((matrix.shape[1], n_arms)), np.full(n_arms, event[0]))
        return [constant] * 2 * len(_LOGISTIC_STRENGTHS)
    models = []
    for scale in (0.0, 1.0):
        departures = _Departures.of(matrix, n_arms, scale)
        design = np.hstack([departures.design(matrix, arms), _LEVEL_SCALE * np.eye(n_arms)[arms]])
        for weights, intercept in _logistic_path(design, event):
            slopes = departures.slopes(weights[0, :-n_arms])
            models.append(Linear(slopes, intercept + _LEVEL_SCALE * weights[0, -n_arms:], "logit"))
    return models


def treatment_logistics(matrix: np.ndarray, arms: np.ndarray, n_arms: int) -> list[Linear]:
    """The first candidate ignores the covariates, as a randomized trial does."""
    counts = np.bincount(arms, minlength=n_arms)
    shares = Linear(np.zeros((matrix.shape[1], n_arms)), np.log((counts + 0.5) / len(arms)), "softmax")
    present = np.flatnonzero(counts)
    if len(present) < 2:
        return [shares] * (1 + len(_LOGISTIC_STRENGTHS))
    models = [shares]
    for weights, intercepts in _logistic_path(matrix, arms):
        slopes, levels = shares.slopes.copy(), shares.levels.copy()
        levels[present[0]] = 0.0
        # With two classes scikit-learn fits the second against the first.
        slopes[:, present[-len(weights) :]], levels[present[-len(weights) :]] = weights.T, intercepts
        models.append(Linear(slopes, levels, "softmax"))
    return models


def _logistic_path(design: np.ndarray, classes: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    design = design.astype(np.float32)  # twice as fast, and far more precise than the tolerance
    model, path = logistic(warm_start=True, tol=3e-4, max_iter=500), []
    for strength in _LOGISTIC_STRENGTHS:
        model.set_params(**penalty(strength)).fit(design, classes)
        path.append((model.coef_.astype(float), model.intercept_.astype(float)))
    return path
