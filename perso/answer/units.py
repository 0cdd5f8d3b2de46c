"""Outcomes and gains in a clinician's words."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from perso.cohort.kinds.numbers import Number
from perso.cohort.observations import Observations
from perso.errors import listed
from perso.guideline.figures import figure, figure_and_interval, precision_for
from perso.inference.estimate import Estimate


def n_rarer(data: Observations, rows: np.ndarray) -> float:
    return data.outcome.n_events(data.loss[rows], data.arms[rows])


@dataclass(frozen=True)
class Units:
    name: str
    kind: Number
    higher_is_better: bool

    @classmethod
    def of(cls, data: Observations, name: object) -> "Units":
        return cls(str(name or "outcome"), data.outcome, data.sign < 0)

    @property
    def scale(self) -> float:
        return self.kind.scale

    @property
    def is_event(self) -> bool:
        return self.kind.is_share

    @property
    def axis(self) -> str:
        return self.kind.axis(self.name)

    def parts(self, estimate: Estimate) -> tuple[str, str]:
        """The figure and its interval."""
        return figure_and_interval(estimate.estimate, estimate.low, estimate.high, self.is_event)

    def with_interval(self, estimate: Estimate) -> str:
        return "{} ({})".format(*self.parts(estimate))

    def amount(self, value: float) -> str:
        return figure(self.scale * value) + self.kind.per

    def levels(self, by_name: Mapping[str, Estimate], like: Estimate | None = None) -> str:
        """Such as "died: 18 in 100 with A, and 39 with B". Each key says with what."""
        widest = like or max(by_name.values(), key=lambda each: each.high - each.low)
        digits = precision_for(self.scale * widest.low, self.scale * widest.high)
        (first, how), *others = (
            (figure(self.scale * each.estimate, digits), name) for name, each in by_name.items()
        )
        start = self.kind.level(self.name, first)
        return listed([f"{start} {how}", *(f"{value} {how}" for value, how in others)], "and")

    def difference(self, gain: Estimate, is_brief: bool = False) -> str:
        """Such as "21 fewer (95% interval 14 to 28)" or "1 fewer (95% interval 3 fewer to 1 more)"."""
        down, up = self.kind.less_and_more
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
        return self.kind.change(self.name, self.difference(gain))
