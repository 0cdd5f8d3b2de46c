"""Outcomes and gains in a clinician's words."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from perso.cohort.observations import Observations
from perso.errors import listed
from perso.evidence.estimate import Estimate
from perso.guideline.figures import figure, figure_and_interval, precision_for


def n_rarer(data: Observations, rows: np.ndarray) -> float:
    """The patients with the rarer of two outcomes, or with the event that is timed."""
    if censored := data.censored:
        n_events = round(censored.event_share * len(rows))
        return min(n_events, len(rows) - n_events) if censored.is_rate else n_events
    # An event keeps its two values within each arm when costs are added.
    parts = [
        np.unique_counts(data.loss[rows][data.arms[rows] == arm]).counts for arm in np.unique(data.arms[rows])
    ]
    if max(map(len, parts)) > 2 or (data.doses is not None and not data.is_rate):
        return math.inf
    if data.is_rate:
        return int(min((data.loss[rows] == 0).sum(), (data.loss[rows] != 0).sum()))
    return sum(int(counts.min()) for counts in parts if len(counts) == 2)


@dataclass(frozen=True)
class Units:
    name: str
    is_event: bool
    higher_is_better: bool

    @classmethod
    def of(cls, data: Observations, name: object) -> "Units":
        return cls(str(name or "outcome"), data.is_rate, data.sign < 0)

    @property
    def scale(self) -> float:
        return 100.0 if self.is_event else 1.0

    @property
    def axis(self) -> str:
        return f"{self.name}, per 100 patients" if self.is_event else f"Mean {self.name}"

    def parts(self, estimate: Estimate) -> tuple[str, str]:
        """The figure and its interval."""
        return figure_and_interval(estimate.estimate, estimate.low, estimate.high, self.is_event)

    def with_interval(self, estimate: Estimate) -> str:
        return "{} ({})".format(*self.parts(estimate))

    def amount(self, value: float) -> str:
        return figure(self.scale * value) + (" per 100 patients" if self.is_event else "")

    def levels(self, by_name: Mapping[str, Estimate], like: Estimate | None = None) -> str:
        """Such as "died: 18 in 100 with A, and 39 with B". Each key says with what."""
        widest = like or max(by_name.values(), key=lambda each: each.high - each.low)
        digits = precision_for(self.scale * widest.low, self.scale * widest.high)
        (first, how), *others = (
            (figure(self.scale * each.estimate, digits), name) for name, each in by_name.items()
        )
        start = f"{self.name}: {first} in 100" if self.is_event else f"Mean {self.name}: {first}"
        return listed([f"{start} {how}", *(f"{value} {how}" for value, how in others)], "and")

    def difference(self, gain: Estimate, is_brief: bool = False) -> str:
        """Such as "21 fewer (95% interval 14 to 28)" or "1 fewer (95% interval 3 fewer to 1 more)"."""
        down, up = ("fewer", "more") if self.is_event else ("lower", "higher")
        good, bad = (up, down) if self.higher_is_better else (down, up)
        size, own, other = (gain, good, bad) if gain.estimate >= 0 else (-gain, bad, good)
        digits = precision_for(self.scale * size.low, self.scale * size.high)
        value, low, high = (
            figure(self.scale * abs(each), digits) for each in (size.estimate, size.low, size.high)
        )
        interval = f"{low} to {high}" if size.low >= 0 else f"{high} {own} to {low} {other}"
        return f"{value} {own} ({'95% interval ' * (not is_brief)}{interval})"

    def change(self, gain: Estimate) -> str:
        """The same, with the outcome named."""
        if self.is_event:
            return f"{self.difference(gain)} of 100 patients with “{self.name}”"
        return f"a mean “{self.name}” {self.difference(gain)}"
