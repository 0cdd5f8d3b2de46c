"""A group's advice and its evidence, however the patients are sorted into groups."""

from dataclasses import dataclass
from typing import Any

STRENGTHS = GIVE, CONSIDER, EITHER, NO_ADVICE = ("Give", "Consider", "Either", "No advice")


@dataclass(frozen=True)
class Advantage:
    """By how much a group's treatment beats the next best, in the outcome's units, with a 95% interval."""

    over: Any
    estimate: float
    low: float
    high: float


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
