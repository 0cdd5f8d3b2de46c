"""A group's advice and its evidence, however the patients are sorted into groups."""

from dataclasses import dataclass
from typing import Any, NamedTuple

STRENGTHS = GIVE, CONSIDER, EITHER, NO_ADVICE = ("Give", "Consider", "Either", "No advice")
# These say more than a strength can. The first two go with CONSIDER and the reference, the last with NO_ADVICE.
PHRASES = NO_BENEFIT, SMALL_BENEFIT, AVOID = ("No benefit shown", "Small benefit", "Avoid")
KEEPING_USUAL_CARE = (NO_BENEFIT, SMALL_BENEFIT)


@dataclass(frozen=True)
class Advantage:
    """By how much a group's treatment beats another, in the outcome's units, with a 95% interval."""

    over: Any
    estimate: float
    low: float
    high: float


class Effect(NamedTuple):
    """An advantage the way round that it is shown, which need not be that of the group's own treatment."""

    of: Any
    over: Any
    size: tuple[float, float, float]  # the estimate, and the ends of its interval


@dataclass(frozen=True)
class Level:
    """A group's adjusted mean outcome under one treatment, with a 95% interval."""

    treatment: Any
    estimate: float
    low: float
    high: float


@dataclass(frozen=True)
class SideEffect:
    name: str
    is_per_100: bool
    levels: tuple[Level, ...]  # under the same treatments as the group's own


@dataclass(frozen=True)
class Group:
    """What a group of patients is advised, and the evidence for it."""

    treatment: Any
    patients: int | None = 0  # None where a count is hidden or unknown
    received: tuple[int | None, ...] = ()  # how many of them got each of the guideline's treatments
    advantage: Advantage | None = None
    caution: str = ""  # why the advice is not stronger
    strength: str = ""  # one of STRENGTHS; empty where no evidence has been weighed
    alternatives: tuple[Any, ...] = ()  # treatments that the advice offers beside its own
    phrase: str = ""  # one of PHRASES, or empty
    levels: tuple[Level, ...] = ()  # under its own treatment, then under the one that its advantage is over
    side_effects: tuple[SideEffect, ...] = ()  # those that were set against the benefit
    named: str = ""  # for a group that was asked about in advance, which is kept apart whatever it is advised

    def effect(self, reference: Any) -> Effect | None:
        """Usual care comes second, even in a group that gets it."""
        if (lead := self.advantage) is None:
            return None
        if self.treatment == reference:
            return Effect(lead.over, self.treatment, (-lead.estimate, -lead.high, -lead.low))
        return Effect(self.treatment, lead.over, (lead.estimate, lead.low, lead.high))
