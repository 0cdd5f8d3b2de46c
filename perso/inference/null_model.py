"""A regression that a feature might add to, and the score tests of many such features at once."""

import numpy as np
from scipy.special import expit, logit

from perso.inference.influence import sums_by

_RIDGE = 0.01  # keeps an arm without events finite
_NEAREST_TO_BOUND = 0.005


def linked(link: str, means: np.ndarray) -> np.ndarray:
    if link == "logit":
        return logit(means.clip(_NEAREST_TO_BOUND, 1 - _NEAREST_TO_BOUND))
    if link == "log":
        return np.log(means.clip(_NEAREST_TO_BOUND * np.abs(means).mean()))
    return means


def _means_and_slopes(link: str, predictor: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    if link == "logit":
        means = expit(predictor)
        return means, np.maximum(means * (1 - means), 1e-6)
    if link == "log":
        means = np.exp(predictor.clip(-30, 30))
        return means, means
    return predictor, np.ones(len(predictor))


class NullModel:
    """A quasi-likelihood fit (Wedderburn 1974). Each score is net of what the design explains, block by block."""

    def __init__(
        self, design: np.ndarray, outcome: np.ndarray, link: str, weights: np.ndarray, blocks: np.ndarray
    ) -> None:
        self._link, self._blocks = link, blocks
        self._varies = np.ptp(design, axis=0) > 1e-9 * np.abs(design).max(axis=0)
        self._centres = design[:, self._varies].mean(axis=0)
        self._scales = design[:, self._varies].std(axis=0)
        own = self._scaled(design)
        weights = weights / weights.mean()
        self._slopes = self._fitted(own, outcome, weights)
        means, slopes = _means_and_slopes(link, own @ self._slopes)
        self._errors = weights * (outcome - means)
        # An orthonormal basis makes the projection on the design a sum over its columns.
        sizes, directions = np.linalg.eigh((own.T * weights * slopes) @ own)
        is_kept = sizes > 1e-9 * sizes.max()
        basis = own @ (directions[:, is_kept] / np.sqrt(sizes[is_kept]))
        self._projecting = (basis * (weights * slopes)[:, None]).astype(np.float32)
        self._explained = sums_by(blocks, basis, self._errors).astype(np.float32)

    def predict(self, design: np.ndarray) -> np.ndarray:
        return _means_and_slopes(self._link, self._scaled(design) @ self._slopes)[0]

    def scores(self, features: np.ndarray, term: np.ndarray) -> np.ndarray:
        """(blocks, features): the evidence that the slope of ``term`` grows with each feature."""
        features = features.astype(np.float32, copy=False)
        shared = (self._projecting * term[:, None].astype(np.float32)).T @ features
        return sums_by(self._blocks, features, self._errors * term) - self._explained @ shared

    def product_scores(
        self, features: np.ndarray, term: np.ndarray, firsts: np.ndarray, seconds: np.ndarray
    ) -> np.ndarray:
        """The same for products of pairs of features, which are never formed row by row."""
        places = firsts * features.shape[1] + seconds

        def products(part: np.ndarray, factors: np.ndarray) -> np.ndarray:
            return ((part.T * factors) @ part).take(places)

        factors, term = (self._errors * term).astype(np.float32), term.astype(np.float32)
        order = np.argsort(self._blocks, kind="stable")
        by_block = np.split(order, np.cumsum(np.bincount(self._blocks))[:-1])
        sums = np.array([products(features[rows], factors[rows]) for rows in by_block])
        shared = np.array([products(features, each * term) for each in self._projecting.T])
        return sums - self._explained @ shared

    def _scaled(self, design: np.ndarray) -> np.ndarray:
        return np.column_stack(
            [np.ones(len(design)), (design[:, self._varies] - self._centres) / self._scales]
        )

    def _fitted(self, design: np.ndarray, outcome: np.ndarray, weights: np.ndarray) -> np.ndarray:
        coefficients = np.zeros(design.shape[1])
        coefficients[0] = linked(self._link, np.array([np.average(outcome, weights=weights)]))[0]
        ridge = np.where(np.arange(design.shape[1]) > 0, _RIDGE, 0.0)
        for _ in range(25):
            means, slopes = _means_and_slopes(self._link, design @ coefficients)
            curvature = (design.T * weights * slopes) @ design + np.diag(ridge)
            step = np.linalg.solve(curvature, design.T @ (weights * (outcome - means)) - ridge * coefficients)
            largest = np.abs(step).max()
            coefficients += step if self._link == "identity" else step / max(1.0, largest / 2)
            if self._link == "identity" or largest < 1e-7:
                break
        return coefficients
