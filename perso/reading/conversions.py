"""A column that the user says is in another unit, and the usual units of what clinics measure."""

import re
from collections.abc import Callable, Mapping
from typing import NamedTuple

import pandas as pd

from perso.errors import InputError, quoted
from perso.reading.frames import rounded
from perso.reading.measures import is_age
from perso.reading.repeats import as_words

# In a table's attrs: the columns whose unit the user has settled.
CONVERTED = "perso converted"
# The second pair is the IFCC's master equation for HbA1c.
_FORMULAS: dict[str, Callable[[pd.Series], pd.Series]] = {
    "C-to-F": lambda degrees: 1.8 * degrees + 32,
    "F-to-C": lambda degrees: (degrees - 32) / 1.8,
    "IFCC-to-DCCT": lambda amount: 0.09148 * amount + 2.152,
    "DCCT-to-IFCC": lambda share: (share - 2.152) / 0.09148,
}
_FACTOR = re.compile(r"(1/)?(\d{1,12}(?:\.\d{1,12})?)")


def converter(how: str) -> Callable[[pd.Series], pd.Series]:
    """``how`` is a factor, such as 88.4 or 1/88.4, or the name of a formula."""
    formula = {name.lower(): own for name, own in _FORMULAS.items()}.get(how.lower())
    found = _FACTOR.fullmatch(how)
    factor = float(found[2]) if found else 0.0
    if not (formula or factor):
        raise InputError(
            f"“{how}” is not a conversion. Give a factor, such as 88.4 or 1/88.4, or one of {quoted(_FORMULAS)}."
        )
    if factor == 1:
        return lambda numbers: numbers
    if found and found[1]:
        factor = 1 / factor

    def convert(numbers: pd.Series) -> pd.Series:
        exact = formula(numbers) if formula else numbers * factor
        return pd.Series(rounded(exact.to_numpy(dtype=float), 9), numbers.index, name=numbers.name)

    return convert


def is_settled(values: pd.Series) -> bool:
    return values.name in values.attrs.get(CONVERTED, ())


class Quantity(NamedTuple):
    title: str
    names: str  # a pattern for the words of a column's name
    typical: float  # in the first unit, which only has to tell the units apart
    # How many of each unit make one of the first; or the name of its scale, where no factor converts it.
    units: Mapping[str, float] | Mapping[str, str]

    def conversion(self, old: str, new: str) -> str:
        one, other = self.units[old], self.units[new]
        if isinstance(one, str) or isinstance(other, str):
            return f"{one}-to-{other}"
        return f"{other / one:.6g}" if other >= one else f"1/{one / other:.6g}"

    def typical_in(self, unit: str) -> float:
        first = next(iter(self.units))
        if unit == first:
            return self.typical
        return float(converter(self.conversion(first, unit))(pd.Series([self.typical])).iloc[0])


# A factor between mass and amount is the substance's molar mass. The first name that fits is taken.
QUANTITIES = (
    Quantity("HbA1c", r"a ?1 ?c|glyc\w*ed", 7.5, {"%": "DCCT", "mmol/mol": "IFCC"}),
    Quantity("creatinine", r"[ck]reat|\bs?crea?\b|\bs?cr\b", 1.1, {"mg/dL": 1, "µmol/L": 88.4}),
    Quantity("glucose", r"glu[ck]|\b(glu|fbg|fpg|fbs|bg)\b|sugar", 7, {"mmol/L": 1, "mg/dL": 18.016}),
    Quantity("cholesterol", r"chol|\b[lh]dl", 3, {"mmol/L": 1, "mg/dL": 38.67}),
    Quantity("triglycerides", r"trig|\btg\b", 1.6, {"mmol/L": 1, "mg/dL": 88.57}),
    Quantity("bilirubin", r"bili(\b|r)", 0.9, {"mg/dL": 1, "µmol/L": 17.1}),
    Quantity("urea", r"urea|\bbun\b", 7, {"mmol/L": 1, "mg/dL": 2.8}),
    Quantity("urate", r"\buric|\burate", 6, {"mg/dL": 1, "µmol/L": 59.48}),
    Quantity("calcium", r"calcium|\bca\b", 2.3, {"mmol/L": 1, "mg/dL": 4.008}),
    Quantity("lactate", r"lactate|\blac\b", 2, {"mmol/L": 1, "mg/dL": 9.008}),
    Quantity("haemoglobin", r"h(a?e|ä)moglob|\bhg?b\b", 12.5, {"g/dL": 1, "g/L": 10, "mmol/L": 0.6206}),
    Quantity("haematocrit", r"ha?ematocrit|\bhct\b", 0.4, {"L/L": 1, "%": 100}),
    Quantity("albumin", r"albumin|\balb\b", 3.8, {"g/dL": 1, "g/L": 10}),
    Quantity("platelets", r"platelet|\bplts?\b|thrombocy", 230, {"10⁹/L": 1, "cells/µL": 1000}),
    Quantity("white cells", r"\bw[bc]c\b|leu[ck]ocy", 8, {"10⁹/L": 1, "cells/µL": 1000}),
    Quantity("a blood gas", r"\bpa? ?c?o ?2", 8, {"kPa": 1, "mmHg": 7.50062}),
    Quantity("temperature", r"\btemp(\b|erat)", 37, {"°C": "C", "°F": "F"}),
    Quantity("birth weight", r"birth ?w|\bbwt?\b", 3, {"kg": 1, "lb": 2.20462, "g": 1000}),
    Quantity("weight", r"weight|\bwt|gewicht|poids|peso", 75, {"kg": 1, "lb": 2.20462}),
    Quantity("height", r"height|\bht\b|größe|taille", 1.7, {"m": 1, "cm": 100, "in": 100 / 2.54}),
)
_AGE = Quantity("age", "", 40, {"years": 1, "months": 12, "days": 365.25})
_IS_DERIVED = re.compile(r"clear|ratio|kinase|change|urin[ea]|dehydro|\bcl\b|loss|gain")


def quantity_named(name: str) -> Quantity | None:
    words = re.sub(r"[\W_]+|(?<=[a-z])(?=\d)", " ", as_words(name))
    if is_age(name):
        return _AGE
    if _IS_DERIVED.search(words):
        return None
    return next((each for each in QUANTITIES if re.search(each.names, words)), None)
