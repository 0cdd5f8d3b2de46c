"""Every figure is a weighted mean, or a function of some. So its error is a sum over independent units.

Each unit's part in that sum is its influence value. A unit is a row, or a cluster of rows. The variance is the sum of
their squares, whatever the figure, so intervals, contrasts, clusters and sampling weights are written once, here.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.special import fdtrc, ndtr, ndtri, stdtr, stdtrit

from perso.inference.estimate import Z_95, Estimate
from perso.inference.thresholds import THRESHOLDS


def sums_by(parts: np.ndarray, values: np.ndarray, factors: np.ndarray | None = None) -> np.ndarray:
    """The rows of ``values``, each times its factor, summed within parts that are numbered from zero."""
    entries = np.ones(len(parts)) if factors is None else factors
    adding = sparse.csr_array((entries.astype(values.dtype), (parts, np.arange(len(parts)))))
    return adding @ values


@dataclass(frozen=True, eq=False)
class Influence:
    """Several figures from the same patients."""

    estimates: np.ndarray
    values: np.ndarray  # (units, figures)
    units: np.ndarray  # distinct and rising, so that figures from different patients can be joined

    @classmethod
    def joined(cls, parts: Sequence["Influence"]) -> "Influence":
        estimates = np.concatenate([part.estimates for part in parts])
        if all(np.array_equal(part.units, parts[0].units) for part in parts):
            return cls(estimates, np.hstack([part.values for part in parts]), parts[0].units)
        units = np.unique(np.concatenate([part.units for part in parts]))
        values, start = np.zeros((len(units), len(estimates))), 0
        for part in parts:
            end = start + len(part.estimates)
            values[np.searchsorted(units, part.units), start:end] = part.values
            start = end
        return cls(estimates, values, units)

    def __getitem__(self, places: Any) -> "Influence":
        places = np.atleast_1d(places)
        return Influence(self.estimates[places], self.values[:, places], self.units)

    def __add__(self, other: "Influence") -> "Influence":
        """Figure by figure. A single figure goes with each of several."""
        both, n_own = Influence.joined([self, other]), len(self.estimates)
        estimates = both.estimates[:n_own] + both.estimates[n_own:]
        return Influence(estimates, both.values[:, :n_own] + both.values[:, n_own:], both.units)

    def __mul__(self, factor: Any) -> "Influence":
        return Influence(self.estimates * factor, self.values * factor, self.units)

    def __sub__(self, other: "Influence") -> "Influence":
        return self + other * -1.0

    def shifted(self, amounts: Any) -> "Influence":
        return replace(self, estimates=self.estimates + amounts)

    def mixed(self, contrasts: np.ndarray) -> "Influence":
        """``contrasts`` has a column for each new figure."""
        return Influence(self.estimates @ contrasts, self.values @ contrasts, self.units)

    @cached_property
    def errors(self) -> np.ndarray:
        if len(self.units) < 2:
            return np.full(len(self.estimates), np.inf)
        return np.sqrt((self.values**2).sum(axis=0))

    @cached_property
    def freedom(self) -> np.ndarray:
        """Satterthwaite's degrees of freedom for a sandwich variance (Pan and Wall 2002).

        They are few where a few units carry the variance: few clusters, large weights or rare events.
        """
        n_units = len(self.units)
        shares = (self.values / np.maximum(self.errors, 1e-150)) ** 2
        unevenness = (shares**2).sum(axis=0) - 1 / max(n_units, 1)
        return np.clip(2 / np.maximum(unevenness, 1e-12), 1, max(n_units - 1, 1))

    @cached_property
    def margins(self) -> np.ndarray:
        """Half the width of each 95% interval."""
        return self.errors * stdtrit(self.freedom, 1 - THRESHOLDS.shown / 2)

    @cached_property
    def z_values(self) -> np.ndarray:
        """Against zero, as the normal deviates with the same p-values."""
        ratios = self.estimates / np.maximum(self.errors, 1e-150)
        return -np.sign(ratios) * ndtri(np.maximum(stdtr(self.freedom, -np.abs(ratios)), 1e-300))

    @property
    def p_values(self) -> np.ndarray:
        return 2 * ndtr(-np.abs(self.z_values))

    def estimate(self, place: int = 0) -> Estimate:
        return Estimate.around(self.estimates[place], self.margins[place] / Z_95)

    def covariance_with(self, other: "Influence") -> np.ndarray:
        _, own, others = np.intersect1d(self.units, other.units, assume_unique=True, return_indices=True)
        return self.values[own].T @ other.values[others]

    def ratio(self, top: int, bottom: int) -> Estimate | None:
        """By Fieller's (1954) method, so that it excludes one just when the difference excludes zero."""
        pair, difference = self[[top, bottom]], self[top] - self[bottom]
        critical = stdtrit(difference.freedom[0], 1 - THRESHOLDS.shown / 2)
        (c, b), (_, a) = np.outer(pair.estimates, pair.estimates) - critical**2 * pair.values.T @ pair.values
        if not (a > 0 and b**2 > a * c and len(self.units) > 1):
            return None
        reach = np.sqrt(b**2 - a * c)
        value = pair.estimates[0] / pair.estimates[1]
        return Estimate(float(value), max(0.0, float((b - reach) / a)), float((b + reach) / a))

    def wald_p_value(self) -> float:
        """That every figure is zero."""
        covariance = self.values.T @ self.values
        rank = np.linalg.matrix_rank(covariance, hermitian=True)
        if not rank:
            return np.nan
        statistic = self.estimates @ np.linalg.pinv(covariance, hermitian=True) @ self.estimates
        return float(fdtrc(rank, self.freedom.min(), statistic / rank))


@dataclass(frozen=True, eq=False)
class Sample:
    """How the rows were drawn."""

    weights: np.ndarray
    clusters: np.ndarray | None = None

    def units_of(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The distinct units of some rows, and each row's place among them."""
        return np.unique_inverse(rows if self.clusters is None else self.clusters[rows])

    def mean(self, values: np.ndarray, rows: np.ndarray, weights: np.ndarray | None = None) -> Influence:
        """Of each column of ``values``, which like any further ``weights`` has a row for each of ``rows``."""
        values = np.asarray(values, dtype=float).reshape(len(rows), -1)
        shares = self.weights[rows, None] * (1.0 if weights is None else weights.reshape(len(rows), -1))
        shares = shares / np.maximum(shares.sum(axis=0), 1e-300)
        means = (shares * values).sum(axis=0)
        parts, (units, places) = shares * (values - means), self.units_of(rows)
        if self.clusters is not None or (np.diff(rows) <= 0).any():
            parts, shares = sums_by(places, parts), sums_by(places, shares)
        # A unit pulls the mean towards itself, and so seems nearer to it than it is (Bell and McCaffrey 2002).
        return Influence(means, parts / np.sqrt(np.maximum(1 - shares, 1e-9)), units)

    def summed(self, estimates: np.ndarray, values: np.ndarray, rows: np.ndarray) -> Influence:
        """For figures whose influence values are known row by row."""
        units, places = self.units_of(rows)
        return Influence(estimates, sums_by(places, values), units)


def two_more_patients(shares: np.ndarray, sizes: np.ndarray) -> Influence:
    """What one more patient with the event, and one without, add to each share's error (Agresti and Caffo 2000).

    Without them, a small group in which nobody had the event would seem to be known exactly.
    """
    values = np.vstack([np.diag(shares / (sizes + 2)), np.diag((shares - 1) / (sizes + 2))])
    return Influence(np.zeros(len(shares)), values, np.arange(-len(values), 0))
