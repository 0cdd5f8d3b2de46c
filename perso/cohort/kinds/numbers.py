"""An outcome that is a measurement. Every other kind of outcome answers the same questions."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd

from perso.errors import InputError


@dataclass(frozen=True)
class Number:
    floor: float = -math.inf  # of a mean
    ceiling: float = math.inf
    # Whether a patient's number also stands in for what was not seen, so that only means make sense.
    is_imputed: bool = False
    event_share: float = math.nan  # seen by the horizon, where the numbers no longer show it
    unit: str = ""  # such as "days", where it is known

    is_share: ClassVar[bool] = False  # of patients
    scale: ClassVar[float] = 1.0  # for display
    ratio_name: ClassVar[str] = ""  # empty if a ratio of two means is not worth giving

    @property
    def link(self) -> str:
        """The scale on which one effect for all is the natural null: "identity", "logit" or "log"."""
        return "identity"

    @property
    def less_and_more(self) -> tuple[str, str]:
        return ("less", "more") if self.unit else ("lower", "higher")

    def with_unit(self, figure: str) -> str:
        unit = self.unit.removesuffix("s") if figure.lstrip("−") == "1" else self.unit
        return f"{figure} {unit}".rstrip()

    def amount(self, figure: str) -> str:
        """Where nothing beside it says what is measured."""
        return self.with_unit(figure)

    def heading(self, title: str) -> str:
        """Over bare amounts, as of an axis."""
        return f"{title}, in {self.unit}" if self.unit else title

    def axis(self, name: str) -> str:
        return f"Mean {name}"

    def level(self, name: str, figure: str) -> str:
        return f"Mean {name}: {figure}"

    def change(self, name: str, difference: str) -> str:
        return f"{difference} in the mean of “{name}”" if self.unit else f"a mean “{name}” {difference}"

    def aim(self, name: str) -> str:
        return f"mean of {name}"

    def n_events(self, values: np.ndarray, arms: np.ndarray) -> float:
        """The events that precision rests on; infinite if it rests on none."""
        if self.is_imputed:
            return round(self.event_share * len(values))
        # An event keeps its two values within each arm when costs are added.
        parts = [np.unique_counts(values[arms == arm]).counts for arm in np.unique(arms)]
        if max(map(len, parts)) != 2:
            return math.inf
        return sum(int(counts.min()) for counts in parts if len(counts) == 2)


def finite_numbers(name: str, given: pd.Series) -> np.ndarray:
    try:
        numbers = given.to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be numbers. For an event, pass column == 'its label'.") from error
    if unusable := int((~np.isfinite(numbers)).sum()):
        raise InputError(f"{name} is missing or infinite in {unusable} row(s). Leave those rows out.")
    return numbers
