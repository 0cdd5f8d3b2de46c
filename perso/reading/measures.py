"""Amounts that are written with their unit, such as "9 months" among years, or "154 lb" among kilograms."""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd

from perso.reading import caps
from perso.reading.frames import rounded
from perso.reading.repeats import as_words

# In a table's attrs: the unit of each column whose cells named one.
UNITS = "perso units"


class _Unit(NamedTuple):
    dimension: str
    size: float
    spellings: str


# The mean Julian year and its twelfth, and the international pound and inch, as UCUM defines them.
_UNITS = {
    "years": _Unit("time", 365.25, r"years?|yrs?|y|yo|y/o|jahre?|ans?|años?|anos?|ann[io]|jaar"),
    "months": _Unit("time", 365.25 / 12, r"months?|mths?|mos?|mons?|m|m/o|monate?|mois|mes(?:es|[ei])?"),
    "weeks": _Unit("time", 7, r"weeks?|wks?|w|wochen?|semaines?|semanas?"),
    "days": _Unit("time", 1, r"days?|d|tage?|jours?|d[ií]as?"),
    "hours": _Unit("time", 1 / 24, r"hours?|hrs?|h"),
    "minutes": _Unit("time", 1 / 1440, r"minutes?|mins?"),
    "kg": _Unit("mass", 1000, r"kgs?|kilos?|kilograms?"),
    "g": _Unit("mass", 1, r"g|grams?"),
    "lb": _Unit("mass", 453.59237, r"lbs?|pounds?"),
    "oz": _Unit("mass", 453.59237 / 16, r"oz|ounces?"),
    "m": _Unit("length", 100, r"m|met(?:re|er)s?"),
    "cm": _Unit("length", 1, r"cm"),
    "mm": _Unit("length", 0.1, r"mm"),
    "ft": _Unit("length", 30.48, r"ft|feet|foot"),
    "in": _Unit("length", 2.54, r"in|inch(?:es)?"),
}
_DIMENSIONS = ("time", "mass", "length")
_AMOUNT = re.compile(r"(\d[\d.,]*|[.,]\d+)(\+?)[ -]?([^\W\d_]+(?:/o)?)\.?(?:,? (?:and )?)?")
_AGE = re.compile(r"(?<![^\W\d_])(age[ds]?|âge|alter|edad|idade|et[aà]|leeftijd|old)(?![^\W\d_])|^ptage$")
_NO_AGE_IN_YEARS = re.compile(r"gest|menstrual|concept|(?<![a-z])(ga|pma)(?![a-z])")
# Beyond this age nobody who counts in years writes months.
_INFANCY_YEARS = 3
_READABLE_SHARE = 0.9
_MOST_LABELS = 20


class Amounts(NamedTuple):
    """A column's cells without their units, and what each number must be multiplied by."""

    text: pd.Series
    factors: pd.Series


def is_age(name: str) -> bool:
    words = as_words(name)
    return bool(_AGE.search(words)) and not _NO_AGE_IN_YEARS.search(words)


def unit_in_name(name: str) -> str:
    """As in "age_months" or "Weight (kg)". A name with several, such as "cigarettes per day (years)", has none."""
    words = re.findall(r"[^\W\d_]+", re.sub(r"^age(?=[ymwd])", "age ", as_words(name)))
    # A lone letter is a unit only in brackets, and "in" is mostly a preposition.
    telling = [word for word in words if len(word) > 1 and word not in ("in", "min", "an", "mm")]
    telling += re.findall(r"[(\[](in|min|mm|[ywdhg])[)\]]", name.lower())
    found = {unit for word in telling for unit, own in _UNITS.items() if re.fullmatch(own.spellings, word)}
    is_rate_or_visit = "per" in words or bool(re.search(r"[/\d]", name))
    return found.pop() if len(found) == 1 and not is_rate_or_visit else ""


def usual_unit(name: str) -> str:
    """That of a number with none beside it."""
    return unit_in_name(name) or ("years" if is_age(name) else "")


def is_unit(unit: str) -> bool:
    return unit in _UNITS


def factor_between(old: str, new: str) -> float:
    """1 unless both are known, and measure the same thing."""
    if old not in _UNITS or new not in _UNITS or _UNITS[old].dimension != _UNITS[new].dimension:
        return 1.0
    return _UNITS[old].size / _UNITS[new].size


def unit_of(values: pd.Series) -> str:
    return values.attrs.get(UNITS, {}).get(values.name, "")


def scaled(numbers: pd.Series, factors: pd.Series | float) -> pd.Series:
    """Rounded, so that 12 months is exactly a year. A number that needs no converting keeps every digit."""
    converted = rounded((numbers * factors).to_numpy(dtype=float), 9)
    return pd.Series(np.where(factors == 1, numbers, converted), numbers.index, name=numbers.name)


