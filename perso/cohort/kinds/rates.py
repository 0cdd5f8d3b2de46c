"""A count of events for each unit of time at risk. Its mean, weighted by that time, is a rate."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from perso.cohort.kinds.numbers import Number


@dataclass(frozen=True)
class Rate(Number):
    ratio_name: ClassVar[str] = "Rate ratio"

    @property
    def link(self) -> str:
        return "log"

    def axis(self, name: str) -> str:
        return f"Rate of {name}"

    def level(self, name: str, figure: str) -> str:
        return f"Rate of {name}: {figure}"

    def change(self, name: str, difference: str) -> str:
        return f"a rate of “{name}” {difference}"

    def aim(self, name: str) -> str:
        return f"rate of {name}"

    def n_events(self, values: np.ndarray, arms: np.ndarray) -> float:
        return round(self.event_share * len(values))
