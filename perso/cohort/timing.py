"""What a time to an event holds beyond its one number for each patient."""

from dataclasses import dataclass, replace

import numpy as np


@dataclass(frozen=True, eq=False)
class Timing:
    name: str  # of having had the event by the horizon
    # (rows, 3): the time; 1 for the event, 2 for a competing one or else 0; the time of entry.
    history: np.ndarray
    # (rows, times): a number whose mean is the share with the event by each even step.
    incidence: np.ndarray

    def take(self, rows: np.ndarray) -> "Timing":
        return replace(self, history=self.history[rows], incidence=self.incidence[rows])
