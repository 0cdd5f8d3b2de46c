"""Treatments that are amounts of one thing, so that 35 lies between 30 and 40."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd

from perso.cohort.kinds.labels import Coding, Labels, Regression
from perso.cohort.kinds.numbers import finite_numbers
from perso.errors import InputError, quoted
from perso.reading.columns import Column
from perso.reading.frames import holds_numbers
from perso.reading.labels import label_of
from perso.study.bands import Bands
from perso.study.doses import Dosing, bands_of, grid_of, nearest, unit_in
from perso.study.doubts import Doubt
from perso.study.predicates import Limit, Predicate

if TYPE_CHECKING:
    from perso.search.criteria import Criterion

_SEARCHED_DOSES = 12
_PATIENTS_FOR_EACH_NEAR = 5  # in a leaf, for each who got about its dose


@dataclass(frozen=True, eq=False)
class _Curve(Regression):
    centre: float
    spread: float

    def terms(self, matrix: np.ndarray, given: np.ndarray) -> np.ndarray:
        """With these products even a linear model lets the best dose move."""
        u = ((given - self.centre) / self.spread)[:, None]
        return np.hstack([matrix, u, u**2, u**3, matrix * u])


@dataclass(frozen=True)
class Doses(Labels):
    unit: str = ""
    dosing: Dosing = field(default_factory=Dosing)

    noun: ClassVar[str] = "dose"
    this: ClassVar[str] = "about this"
    is_ordered: ClassVar[bool] = True
    matching_notes: ClassVar[tuple[str, ...]] = (
        "P1 and P2 need a few treatments, so they put each dose in one of about three bands.",
    )

    @property
    def saved_unit(self) -> str | None:
        return self.unit

    def saved_fault(self, treatments: Sequence[Any], is_settled: bool) -> str:
        return "" if all(type(each) in (int, float) for each in treatments) else "a dose is not a number"

    # In a table.

    def as_few(self, column: pd.Series, bands: Bands | None) -> pd.Series:
        if column.empty:
            return column
        return bands_of(checked_doses(column)).apply(column)

    def as_analysed(self, few: pd.Series, column: pd.Series) -> pd.Series:
        return column

    def costs(self, given: pd.Series, by_label: Mapping[str, float]) -> np.ndarray:
        self.coded(given)  # so that a fault shows before the long work
        return self.dosing.cost * given.to_numpy(dtype=float)

    def banding_doubts(self, column: str) -> list[Doubt]:
        note = "This method needs a few treatments, so the dose was cut into bands. The recommended tree needs none."
        return [Doubt("banded", (column,), note)]

    def amounts(self, treatments: Sequence[Any]) -> list[Any]:
        return list(treatments)

    def dosing_among(self, treatments: Sequence[Any]) -> Dosing | None:
        return Dosing(values=tuple(treatments), unit=self.unit)

    def to_match(self, treatments: Sequence[Any]) -> list[str]:
        return []

    # As arrays.

    def coded(self, given: pd.Series) -> Coding:
        doses = checked_doses(given)
        grid = grid_of(doses, self.dosing)
        return Coding(grid, grid, nearest(grid, doses), doses)

    def part(self, whole: Coding, rows: np.ndarray) -> Coding:
        """Every dose remains, since nobody need have got it exactly."""
        return whole._replace(arms=whole.arms[rows], given=whole.given[rows])

    def ranks(self, coding: Coding) -> np.ndarray:
        return np.unique_inverse(coding.given).inverse_indices

    def in_bands(self, coding: Coding) -> Coding:
        doses = coding.given
        banded = Labels().coded(bands_of(doses).apply(pd.Series(doses)))
        order = np.argsort([doses[banded.arms == band].min() for band in range(len(banded.labels))])
        labels = banded.labels[order]
        return Coding(labels, labels, order.argsort()[banded.arms], banded.given)

    def band_of(self, coding: Coding, arms: np.ndarray) -> np.ndarray:
        banded = self.in_bands(coding)
        tops = [coding.given[banded.arms == band].max() for band in range(len(banded.labels) - 1)]
        return np.searchsorted(tops, coding.labels[arms])

    def rounded(self, advice: np.ndarray, labels: np.ndarray) -> np.ndarray:
        return labels[nearest(labels, advice.astype(float))]

    def habits(self, coding: Coding, sites: np.ndarray) -> np.ndarray:
        """The site's mean dose."""
        return pd.DataFrame(coding.given).groupby(sites).transform("mean").to_numpy()

    def regression(self, coding: Coding) -> Regression:
        """One model for all the doses."""
        return _Curve(np.zeros(len(coding.labels), dtype=int), coding.given.mean(), coding.given.std())

    def contrasted(self, arms: np.ndarray) -> list[tuple[int, int]]:
        """None, since the answer is a curve."""
        return []

    def scarce(self, arms: np.ndarray, fewest: int) -> list[int]:
        """None is, since those who got a dose near it count too."""
        return []

    def received(self, counts: Sequence[int]) -> tuple[int, ...]:
        return ()

    # In a search.

    def searched_arms(self, costs: np.ndarray) -> np.ndarray:
        """Neighbouring doses call for the same questions, so a few of those that are best for someone will do."""
        lowest, highest = np.quantile(costs.argmin(axis=1), [0.02, 0.98], method="nearest")
        among = np.arange(max(lowest - 1, 0), min(highest + 2, costs.shape[1]))
        return np.unique(np.quantile(among, np.linspace(0, 1, _SEARCHED_DOSES), method="nearest"))

    def criterion(self, costs: np.ndarray, arms: np.ndarray, fewest: int, leaf_rule: str) -> "Criterion":
        from perso.search.criteria import (
            cost_matrix,  # it loads Numba, which applying a guideline does not need
        )

        return cost_matrix(costs, _PATIENTS_FOR_EACH_NEAR * fewest)

    # In words.

    def runs(self, arms: Sequence[int]) -> list[list[int]]:
        breaks = np.flatnonzero(np.diff(arms) > 1) + 1
        return [run.tolist() for run in np.split(np.array(arms), breaks)]

    def name(self, treatment: object) -> str:
        return f"{label_of(treatment)} {self.unit}".strip()

    @property
    def unit_note(self) -> str:
        return f"Doses are in {self.unit}." if self.unit else ""

    def are_codes(self, treatments: Sequence[Any]) -> bool:
        return False

    def choice(self, given: pd.Series, column: str) -> str:
        return f"A dose of {column}"

    def several(self, treatments: Sequence[Any], names: Sequence[str], joiner: str = "or") -> str:
        return self._range(treatments) if len(treatments) > 1 else names[0]

    def any_other(self, names: Sequence[str]) -> str:
        return "another dose"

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

    # Under limits.

    def check_capacity(self) -> None:
        raise InputError("A capacity cannot apply to a dose. Cut the dose into bands, or give it a cost.")

    def check_banding(self, limits: Sequence[Limit]) -> None:
        if limits:
            raise InputError("Only the recommended tree can keep to a limit on a dose.")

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


def checked_doses(column: pd.Series) -> np.ndarray:
    given = column.infer_objects()
    if not holds_numbers(given):
        raise InputError(
            f"A dose must be a number, and the treatments are {quoted(given.dropna().unique(), 4)}."
        )
    finite_numbers("The dose", given)
    return Column("The dose", "number").read(given)


def kind_asked(dosing: Dosing | None, column: str) -> Labels:
    """The kind of treatment that a study or a learner takes a column for."""
    return Labels() if dosing is None else Doses(dosing.unit or unit_in(column), dosing)


def treatment_kind(saved_unit: str | None) -> Labels:
    return Labels() if saved_unit is None else Doses(saved_unit)
