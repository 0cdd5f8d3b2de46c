"""Treatments that are amounts of one thing, so that 35 lies between 30 and 40."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, ClassVar

import pandas as pd

from perso.cohort.kinds.labels import Labels
from perso.errors import InputError
from perso.reading.labels import label_of
from perso.study.predicates import Predicate


@dataclass(frozen=True)
class Doses(Labels):
    unit: str = ""

    noun: ClassVar[str] = "dose"
    is_ordered: ClassVar[bool] = True

    @property
    def saved_unit(self) -> str | None:
        return self.unit

    def name(self, treatment: object) -> str:
        return f"{label_of(treatment)} {self.unit}".strip()

    def names(self, treatments: Sequence[Any], column: str) -> list[str]:
        return list(map(self.name, treatments))

    def several(self, treatments: Sequence[Any], names: Sequence[str], joiner: str = "or") -> str:
        return self._range(treatments) if len(treatments) > 1 else names[0]

    def advice(self, verb: str, treatment: Any, alternatives: Sequence[Any], is_tie: bool) -> str:
        if is_tie:
            return f"Any dose from {self._range((treatment, *alternatives))}"
        return f"{verb} {self.name(treatment)}"

    def about_as_good(self, treatment: Any, alternatives: Sequence[Any]) -> str:
        if not alternatives:
            return ""
        return f"Doses from {self._range((treatment, *alternatives))} do about as well."

    def banned(self, banned: Collection[Any], treatments: Sequence[Any]) -> str:
        """A run of the highest or the lowest doses is named by the last that is allowed."""
        allowed = [each for each in treatments if each not in banned]
        if allowed and min(banned) > max(allowed):
            return f"more than {self.name(max(allowed))}"
        if allowed and max(banned) < min(allowed):
            return f"less than {self.name(min(allowed))}"
        return super().banned(banned, treatments)

    def fallbacks(self, treatments: Sequence[Any], barred: int, advised: Sequence[int]) -> list[int]:
        return sorted(range(len(treatments)), key=lambda each: abs(treatments[each] - treatments[barred]))

    def covered_by(self, named: Any, treatments: Sequence[Any], what: str) -> list[Any]:
        if not re.match(r"\s*[<>≤≥]", str(named)):
            raise InputError(f"A {what} on a dose names a range, such as '> 20', and not “{named}”.")
        doses = pd.Series(treatments)
        return list(doses[Predicate.parse(f"dose {named}", ["dose"]).holds(doses)].tolist())

    def neighbours(self, treatment: Any, treatments: Sequence[Any]) -> tuple[Any, ...]:
        if not isinstance(treatment, Real):
            return ()
        below = [each for each in treatments if each < treatment]
        above = [each for each in treatments if each > treatment]
        if not (below and above):
            raise InputError(
                f"Patients hardly ever got {treatment}. Choose a dose from {min(treatments)} to {max(treatments)}."
            )
        return max(below), min(above)

    def _range(self, doses: Sequence[Any]) -> str:
        return f"{label_of(min(doses))} to {self.name(max(doses))}"


def treatment_kind(saved_unit: str | None) -> Labels:
    return Labels() if saved_unit is None else Doses(saved_unit)
