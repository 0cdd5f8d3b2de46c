"""How strong an unrecorded confounder would have to be to erase an advantage.

A confounder that explains a share r of the outcome's remaining variance, and the same share of the
variance of the weights, moves a doubly robust estimate by at most

    sd(residual) * rms(weights) * r / sqrt(1 - r)

which follows from the Cauchy-Schwarz inequality. The robustness of an advantage is the r at which that equals it.
"""

from collections.abc import Sequence

import numpy as np

from perso.answer.standing import Standing
from perso.inference.estimate import Estimate


def robustness(standings: Sequence[Standing]) -> float:
    """Of the advantages of several groups, taken together."""
    sizes = [len(each.outcomes.rows) for each in standings]
    gain = np.average([each.advantage.estimate for each in standings], weights=sizes)
    variances = [
        each.outcomes.scores.contrast_variances(each.outcomes.rows, each.arm, each.rival).mean()
        for each in standings
    ]
    return float(2 / (1 + np.sqrt(1 + 4 * np.average(variances, weights=sizes) / gain**2)))


def e_values(ratio: Estimate) -> tuple[float, float]:
    """The risk ratios with both treatment and outcome that would explain a ratio, and its nearer limit, away.

    VanderWeele and Ding (2017).
    """

    def of(value: float) -> float:
        far = max(value, 1 / value) if value > 0 else np.inf
        return float(far + np.sqrt(far * (far - 1)))

    return of(ratio.estimate), of(min(max(1.0, ratio.low), ratio.high))


def covariate_strengths(standardized: np.ndarray, given: np.ndarray, loss: np.ndarray) -> np.ndarray:
    """Each recorded covariate on the scale of ``robustness``. ``given`` has an indicator for each arm."""
    on_outcome = _partial_r2(np.hstack([standardized, given[:, 1:]]), loss[:, None])[
        : standardized.shape[1], 0
    ]
    return np.sqrt(on_outcome * _partial_r2(standardized, given).max(axis=1))


def _partial_r2(design: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """For each column and target, the share of what the other columns leave unexplained that it explains."""
    design, targets = design - design.mean(axis=0), targets - targets.mean(axis=0)
    inverse = np.linalg.pinv(design.T @ design, hermitian=True, rcond=1e-10)
    slopes = inverse @ design.T @ targets
    explained = slopes**2 / np.maximum(np.diag(inverse), 1e-300)[:, None]
    return explained / np.maximum(explained + ((targets - design @ slopes) ** 2).sum(axis=0), 1e-300)
