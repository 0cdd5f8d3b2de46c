"""An outcome that a patient has or has not, whose mean is a share of patients."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from perso.cohort.kinds.numbers import Number


@dataclass(frozen=True)
class Event(Number):
    floor: float = 0.0
    ceiling: float = 1.0

    is_share: ClassVar[bool] = True
    scale: ClassVar[float] = 100.0
    ratio_name: ClassVar[str] = "Risk ratio"

    @property
    def link(self) -> str:
        return "logit"

    @property
    def less_and_more(self) -> tuple[str, str]:
        return "fewer", "more"

    def amount(self, figure: str) -> str:
        return f"{figure} per 100 patients"

    def heading(self, title: str) -> str:
        return f"{title} per 100 patients"

    def axis(self, name: str) -> str:
        return f"{name}, per 100 patients"

    def level(self, name: str, figure: str) -> str:
        return f"{name}: {figure} in 100"

    def change(self, name: str, difference: str) -> str:
        return f"{difference} of 100 patients with “{name}”"

    def aim(self, name: str) -> str:
        return f"rate of {name}"

    def n_events(self, values: np.ndarray, arms: np.ndarray) -> float:
        """The rarer of the two outcomes."""
        count = round(self.event_share * len(values)) if self.is_imputed else np.count_nonzero(values)
        return min(int(count), len(values) - int(count))
