"""Conditions on one column, such as "eGFR < 30" or "site = North|South", for filters and clinical limits."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from perso.errors import InputError, quoted
from perso.reading.columns import Column
from perso.reading.frames import codes_of, holds_numbers
from perso.reading.labels import label_key, label_of

COMPARISONS = {"<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal}
_SPELLINGS = {"≤": "<=", "≥": ">=", "≠": "!=", "==": "="}


@dataclass(frozen=True)
class Predicate:
    column: str
    operator: str
    value: str

    @classmethod
    def parse(cls, text: str, names: Iterable[str]) -> "Predicate":
        # Names may hold operators themselves, so the longest that fits wins.
        for name in sorted(names, key=len, reverse=True):
            if found := re.fullmatch(
                rf"{re.escape(name)} *(<=|>=|!=|==|[<>=≤≥≠]) *(\S.*)", str(text).strip()
            ):
                return cls(name, _SPELLINGS.get(found[1], found[1]), found[2])
        raise InputError(
            f"“{text}” is not a condition on a known column. Write a column's name, one of < <= > >= = !=, and a "
            "value, such as “eGFR < 30” or “site = North|South”."
        )

    @property
    def number(self) -> float:
        try:
            number = float(self.value)
        except ValueError:
            number = math.nan
        if not math.isfinite(number):
            raise InputError(
                f"“{self.column}” holds numbers, and “{self.value}” is not one. Write it as 30 or 2.5."
            )
        return number

    def levels(self, known: Iterable[str], is_ordered: bool, allow_new: bool = False) -> tuple[str, ...]:
        """The labels that the value names, or with an inequality those that satisfy it."""
        known = list(known)
        by_key = {label_key(level): level for level in known}
        wanted = [self.value] if label_key(self.value) in by_key else self.value.split("|")
        if not allow_new and (unknown := [each for each in wanted if label_key(each) not in by_key]):
            raise InputError(f"“{self.column}” has no label {quoted(unknown)}. It has {quoted(known, 12)}.")
        named = tuple(each if each in known else by_key.get(label_key(each), each.strip()) for each in wanted)
        if self.operator not in COMPARISONS:
            return named
        if not is_ordered or len(named) > 1 or named[0] not in known:
            raise InputError(
                f"“{self.column}” holds labels, so “{self.operator}” cannot compare them. Use = or !=."
            )
        compare, position = COMPARISONS[self.operator], known.index(named[0])
        return tuple(level for at, level in enumerate(known) if compare(at, position))

    def holds(self, values: pd.Series) -> np.ndarray:
        """False where the value is missing."""
        if holds_numbers(values) and self.operator in COMPARISONS:
            return COMPARISONS[self.operator](Column(self.column, "number").read(values), self.number)
        if (
            labels := {code: label for label, code in codes_of(values).items()}
        ) and self.value not in labels.values():
            named = "|".join(labels.get(part.strip(), part) for part in self.value.split("|"))
            if named != self.value:
                return replace(self, value=named).holds(values)
        is_ordered = isinstance(values.dtype, pd.CategoricalDtype) and bool(values.dtype.ordered)
        distinct = values.cat.categories if is_ordered else values.dropna().unique()
        is_named = values.map(label_of).isin(self.levels(map(label_of, distinct), is_ordered))
        return ((is_named != (self.operator == "!=")) & values.notna()).to_numpy(dtype=bool)


@dataclass(frozen=True)
class Limit:
    """Never give ``treatment`` to a patient for whom ``when`` holds.

    Parameters
    ----------
    treatment : label
        For a dose, a range such as "> 20".
    when : str
        A condition on one column, such as "eGFR < 30" or "allergy = Penicillin|Both".
    also_if_missing : bool, default=True
        Whether the limit also holds for a patient whose value is not known.
    """

    treatment: Any
    when: str
    also_if_missing: bool = True
