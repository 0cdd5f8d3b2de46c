"""Columns that a clinician reads out of others: an age, the two numbers of "120/80", and the codes in a list.

A ``Derivation`` says how, and is all that is needed to read a new patient in the same way. ``proposals.py``
decides which a table should have.
"""

import json
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import astuple, dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from perso.reading import births, caps, code_lists
from perso.reading.frames import DERIVED
from perso.reading.labels import is_among, label_of

Kind = Literal["age", "birth_year", "first", "second", "code", "count"]
_PAIR = re.compile(r"(.+?) *(?:[/\\⁄]|(?<=\d) ?[-–]|(?<=\d) over ) *(.*?) *(?:mm ?hg)?", re.IGNORECASE)


@dataclass(frozen=True)
class Derivation:
    kind: Kind
    source: str
    start: str = ""  # for an age, the column of the dates that it is taken at
    date_order: str = ""  # as the past dates showed it
    code: str = ""
    is_blank_none: bool = False  # an empty list has no code, rather than unknown ones
    is_for_adults: bool = False  # so a year of two digits that gives a child is not believed
    missing_codes: tuple[str, ...] = ()  # cells of the source, such as 0/0, that stood for a missing one

    @property
    def sources(self) -> tuple[str, ...]:
        return (self.source, self.start) if self.start else (self.source,)

    @property
    def words(self) -> str:
        return {
            "age": f"the age in years on “{self.start}”, from “{self.source}”",
            "birth_year": f"the year of “{self.source}”",
            "first": f"the first number of “{self.source}”",
            "second": f"the second number of “{self.source}”",
            "code": f"whether “{self.source}” lists {self.code}",
            "count": f"how many items “{self.source}” lists",
        }[self.kind]

    def values(self, frame: pd.DataFrame) -> tuple[pd.Series, tuple[caps.Cap, ...]]:
        """Missing wherever the source leaves the value open, so that a limit holds; and the bounds among them."""
        cells = frame[self.source]
        if self.missing_codes:
            is_code = is_among(cells, self.missing_codes)
            values, bounds = replace(self, missing_codes=()).values(frame)
            return values.mask(is_code), bounds
        if self.kind in ("age", "birth_year"):
            return self._from_birth(frame), ()
        if self.kind == "code":
            answers = _each(cells, lambda cell: code_lists.lists(cell, self.code, self.is_blank_none))
            return answers.astype("str"), ()
        if self.kind == "count":
            return _each(cells, lambda cell: code_lists.count(cell, self.is_blank_none)).astype(float), ()
        position = 0 if self.kind == "first" else 1
        numbers, bounds = caps.read_bounded(_each(cells, lambda cell: halves(cell)[position]))
        return numbers.where(np.isfinite(numbers)), bounds

    def _from_birth(self, frame: pd.DataFrame) -> pd.Series:
        born = frame[self.source]
        if self.kind == "age":
            values = ages = births.ages(born, frame[self.start], self.date_order)
        else:
            values = births.years(born)
            ages = births.years_since(values)
        return values.mask(births.may_be_a_century_older(born, ages)) if self.is_for_adults else values


def halves(cell: str) -> tuple[str | None, str | None]:
    found = _PAIR.fullmatch(cell.strip())
    return (_with_point(found[1]), _with_point(found[2])) if found else (None, None)


def _with_point(number: str) -> str:
    return re.sub(r",(?=\d\d?$)", ".", number)


def _each(cells: pd.Series, read: Callable[[str], object]) -> pd.Series:
    codes, distinct = pd.factorize(cells)
    readings = [*(read(label_of(cell)) for cell in distinct.tolist()), read("")]
    return pd.Series(np.array(readings, dtype=object)[codes], cells.index, dtype=object)


def _from_note(noted: str) -> Derivation:
    fields: list[Any] = [tuple(each) if isinstance(each, list) else each for each in json.loads(noted)]
    return Derivation(*fields)


def derivation_of(values: pd.Series) -> Derivation | None:
    noted = values.attrs.get(DERIVED, {}).get(values.name)
    return _from_note(noted) if noted else None


def derivations(table: pd.DataFrame | pd.Series) -> dict[str, Derivation]:
    """By name, the derived columns of a table, or of the table that a column came from."""
    return {name: _from_note(noted) for name, noted in table.attrs.get(DERIVED, {}).items()}


def parts_of(table: pd.DataFrame | pd.Series, names: Iterable[str]) -> list[str]:
    """The columns that were read out of these. An age is a part of the date of birth, not of the start."""
    sources = set(names)
    return [name for name, own in derivations(table).items() if own.source in sources]


def added(frame: pd.DataFrame, wanted: Mapping[str, Derivation]) -> pd.DataFrame:
    """With each wanted column after its source. One that the frame was given, and not derived, is left as it is."""
    noted = derivations(frame)
    lacking = {name: own for name, own in wanted.items() if name not in frame or noted.get(name, own) != own}
    if not lacking:
        return frame
    frame = frame.copy(deep=False)
    made, bounds = dict(frame.attrs.get(DERIVED, {})), dict(frame.attrs.get(caps.CAPS, {}))
    for name, own in reversed(lacking.items()):
        if not all(source in frame for source in own.sources):
            continue
        values, own_bounds = own.values(frame)
        if name in frame:
            del frame[name]
        frame.insert(list(frame.columns).index(own.source) + 1, name, values.array)
        made[name] = json.dumps(astuple(own))
        bounds[name] = [tuple(each) for each in own_bounds]
    frame.attrs[DERIVED] = {name: made[name] for name in frame if name in made}
    if bounds := {name: own for name, own in bounds.items() if own}:
        frame.attrs[caps.CAPS] = bounds
    return frame
