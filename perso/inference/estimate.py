"""A figure with its 95% interval."""

import math
from dataclasses import dataclass

from perso.inference.thresholds import THRESHOLDS

Z_95 = THRESHOLDS.z_shown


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

    @property
    def error(self) -> float:
        """The standard error that a normal interval of this width would have."""
        return (self.high - self.low) / (2 * Z_95)

    def within(self, least: float, most: float) -> "Estimate":
        """Cut to what is possible."""
        return Estimate(*(min(max(each, least), most) + 0.0 for each in (self.estimate, self.low, self.high)))


def wilson(share: float, size: float) -> Estimate:
    """Wilson's (1927) score interval for a share of so many patients."""
    if size <= 0:
        return Estimate(float(share), 0.0, 1.0)
    pull = Z_95**2 / size
    centre = (share + pull / 2) / (1 + pull)
    margin = math.sqrt(pull * share * (1 - share) + pull**2 / 4) / (1 + pull)
    return Estimate(float(share), float(centre - margin), float(centre + margin)).within(0, 1)
