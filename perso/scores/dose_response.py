"""Outcome models that are smooth in the dose u, and let the best dose move with the covariates x.

    tilted:   b(x) + h(u) + t(x) u + q(x) u²
    shifted:  b(x) + h(u - s(x))

b, t, q and s are linear, and h is a spline of any shape. The first suits a response that is steeper for some
patients; the second, one curve that lies further along for some. Both are fitted by penalized least squares, the
second by Gauss-Newton steps. Each coefficient's penalty is learned from the data (MacKay's updates, pulled towards
that of its kind), so that a few columns can count while the rest fade.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_factor, cho_solve

_KNOTS, _ROUNDNESS = np.linspace(-2.4, 2.4, 9), 0.4  # in standard deviations of u
_N_STEPS, _KINSHIP = 9, 3.0  # how many coefficients' worth of say a kind has in each one's penalty
_FREE = 100.0  # a prior variance that is no penalty
_MOST_MOVING = 150  # columns whose effect may depend on the dose


def bends(u: np.ndarray) -> np.ndarray:
    """Rounded corners: their sums are smooth, and straight beyond the outer knots."""
    return np.hypot(u[..., None] - _KNOTS, _ROUNDNESS)


@dataclass(frozen=True, eq=False)
class Doses:
    u: np.ndarray  # standardized
    extra: np.ndarray  # (doses, terms) that never shift: the dose in its own units, and whether it is none

    def take(self, rows: np.ndarray) -> "Doses":
        return Doses(self.u[rows], self.extra[rows])

    @property
    def is_treated(self) -> np.ndarray:
        return 1 - self.extra[:, 1]


Predictor = Callable[[np.ndarray, Doses], np.ndarray]  # from covariates and a dose for each row


class Penalties:
    """Prior variances, by kind of coefficient. Kind -1 is never penalized."""

    def __init__(self, widths: dict[int, int], start: float = 0.02) -> None:
        self._kinds = np.repeat(list(widths), list(widths.values()))
        self._variances, self._noise = np.where(self._kinds < 0, _FREE, start), 1.0

    def solve(self, gram: np.ndarray, products: np.ndarray, total: float, n_rows: int) -> np.ndarray:
        """The coefficients for a target with this sum of squares; and the penalties are updated."""
        factor = cho_factor(gram / self._noise + np.diag(1 / self._variances), check_finite=False)
        covariance = cho_solve(factor, np.eye(len(gram)), check_finite=False)
        weights = covariance @ products / self._noise
        earned = (1 - np.diag(covariance) / self._variances).clip(1e-9, 1)
        unexplained = total - 2 * weights @ products + weights @ gram @ weights
        self._noise = max(unexplained / max(n_rows - earned.sum(), n_rows / 4), 1e-4)
        for kind in set(self._kinds[self._kinds >= 0].tolist()):
            own = self._kinds == kind
            usual = (weights[own] ** 2).sum() / earned[own].sum()
            alone = (weights[own] ** 2 + _KINSHIP * usual / 2) / (earned[own] + _KINSHIP)
            self._variances[own] = np.clip(usual if kind == 0 else alone, 1e-8, _FREE)
        return weights


def ridge(design: np.ndarray, target: np.ndarray, widths: dict[int, int]) -> np.ndarray:
    """The target should have a variance near one."""
    penalties, sums = (
        Penalties(widths),
        (design.T @ design, design.T @ target, float(target @ target), len(target)),
    )
    return [penalties.solve(*sums) for _ in range(_N_STEPS)][-1]


def _moving(x: np.ndarray) -> np.ndarray:
    return np.sort(np.argsort(-x.std(axis=0).round(2), kind="stable")[:_MOST_MOVING])


def _curve(doses: Doses, u: np.ndarray) -> np.ndarray:
    """Five kinds of column: a level, two that never shift, the dose, and its bends."""
    treated = doses.is_treated[:, None]
    return np.column_stack([np.ones(len(u)), doses.extra, treated * u[:, None], treated * bends(u)])


def tilted(x: np.ndarray, doses: Doses, y: np.ndarray) -> Predictor:
    moving, has_untreated = _moving(x), not doses.is_treated.all()

    def design(x: np.ndarray, doses: Doses) -> np.ndarray:
        u, treated = doses.u.clip(-3, 3), doses.is_treated
        terms = [treated * u, treated * (u**2 - 1) / 2]
        if has_untreated:
            terms.append(treated - 0.5)
        return np.hstack([_curve(doses, doses.u), x, *(x[:, moving] * term[:, None] for term in terms)])

    widths = {-1: 4, 0: len(_KNOTS), 1: x.shape[1]} | dict.fromkeys(range(2, 4 + has_untreated), len(moving))
    weights = ridge(design(x, doses), y, widths)
    return lambda x, doses: design(x, doses) @ weights


def shifted(x: np.ndarray, doses: Doses, y: np.ndarray) -> Predictor:
    moving, n_curve = _moving(x), 4 + len(_KNOTS)
    penalties = Penalties({-1: 4, 0: len(_KNOTS), 1: x.shape[1], 2: len(moving)})
    shifts, own = np.zeros(len(moving)), x[:, moving]
    weights = ridge(np.hstack([_curve(doses, doses.u), x]), y, {-1: 4, 0: len(_KNOTS), 1: x.shape[1]})
    for step in range(_N_STEPS + 1):
        u = doses.u - own @ shifts
        slope = doses.is_treated * (weights[3] + (u[:, None] - _KNOTS) / bends(u) @ weights[4:n_curve])
        # The last step only fits the curve to the shifts as they stand.
        design = np.hstack([_curve(doses, u), x, -slope[:, None] * own * (step < _N_STEPS)])
        target = y + design[:, -len(moving) :] @ shifts
        weights = penalties.solve(design.T @ design, design.T @ target, float(target @ target), len(y))
        shifts += 0.8 * (weights[-len(moving) :] - shifts) * (step < _N_STEPS)
    return lambda x, doses: (
        np.hstack([_curve(doses, doses.u - x[:, moving] @ shifts), x]) @ weights[: -len(moving)]
    )
