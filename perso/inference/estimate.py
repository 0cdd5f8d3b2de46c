"""A figure with its 95% interval."""

from dataclasses import dataclass

import numpy as np
from scipy.stats import t as student

Z_95 = 1.959964


@dataclass(frozen=True)
class Estimate:
    """A figure in the outcome's units, with the ends of its 95% interval."""

    estimate: float
    low: float
    high: float

    @classmethod
    def around(cls, value: float, standard_error: float) -> "Estimate":
        margin = Z_95 * standard_error
        # Adding zero turns a negative zero into a plain one.
        return cls(float(value) + 0.0, float(value - margin) + 0.0, float(value + margin) + 0.0)

    def __neg__(self) -> "Estimate":
        return Estimate(0.0 - self.estimate, 0.0 - self.high, 0.0 - self.low)

    def within(self, least: float, most: float) -> "Estimate":
        """Cut to what is possible."""
        return Estimate(*(min(max(each, least), most) + 0.0 for each in (self.estimate, self.low, self.high)))


def widening(terms: np.ndarray, groups: np.ndarray | None) -> float:
    """The factor on the standard error of the terms' mean when a group's rows are not independent.

    It includes Student's allowance for few groups, and never narrows an interval below that for separate rows.
    """
    if groups is None:
        return 1.0
    deviations, (_, own, sizes) = (
        terms - terms.mean(),
        np.unique(groups, return_inverse=True, return_counts=True),
    )
    if len(sizes) < 2:
        return np.inf
    # A large group pulls the mean towards itself, and so seems nearer to it than it is.
    clustered = (np.bincount(own, deviations) ** 2 / (1 - sizes / len(terms))).sum()
    ratio = clustered / (deviations @ deviations) if deviations.any() else 1.0
    return float(np.sqrt(max(ratio, 1.0)) * student.ppf(0.975, len(sizes) - 1) / Z_95)