def _amount(cell: str, dimension: str) -> tuple[str, str] | None:
    """The cell without its unit, and that unit. "2 years 3 months" is 27 months."""
    plain = re.sub(r"\s+(old|of age)\b", "", cell.lower())
    plain = re.sub(r"^(\d)' ?(\d+)(\"|'')?$", r"\1 ft \2 in", plain)
    before, inner, after = caps.split_marks(plain)
    parts = list(_AMOUNT.finditer(inner))
    if not parts or "".join(part[0] for part in parts) != inner:
        return None
    units = [_spelled(part[3], dimension) for part in parts]
    if not all(units):
        return None
    if len(parts) == 1:
        return f"{before}{parts[0][1]}{parts[0][2]}{after}", units[0]
    if not all(part[1].isdecimal() and not part[2] for part in parts):
        return None
    total = sum(
        int(part[1]) * factor_between(unit, units[-1]) for part, unit in zip(parts, units, strict=True)
    )
    return f"{before}{round(total)}{after}", units[-1]


def _spelled(word: str, dimension: str) -> str:
    fitting = (
        unit
        for unit, own in _UNITS.items()
        if own.dimension == dimension and re.fullmatch(own.spellings, word)
    )
    return next(fitting, "")


def _worded(text: pd.Series) -> list[str]:
    return text[text.str.contains(r"\d\+?[ -]?[A-Za-z']", na=False)].unique().tolist()


def _amounts(cells: list[str], dimension: str) -> dict[str, tuple[str, str]]:
    return {cell: found for cell in cells if (found := _amount(cell, dimension))}


def in_unit(text: pd.Series, unit: str) -> Amounts | None:
    """None if no cell names a unit that can be turned into this one."""
    if not is_unit(unit) or not (found := _amounts(_worded(text), _UNITS[unit].dimension)):
        return None
    bare = text.map({cell: number for cell, (number, _) in found.items()}).fillna(text).astype("str")
    factors = text.map({cell: factor_between(own, unit) for cell, (_, own) in found.items()})
    return Amounts(bare, factors.astype(float).fillna(1.0))


def common_unit(name: str, text: pd.Series, is_number: bool = False) -> str | None:
    """The unit to read a column in: empty if it is no measurement with units, and None if that cannot be told.

    A few amounts, such as the arms "6 months" and "1 year", stay labels.
    """
    recorded = text.dropna()
    # Spread over the column, since a sorted file has its infants at one end.
    sample = recorded.iloc[:: 1 + len(recorded) // 500]
    if sample.empty or sample.str.contains(r"^\D{0,14}\d").mean() < _READABLE_SHARE:
        return ""
    if not any(_amounts(_worded(sample)[:50] or _worded(recorded)[:50], each) for each in _DIMENSIONS):
        return ""
    cells, named = _worded(recorded), usual_unit(name)
    readings = {dimension: _amounts(cells, dimension) for dimension in _DIMENSIONS}
    expected = _UNITS[named].dimension if named else "length"  # where "m" is all that there is to go by
    found = readings[max(readings, key=lambda each: (len(readings[each]), each == expected))]
    is_bare = caps.without_marks(recorded).str.fullmatch(r"-?[\d.,]+")
    n_written = int(recorded.isin(list(found)).sum())
    if n_written + is_bare.sum() < _READABLE_SHARE * len(recorded):
        return ""
    if recorded.nunique() <= _MOST_LABELS and not (is_number or (is_age(name) and is_bare.any())):
        return ""
    counts = Counter(recorded.map({cell: unit for cell, (_, unit) in found.items()}).dropna().tolist())
    commonest = max(sorted(counts), key=counts.__getitem__)
    stated = unit_in_name(name)
    if stated and _UNITS[stated].dimension == _UNITS[commonest].dimension:
        return stated
    if not is_bare.any():
        return "years" if is_age(name) and "years" in counts else commonest
    if is_age(name) and _UNITS[commonest].dimension == "time":
        return "years" if _are_infants(found) else None
    is_usual = len(counts) == 1 and n_written > is_bare.sum()
    are_bounds = len(counts) == 1 and all(
        caps.split_marks(number)[1] != number for number, _ in found.values()
    )
    return commonest if is_usual or (are_bounds and commonest in ("years", "kg", "cm")) else None


def _are_infants(found: dict[str, tuple[str, str]]) -> bool:
    """Whether months, weeks and days are used for the very young alone, as they are among ages in years."""
    ages = (
        float(number) * factor_between(unit, "years")
        for cell, (number, unit) in found.items()
        if unit != "years" and number.isdecimal() and len(_AMOUNT.findall(cell)) == 1
    )
    return max(ages, default=0) <= _INFANCY_YEARS
