"""The error of a mean over test patients, some of whom share a match.

Two test patients' figures move together if the same patient, or the same cluster, stands in for both. The variance
counts the products of just those pairs: the dyadic cluster-robust estimator (Aronow, Samii and Assenova 2015), for
any number of treatments. A bootstrap would not do, as it fails for matching (Abadie and Imbens 2008).
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.stats import t as student

from perso.inference.estimate import Estimate
from perso.inference.thresholds import THRESHOLDS


@dataclass(frozen=True)
class Measured:
    """A figure with its standard error, which has these degrees of freedom."""

    value: float
    error: float
    freedom: float

    @property
    def critical(self) -> float:
        return float(student.ppf(1 - THRESHOLDS.shown / 2, self.freedom))

    @property
    def interval(self) -> Estimate:
        margin = self.critical * self.error
        return Estimate(self.value + 0.0, self.value - margin + 0.0, self.value + margin + 0.0)

    @property
    def p_value(self) -> float:
        return float(2 * student.sf(abs(self.value) / self.error, self.freedom)) if self.error else 1.0


@dataclass(frozen=True, eq=False)
class Dependence:
    shares: sparse.csr_array  # (tested, tested): 1 where two share a stand-in, and on the diagonal
    weights: np.ndarray  # they add up to one
    freedom: float

    @classmethod
    def of(cls, stand_ins: np.ndarray, weights: np.ndarray) -> "Dependence":
        """``stand_ins`` is (tested, treatments), and names each one's cluster if there are clusters."""
        n_tested, n_arms = stand_ins.shape
        distinct, own = np.unique(stand_ins.ravel(), return_inverse=True)
        uses = sparse.csr_array((np.ones(own.size), (np.repeat(np.arange(n_tested), n_arms), own)))
        shares = (uses @ uses.T > 0).astype(float)
        n_independent = min(len(distinct), (1 / shares.sum(axis=1)).sum() * n_arms, n_tested)
        return cls(shares, weights / weights.sum(), max(n_independent - 1, 1))

    def mean(self, terms: np.ndarray) -> float:
        return float(self.weights @ terms)

    def measured(self, terms: np.ndarray, least_variance: float = 0.0) -> Measured:
        variance = max(self._covariance(terms[:, None])[0, 0], least_variance)
        return Measured(self.mean(terms), float(np.sqrt(variance)), self.freedom)

    def share(self, part: np.ndarray, whole: np.ndarray, least_variance: float = 0.0) -> Estimate:
        """One mean over another, by Fieller's (1954) method: it excludes zero just when the first mean does."""
        top, bottom = self.measured(part, least_variance), self.mean(whole)
        covariance, squared = self._covariance(np.column_stack([part, whole])), top.critical**2
        value = top.value / bottom
        a = bottom**2 - squared * covariance[1, 1]
        if not a > 0:
            return Estimate(value, -np.inf, np.inf)
        b = top.value * bottom - squared * covariance[0, 1]
        c = top.value**2 - squared * top.error**2
        reach = np.sqrt(max(b**2 - a * c, 0))
        return Estimate(value, min(float((b - reach) / a), value), max(float((b + reach) / a), value))

    def _covariance(self, terms: np.ndarray) -> np.ndarray:
        """Sharing never narrows the first figure's interval below that for independent patients."""
        deviations = self.weights[:, None] * (terms - self.weights @ terms)
        # The mean lies nearer to the terms than the truth does, by the share of pairs that move together.
        apart = 1 - self.weights @ (self.shares @ self.weights)
        if apart < 1e-9:
            return np.full((terms.shape[1],) * 2, np.inf)
        shared = deviations.T @ (self.shares @ deviations) / apart
        independent = deviations.T @ deviations / (1 - self.weights @ self.weights)
        return shared if shared[0, 0] >= independent[0, 0] else independent
