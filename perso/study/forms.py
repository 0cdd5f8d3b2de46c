"""How a study takes its treatment's column: as labels, as an amount cut into bands, or as a dose."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import pandas as pd

from perso.errors import InputError, listed
from perso.reading.frames import holds_numbers
from perso.reading.labels import are_codes
from perso.study.bands import Bands
from perso.study.doses import MAX_TREATMENTS

_UNTREATED = "No treatment"
_MANY_BLANKS = 0.1


class Blank(NamedTuple):
    """What a blank treatment may mean."""

    label: str
    grave_share: float  # of rows: with so many left out, the records cannot tell


class AsLabels:
    most_values: ClassVar[int] = MAX_TREATMENTS  # of numbers that can each be an arm

    @property
    def unit_cost(self) -> float:
        return 0.0

    def predictors(self, covariates: Sequence[str], column: str) -> list[str]:
        """For models that are fitted within each treatment."""
        return list(covariates)

    def possible_waits(self, columns: Sequence[str]) -> Sequence[str]:
        """The columns in which to look for a wait for treatment."""
        return columns

    def blank(self, given: pd.Series) -> Blank:
        return Blank(_UNTREATED, _MANY_BLANKS)

    def question(self, name: str, labels: list[str]) -> str:
        """The one that a guideline answers."""
        is_telling = len(labels) <= 3 and min(map(len, labels)) > 1 and not are_codes(labels)
        return f"{listed(labels)}?" if is_telling else f"{name}: which to give?"

    def check_design(self, treated_at: str | None, arm_names: Mapping[str, str]) -> None:
        """Refuses what it cannot have."""

    def check_labelling(self, bands: Bands | None, costs: Mapping[str, float]) -> None:
        """Refuses bands, and a cost for each label, if it can have none."""


class AsAmount(AsLabels):
    def blank(self, given: pd.Series) -> Blank:
        return Blank("0", math.inf) if holds_numbers(given) else super().blank(given)

    def question(self, name: str, labels: list[str]) -> str:
        return f"{name}: how much?"

    def check_design(self, treated_at: str | None, arm_names: Mapping[str, str]) -> None:
        if treated_at:
            raise InputError("A wait for treatment can be allowed for only where the treatments are labels.")
        if arm_names:
            raise InputError(
                "A dose has a unit, and its bands have names of their own. Drop the treatments' names."
            )


@dataclass(frozen=True)
class AsDose(AsAmount):
    cost: float

    most_values: ClassVar[int] = 0

    @property
    def unit_cost(self) -> float:
        return self.cost

    def predictors(self, covariates: Sequence[str], column: str) -> list[str]:
        """A band of doses still differs in its dose."""
        return [*covariates, column]

    def possible_waits(self, columns: Sequence[str]) -> Sequence[str]:
        return ()

    def check_labelling(self, bands: Bands | None, costs: Mapping[str, float]) -> None:
        if bands or costs:
            raise InputError(
                "A dose that is taken as a number can have no bands, and a cost only for each unit."
            )
