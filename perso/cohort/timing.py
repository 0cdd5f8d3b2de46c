"""What a time to an event holds beyond its one number for each patient."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

_TIMING = "perso timing"


@dataclass(frozen=True, eq=False)
class Timing:
    name: str  # of having had the event by the horizon
    horizon: float
    # (rows, 3): the time; 1 for the event, 2 for a competing one or else 0; the time of entry. NaN if not recorded.
    history: np.ndarray
    # (rows, times): a number whose mean is the share with the event by each even step.
    incidence: np.ndarray

    def take(self, rows: np.ndarray) -> "Timing":
        return replace(self, history=self.history[rows], incidence=self.incidence[rows])

    @property
    def has_competing_event(self) -> bool:
        return bool(((self.history[:, 1] == 2) & (self.history[:, 0] <= self.horizon)).any())

    @property
    def has_later_events(self) -> bool:
        return bool(((self.history[:, 1] == 1) & (self.history[:, 0] > self.horizon)).any())

    @property
    def to_horizon(self) -> np.ndarray:
        """The history, had follow-up ended there. A patient with none recorded is never at risk."""
        times, ends, entries = np.nan_to_num(self.history, neginf=-np.inf).T
        return np.column_stack([times.clip(max=self.horizon), ends * (times <= self.horizon), entries])


class _Attached(str):
    """It passes for text, since pandas writes attrs to Parquet as JSON."""

    outcome: pd.Series
    timing: Timing

    def __deepcopy__(self, memo: Any) -> Self:
        """Pandas copies attrs at every step."""
        return self


def attach(timing: Timing, y: pd.Series) -> None:
    attached = _Attached(timing.name)
    attached.outcome = y.copy()
    attached.timing = timing
    y.attrs[_TIMING] = attached


def timing_of(y: Any) -> Timing | None:
    """For an outcome that ``attach`` was given, or some of its rows. None once its values have been changed."""
    attached = getattr(y, "attrs", {}).get(_TIMING)
    if not isinstance(attached, _Attached) or y.ndim != 1:
        return None
    whole = attached.outcome
    if np.array_equal(whole, y):
        return attached.timing
    if not whole.index.is_unique:
        return None
    rows = whole.index.get_indexer(y.index)
    is_part = (rows >= 0).all() and np.array_equal(whole.iloc[rows], y)
    return attached.timing.take(rows) if is_part else None
