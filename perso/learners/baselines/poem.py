"""POEM and its self-normalized form (Swaminathan and Joachims 2015), with imputed propensities."""

import warnings
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import softmax
from sklearn.exceptions import ConvergenceWarning

from perso.cohort.numeric import NumericDesign, centres_and_scales
from perso.cohort.observations import Observations
from perso.errors import InputError, check_choice
from perso.learners.base import Learner, seed_from
from perso.runtime import progress
from perso.runtime.logistic import logistic, tuned_logistic
from perso.runtime.parallel import without_library_threads
from perso.scores.cross_fitting import make_folds
from perso.scores.scores import Scores

_VARIANCE_PENALTIES = (0.3, 2.0)  # in standard errors of the estimated risk
_RIDGES = (1e-2, 1e-3, 1e-4)
_CLIP_MULTIPLES = (1, 10)
_PROPENSITY_FOLDS = 3


class Log(NamedTuple):
    """Past decisions, as if a known random policy had made them."""

    features: np.ndarray
    arms: np.ndarray
    loss: np.ndarray  # from -1 to 0, so that avoiding every logged treatment is never the best policy
    chances: np.ndarray  # of the treatment given

    def take(self, rows: np.ndarray) -> "Log":
        return Log(*(each[rows] for each in self))


def penalized_risk(
    flat: np.ndarray, log: Log, clip: float, self_normalized: bool, variance_penalty: float, ridge: float
) -> tuple[float, np.ndarray]:
    """The objective for a softmax policy's weights, and its gradient."""
    n_rows, rows = len(log.arms), np.arange(len(log.arms))
    policy = softmax(log.features @ flat.reshape(log.features.shape[1], -1), axis=1)
    unclipped = policy[rows, log.arms] / log.chances
    weights = np.minimum(unclipped, clip)
    # ``slopes`` and ``error_slopes`` are derivatives in each row's weight.
    if self_normalized:
        total = weights.sum() + 1e-12
        risk = weights @ log.loss / total
        slopes = (log.loss - risk) / total
        error = np.sqrt(((weights * slopes) ** 2).sum() + 1e-18)
        error_slopes = (weights * slopes**2 - slopes * (weights**2 @ slopes) / total) / error - error / total
    else:
        risk, slopes = weights @ log.loss / n_rows, log.loss / n_rows
        deviations = (weights * log.loss - risk) / n_rows
        error = np.sqrt(deviations @ deviations + 1e-18)
        error_slopes = deviations * slopes / error
    pull = (slopes + variance_penalty * error_slopes) * weights * (unclipped < clip)
    policy[rows, log.arms] -= 1
    gradient = -(log.features.T @ (pull[:, None] * policy)).ravel() + 2 * ridge * flat
    return float(risk + variance_penalty * error + ridge * flat @ flat), gradient


class ImputedPOEM(Learner):
    """A linear softmax policy that minimizes a weighted risk plus its standard error (IPOEM, INPOEM).

    Weights are clipped at a multiple of the ratio of the propensities' 90th and 10th percentiles (at
    least the number of treatments). The multiple and the penalties are tuned on a quarter of the rows.
    ``predict`` gives the policy's likeliest treatment.

    Parameters
    ----------
    self_normalized : bool, default=False
        False is IPOEM, and True is INPOEM.
    propensity : "l1" or "logistic", default="l1"
        Cross-validated L1 multinomial regression, or a barely penalized one.
    higher_is_better : bool, default=False
    random_state : int, default=0
    """

    def __init__(
        self,
        *,
        self_normalized: bool = False,
        propensity: str = "l1",
        higher_is_better: bool = False,
        random_state: Any = 0,
    ) -> None:
        self.self_normalized = self_normalized
        self.propensity = propensity
        self.higher_is_better = higher_is_better
        self.random_state = random_state

    def _learn(self, data: Observations, scores: Scores | None) -> None:
        check_choice("propensity", self.propensity, ["l1", "logistic"])
        if np.bincount(data.arms).min() < _PROPENSITY_FOLDS:
            raise InputError(f"Each treatment needs at least {_PROPENSITY_FOLDS} patients.")
        seed, self._design = seed_from(self.random_state), NumericDesign.learn(data.frame)
        self._centres, self._scales = centres_and_scales(self._design.matrix(data.frame))
        features, loss = self._features(data.frame), (data.loss - data.loss.max()) / (np.ptp(data.loss) or 1)
        with without_library_threads():
            chances = _imputed_chances(features[:, 1:], data.arms, self.propensity, seed)
            log = Log(features, data.arms, loss, chances)
            held_out = make_folds(data.arms, seed, n_folds=4) == 0
            options, risks = list(product(_VARIANCE_PENALTIES, _RIDGES, _CLIP_MULTIPLES)), []
            for number, option in enumerate(options):
                progress.report(number / len(options))
                risks.append(
                    _risk_of_choices(self._trained(log.take(~held_out), data.n_arms, *option), log, held_out)
                )
            self._weights = self._trained(log, data.n_arms, *options[np.argmin(risks)])

    def _trained(
        self, log: Log, n_arms: int, variance_penalty: float, ridge: float, multiple: int
    ) -> np.ndarray:
        clip = multiple * max(np.divide(*np.percentile(log.chances, [90, 10])), n_arms)
        # The ridge follows the loss's spread, which an outlier's range would otherwise shrink to nothing.
        settings = (log, clip, self.self_normalized, variance_penalty, ridge * log.loss.std())
        start = np.zeros(log.features.shape[1] * n_arms)
        found = minimize(penalized_risk, start, settings, "L-BFGS-B", jac=True, options={"maxiter": 150})
        return found.x.reshape(-1, n_arms)

    def _features(self, frame: pd.DataFrame) -> np.ndarray:
        scaled = (self._design.matrix(frame) - self._centres) / self._scales
        return np.column_stack([np.ones(len(frame)), scaled])

    def prescribe(self, frame: pd.DataFrame) -> np.ndarray:
        return self.treatments_[(self._features(frame) @ self._weights).argmax(axis=1)]


def _risk_of_choices(weights: np.ndarray, log: Log, rows: np.ndarray) -> float:
    own = log.take(rows)
    followed = (own.features @ weights).argmax(axis=1) == own.arms
    return float(np.mean(followed * (own.loss - own.loss.mean()) / own.chances))


def _imputed_chances(features: np.ndarray, arms: np.ndarray, kind: str, seed: int) -> np.ndarray:
    lasso = tuned_logistic(
        np.geomspace(1, 30, 5) / np.sqrt(len(arms)),
        l1_ratio=1.0,
        solver="saga",
        cv=_PROPENSITY_FOLDS,
        tol=1e-2,
        max_iter=30,
        random_state=seed,
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        model = (lasso if kind == "l1" else logistic(C=100, max_iter=1000)).fit(features, arms)
    return model.predict_proba(features)[np.arange(len(arms)), arms].clip(1e-3)
