"""A time without an event, or lost to one, up to a horizon."""

from dataclasses import dataclass

from perso.cohort.kinds.numbers import Number


@dataclass(frozen=True)
class Time(Number):
    @property
    def link(self) -> str:
        """A share of the horizon is bounded, as a risk is."""
        return "logit"
