"""Whether the treatments' effects differ between patients at all: one p-value for every question together.

The null model gives each treatment one effect for everyone: one odds ratio for a bounded outcome, or else one
difference. It is fitted to the out-of-fold prognosis and to the treatment less its chance (Robinson 1988), so
confounding that either model captures cancels. Each way in which an effect might vary, a cut or a trend in a
column, gets a score test against it. The p-values are joined by their weighted harmonic mean (Wilson 2019), which
pays for looking at many about as Bonferroni would, but not for looking at similar ones.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.special import expit, logit, ndtr, stdtr

from perso.scores.scores import Scores
from perso.search.codes import Codes

# Shares of the test's weight: single columns; the outcome model's own idea of who benefits; two columns together.
_SINGLE, _MODELLED, _PAIRED = 0.7, 0.2, 0.1
_N_CUTS, _FEWEST_ON_A_SIDE, _MOST_PAIRED_COLUMNS = 7, 10, 30


def interaction_p_value(scores: Scores, codes: Codes, rows: np.ndarray, arms: tuple[int, ...]) -> float:
    rows = rows[np.isin(scores.data.arms[rows], arms)] if scores.data.doses is None else rows
    null = _NullModel(scores, rows, list(arms))
    singles, halves = [], []
    for column in range(len(codes.codes)):
        if (features := _features(codes, column, rows)) is not None:
            table, weights, half = features
            singles.append(np.mean([weights @ (1 / null.p_values(table, each)) for each in null.contrasts]))
            halves.append(half)
    if not singles:
        return 1.0
    # A prediction for one fold is built from the others' outcomes, which doubles this statistic's variance.
    modelled = [
        1 / max(ndtr(-null.z_values((null.effects @ each)[:, None], each)[0] / np.sqrt(2)), 1e-300)
        for each in null.contrasts
    ]
    paired = [
        np.mean(1 / null.p_values(table, each)) for table in _products(halves) for each in null.contrasts
    ]
    total = _SINGLE * np.mean(singles) + _MODELLED * np.mean(modelled) + _PAIRED * np.mean(paired or [1.0])
    return float(min(1.0, 1 / total))


def _features(
    codes: Codes, column: int, rows: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
    """A column's cuts and trend (rows, features), their weights, and its most even cut as signs."""
    own = codes.codes[column][rows]
    cuts = [codes.says_yes(split, own) for split in codes.candidate_splits(column, _N_CUTS)]
    if not (cuts := [cut for cut in cuts if _FEWEST_ON_A_SIDE <= cut.sum() <= len(own) - _FEWEST_ON_A_SIDE]):
        return None
    half = 2.0 * min(cuts, key=lambda cut: abs(cut.mean() - 0.5)) - 1
    # A cut that parts few patients from the rest has little power, and so gets little of the weight.
    weights = np.array([cut.var() for cut in cuts])
    if codes.is_ordered[column] and codes.missing_codes[column] > 2:
        is_known = own < codes.missing_codes[column]
        cuts.append(np.where(is_known, own, own[is_known].mean() if is_known.any() else 0))
        weights = np.append(weights, weights.sum() / 2)
    return np.column_stack(cuts).astype(float), weights / weights.sum(), half


def _products(halves: list[np.ndarray]) -> Iterator[np.ndarray]:
    """An effect that turns on two columns together may show in neither alone."""
    even = sorted(halves, key=lambda half: abs(half.mean()))[:_MOST_PAIRED_COLUMNS]
    for at in range(1, len(even)):
        yield np.column_stack(even[:at]) * even[at][:, None]


class _NullModel:
    def __init__(self, scores: Scores, rows: np.ndarray, arms: list[int]) -> None:
        data, terms = scores.data, scores.treatment_terms(rows, arms)
        self._given, self.contrasts = terms.given, terms.contrasts
        predicted, outcome = scores.predicted[rows], data.loss[rows]
        least, most = data.loss_range
        is_bounded = data.outcome.link == "logit" or len(np.unique(data.loss)) == 2
        if is_bounded:
            outcome, predicted = ((each - least) / (most - least) for each in (outcome, predicted))
            predicted = predicted.clip(0.005, 0.995)
        link = logit if is_bounded else np.asarray
        self.effects, prognosis = (
            link(predicted) @ terms.effects,
            link((terms.chances * predicted).sum(axis=1)),
        )
        design = np.column_stack([prognosis, terms.expected, terms.given])
        self._design = np.column_stack([np.ones(len(rows)), _standardized(design)])
        fitted, self._weights = _regressed(self._design, outcome, is_bounded)
        self._errors = outcome - fitted
        self._variances = self._weights * (self._errors @ self._errors) / self._weights.sum()
        weighted = self._design.T * self._weights
        self._projection = np.linalg.pinv(weighted @ self._design, hermitian=True, rcond=1e-10) @ weighted
        self._members, self._freedom = None, max(len(rows) - self._design.shape[1], 1)
        if data.groups is not None:
            own = np.unique_inverse(data.groups[rows]).inverse_indices
            self._members = sparse.csr_array((np.ones(len(own)), (own, np.arange(len(own)))))
            self._freedom = max(int(own.max()), 1)

    def z_values(self, features: np.ndarray, contrast: np.ndarray) -> np.ndarray:
        """For each feature, the evidence that the contrast between treatments grows with it."""
        terms = (features - features.mean(axis=0)) * (self._given @ contrast)[:, None]
        terms -= self._design @ (self._projection @ terms)
        squares = terms**2
        variances = np.maximum(self._variances @ squares, self._errors**2 @ squares)
        if self._members is not None:
            variances = np.maximum(
                variances, (self._members @ (terms * self._errors[:, None])).var(axis=0) * (self._freedom + 2)
            )
        return self._errors @ terms / np.sqrt(variances + 1e-18 * self._variances.sum() + 1e-300)

    def p_values(self, features: np.ndarray, contrast: np.ndarray) -> np.ndarray:
        return np.maximum(2 * stdtr(self._freedom, -np.abs(self.z_values(features, contrast))), 1e-300)


def _standardized(design: np.ndarray) -> np.ndarray:
    varied = design[:, np.ptp(design, axis=0) > 1e-9 * np.abs(design).max(axis=0)]
    return (varied - varied.mean(axis=0)) / varied.std(axis=0)


def _regressed(design: np.ndarray, outcome: np.ndarray, is_logistic: bool) -> tuple[np.ndarray, np.ndarray]:
    """The fitted values, and their variances up to a factor."""
    if not is_logistic:
        return design @ np.linalg.lstsq(design, outcome)[0], np.ones(len(outcome))
    slopes, ridge = np.zeros(design.shape[1]), 0.01  # which keeps an arm without events finite
    for _ in range(12):
        fitted = expit(design @ slopes)
        curvature = (design.T * fitted * (1 - fitted)) @ design + ridge * np.eye(len(slopes))
        slopes += np.linalg.solve(curvature, design.T @ (outcome - fitted) - ridge * slopes).clip(-2, 2)
    fitted = expit(design @ slopes)
    return fitted, np.maximum(fitted * (1 - fitted), 1e-6)
