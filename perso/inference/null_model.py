"""A regression that a feature might add to, and the score tests of many such features at once."""

from collections.abc import Sequence

import numpy as np
from scipy.special import expit, logit

from perso.inference.feature_sums import Features
from perso.inference.hazards import RiskSets
from perso.inference.influence import sums_by

_RIDGE = 0.01  # keeps an arm without events finite
_NEAREST_TO_BOUND = 0.005
_BASE_HAZARD_ROUNDS = 3
_EXPLAINED_ALREADY = 1e-4  # of a feature; less than this is rounding error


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
        self._information = weights * slopes
        self._projecting = basis.T * self._information
        self._explained = sums_by(blocks, basis, self._errors).astype(np.float32)

    def predict(self, design: np.ndarray) -> np.ndarray:
        return _means_and_slopes(self._link, self._scaled(design) @ self._slopes)[0]

    def scores(
        self, features: Features, terms: Sequence[np.ndarray], among: np.ndarray | float = 1.0
    ) -> list[np.ndarray]:
        """For each term, (blocks, features): the evidence that its slope grows with each feature (Rao 1948).

        Each is net of its feature's own bearing on the outcome. Rows where ``among`` is zero have no feature.
        """
        alone, shared_alone = self._net(features, among)
        information = among * self._information
        squared, *crossed = features.total_squares(
            information * np.array([np.ones(len(information)), *terms])
        )
        variances = squared - (shared_alone**2).sum(axis=0)
        is_new = variances > _EXPLAINED_ALREADY * squared
        found = []
        for term, products in zip(terms, crossed, strict=True):
            with_term, shared = self._net(features, among * term)
            covariances = products - (shared * shared_alone).sum(axis=0)
            slopes = np.divide(covariances, variances, out=np.zeros_like(variances), where=is_new)
            with_term -= alone * slopes
            found.append(with_term)
        return found

    def _net(self, features: Features, factors: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
        """The scores of the features times some factors, less what the design explains; and their part in it."""
        shared = features.totals(self._projecting * factors)
        by_block = features.by_block(self._blocks, self._errors * factors)
        by_block -= self._explained @ shared
        return by_block, shared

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


def proportional_hazards(
    design: np.ndarray, history: np.ndarray, weights: np.ndarray, blocks: np.ndarray
) -> NullModel:
    """Cox's model, as a rate of events for each unit of base hazard (Whitehead 1980). The two are fitted in turn."""
    sets = RiskSets(history, weights)
    risks = np.ones(len(design))
    for _ in range(_BASE_HAZARD_ROUNDS):
        exposures = sets.base_hazards(risks)
        rates = np.divide(sets.has_event, exposures, out=np.zeros(len(design)), where=exposures > 0)
        model = NullModel(design, rates, "log", weights * exposures, blocks)
        risks = model.predict(design)
    return model
