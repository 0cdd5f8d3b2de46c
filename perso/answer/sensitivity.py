"""How strong an unrecorded confounder would have to be to erase an advantage.

A confounder that explains a share r of the outcome's remaining variance, and the same share of the
variance of the weights, moves a doubly robust estimate by at most

    sd(residual) * rms(weights) * r / sqrt(1 - r)

The robustness value of an advantage is the r at which that equals it (Chernozhukov et al. 2022).
"""

from collections.abc import Sequence

import numpy as np

from perso.answer.standing import Standing
from perso.inference.estimate import Estimate


def robustness(standings: Sequence[Standing]) -> float:
    """Of the advantages of several groups, taken together."""
    scores = standings[0].outcomes.scores
    sizes, variances = [len(each.outcomes.rows) for each in standings], []
    for each in standings:
        rows = each.outcomes.rows
        weights = scores.weights[rows, each.arm] - scores.weights[rows, each.rival]
        variances.append(np.mean(scores.residuals[rows] ** 2) * np.mean(weights**2))
    gain = np.average([each.advantage.estimate for each in standings], weights=sizes)
    return robustness_value(float(gain), float(np.average(variances, weights=sizes)))


def robustness_value(gain: float, variance: float) -> float:
    """``variance`` is that of the residuals, times the mean square of the weights."""
    return float(2 * abs(gain) / (abs(gain) + np.sqrt(gain**2 + 4 * variance)))


def e_values(ratio: Estimate) -> tuple[float, float]:
    """The risk ratios with both treatment and outcome that would explain a ratio, and its nearer limit, away.

    VanderWeele and Ding (2017).
    """

    def of(value: float) -> float:
        far = max(value, 1 / value) if value > 0 else np.inf
        return float(far + np.sqrt(far * (far - 1)))

    return of(ratio.estimate), of(min(max(1.0, ratio.low), ratio.high))


def pulls(matrix: np.ndarray, owners: np.ndarray, given: np.ndarray, loss: np.ndarray) -> np.ndarray:
    """Each recorded covariate's pull: the geometric mean of its partial R² with the outcome and with the treatment.

    This is our own yardstick, on the scale of the robustness value. ``owners`` numbers the covariate that each column
    of the matrix comes from, and ``given`` has an indicator for each arm.
    """
    arms = np.full(given.shape[1] - 1, -1)
    on_outcome = partial_r2(np.hstack([matrix, given[:, 1:]]), np.append(owners, arms), loss[:, None])
    return np.sqrt(on_outcome[:, 0] * partial_r2(matrix, owners, given).max(axis=1))


def partial_r2(design: np.ndarray, owners: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """For each covariate and target, the share of what the others leave unexplained that it explains."""
    design, targets = design - design.mean(axis=0), targets - targets.mean(axis=0)
    design /= np.maximum(np.sqrt((design**2).sum(axis=0)), 1e-300)
    # So slight a ridge changes nothing, but that a column which repeats others then adds nothing.
    inverse = np.linalg.inv(design.T @ design + 1e-9 * np.eye(design.shape[1]))
    slopes = inverse @ (design.T @ targets)
    unexplained, shares = ((targets - design @ slopes) ** 2).sum(axis=0), []
    for owner in range(owners.max() + 1):
        own = owners == owner
        explained = (
            (slopes[own] * np.linalg.solve(inverse[np.ix_(own, own)], slopes[own])).sum(axis=0).clip(0)
        )
        shares.append(explained / np.maximum(explained + unexplained, 1e-300))
    return np.array(shares)
