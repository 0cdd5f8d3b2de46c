"""A figure with its 95% interval."""

from dataclasses import dataclass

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
