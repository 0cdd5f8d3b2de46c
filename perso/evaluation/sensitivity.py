"""How strong an unmeasured confounder would have to be to erase a gain.

A confounder that explains a share r of the outcome's remaining variance, and the same share of the
variance of the weights, moves a doubly robust estimate by at most

    sd(residual) * rms(weights) * r / sqrt(1 - r)

which follows from the Cauchy-Schwarz inequality. The robustness of a gain is the r at which that equals it.
"""

from dataclasses import dataclass

import numpy as np

from perso.evaluation.estimate import Estimate
from perso.evaluation.policy_value import PolicyValue


@dataclass(frozen=True)
class Robustness:
    to_erase: float
    to_doubt: float  # to bring the interval's lower end to zero


@dataclass(frozen=True)
class Sensitivity:
    over_best_single: Robustness | None  # None where no gain is shown
    over_current_practice: Robustness | None
    strongest_covariate: str
    its_strength: float  # on the same scale


def robustness(gain: float, scale: float) -> float:
    ratio = (gain / scale) ** 2 if scale else np.inf
    return float(2 / (1 + np.sqrt(1 + 4 / ratio)))


def sensitivity(value: PolicyValue, standardized: np.ndarray, names: np.ndarray) -> Sensitivity:
    scores, rows = value.scores, np.arange(len(standardized))
    variances = scores.score_variances[rows, value.advice]
    against_single = (variances + scores.score_variances[rows, value.single]) * (value.advice != value.single)

    def of(gain: Estimate, variances: np.ndarray) -> Robustness | None:
        scale = np.sqrt(variances.mean())
        return (
            Robustness(robustness(gain.estimate, scale), robustness(gain.low, scale))
            if gain.low > 0
            else None
        )

    given = np.eye(scores.data.n_arms)[scores.data.arms]
    on_outcome = _partial_r2(np.hstack([standardized, given[:, 1:]]), scores.data.loss[:, None])[
        : len(names), 0
    ]
    strengths = np.sqrt(on_outcome * _partial_r2(standardized, given).max(axis=1))
    return Sensitivity(
        of(value.gain_over_best_single, against_single),
        of(value.gain_over_current_practice, variances),
        str(names[strengths.argmax()]) if len(names) else "",
        float(strengths.max(initial=0)),
    )


def _partial_r2(design: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """For each column and target, the share of what the other columns leave unexplained that it explains."""
    design, targets = design - design.mean(axis=0), targets - targets.mean(axis=0)
    inverse = np.linalg.pinv(design.T @ design, hermitian=True, rcond=1e-10)
    slopes = inverse @ design.T @ targets
    explained = slopes**2 / np.maximum(np.diag(inverse), 1e-300)[:, None]
    return explained / np.maximum(explained + ((targets - design @ slopes) ** 2).sum(axis=0), 1e-300)
