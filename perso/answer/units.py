"""Outcomes and gains in a clinician's words."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import astuple, dataclass, replace

from perso.cohort.kinds.numbers import Number
from perso.cohort.observations import Observations
from perso.errors import listed
from perso.guideline.figures import figure, precision_for
from perso.inference.estimate import Estimate


@dataclass(frozen=True)
class Units:
    name: str
    kind: Number
    higher_is_better: bool
    precision: float | None = None  # that all its figures share; otherwise each has what suits it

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

    def parts(self, estimate: Estimate, like: Estimate | None = None) -> tuple[str, str]:
        """The figure and its interval, with the decimals that suit ``like``."""
        digits = self._precision(like or estimate)
        value, low, high = (figure(self.scale * each, digits) for each in astuple(estimate))
        return value, f"{low} to {high}"

    def with_interval(self, estimate: Estimate, like: Estimate | None = None) -> str:
        return "{} ({})".format(*self.parts(estimate, like))

    def gain(self, gain: Estimate) -> str:
        """Such as "42 days (18 to 65)"."""
        value, interval = self.parts(gain)
        return f"{self.kind.with_unit(value)} ({interval})"

    def alike(self, estimates: Iterable[Estimate]) -> "Units":
        """For figures that are read together: all have the decimals that the finest needs."""
        needed = (self.precision, *map(self._suiting, estimates))
        return replace(
            self, precision=min((each for each in needed if each and each < math.inf), default=None)
        )

    def _precision(self, like: Estimate) -> float:
        return self.precision or self._suiting(like)

    def _suiting(self, like: Estimate) -> float:
        return precision_for(self.scale * like.low, self.scale * like.high)

    def amount(self, value: float) -> str:
        return self.kind.amount(figure(self.scale * value))

    def levels(self, by_name: Mapping[str, Estimate], like: Estimate | None = None) -> str:
        """Such as "died: 18 in 100 with A, and 39 with B". Each key says with what."""
        widest = like or max(by_name.values(), key=lambda each: each.high - each.low)
        digits = self._precision(widest)
        (first, how), *others = (
            (figure(self.scale * each.estimate, digits), name) for name, each in by_name.items()
        )
        start = self.kind.level(self.name, first)
        return listed([f"{start} {how}", *(f"{value} {how}" for value, how in others)], "and")

    def difference(
        self, gain: Estimate, is_brief: bool = False, like: Estimate | None = None, than: str = ""
    ) -> str:
        """Such as "21 fewer (95% interval 14 to 28)" or "2 days more than with A (1 less to 5 more)"."""
        down, up = self.kind.less_and_more
        change, digits = gain if self.higher_is_better else -gain, self._precision(like or gain)
        value, low, high = (figure(self.scale * abs(each), digits) for each in astuple(change))
        if change.low < 0 < change.high:
            interval = f"{low} {down} to {high} {up}"
        else:
            interval = f"{low} to {high}" if change.low >= 0 else f"{high} to {low}"
        if not is_brief:
            interval = f"95% interval {interval}"
        way = up if change.estimate > 0 else down
        return f"{self.kind.with_unit(value)} {way}{f' than {than}' if than else ''} ({interval})"

    def change(self, gain: Estimate) -> str:
        """The same, with the outcome named."""
        return self.kind.change(self.name, self.difference(gain))
