"""Calendar time. Care improves over the years, so treatments that belong to different years are not alike."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from perso.errors import InputError
from perso.inference.thresholds import THRESHOLDS
from perso.reading.frames import holds_numbers
from perso.study.signs import (
    BEYOND_CHANCE,
    BIRTH,
    DAYS_IN_YEAR,
    SLIPS,
    chance_of_difference,
    days_of,
    holds_dates,
    is_named,
    numbers_of,
)
from perso.study.study import Study

_YEAR = r"\byear\b|\byr\b|\bera\b|year$"
_PERIOD = re.compile(
    r"(?P<year>(19|20)\d\d)([-/ ]?(?P<month>0[1-9]|1[0-2])|[-/ ]?[Qq](?P<quarter>[1-4])| ?(-|–|/|to) ?(19|20)?\d\d)?"
)
_MOST_PERIODS = 600
_LATER = (
    r"last|\bend|death|dth|died|disch|dsch|follow|\bfu\b|exit|stop|contact|event|outcome|censor|relapse|recur"
)


def holds_years(values: pd.Series) -> bool:
    if not holds_numbers(values):
        return _periods(values) is not None
    if values.nunique() < 2:
        return False
    is_in_range = values.min() >= 1900 and values.max() <= 2100
    return bool(is_in_range and (is_named(values.name, _YEAR) or np.ptp(values.dropna()) <= 50))


def _periods(values: pd.Series) -> np.ndarray | None:
    """Such as 2019-03, 2019 Q2 or 2016-2018, as years."""
    if holds_numbers(values) or values.head(1000).nunique() > _MOST_PERIODS:
        return None
    codes, distinct = pd.factorize(values)
    found = [_PERIOD.fullmatch(str(label).strip()) for label in distinct]
    years = [
        int(each["year"]) + (int(each["month"] or 1) - 1) / 12 + (int(each["quarter"] or 1) - 1) / 4
        for each in found
        if each
    ]
    return np.array([*years, np.nan])[codes] if 1 < len(years) == len(found) else None


def years_of(values: pd.Series, order: str | None) -> np.ndarray:
    """Dates that are stored as numbers have no known first year, which an adjustment does not need."""
    if holds_numbers(values) and not holds_dates(values):
        return numbers_of(values)
    if (periods := _periods(values)) is not None:
        return periods
    if (days := days_of(values, order)) is None:
        raise InputError(
            f"“{values.name}” must hold dates or years, to stand for calendar time (--calendar)."
        )
    return 1970 + days / DAYS_IN_YEAR


def first_date(rows: pd.DataFrame, study: Study, free: Sequence[str]) -> str | None:
    """The column that says when each patient came in."""
    if study.start_column:
        return study.start_column
    usable = [
        name for name in free if rows[name].isna().mean() <= SLIPS and not is_named(name, f"{BIRTH}|{_LATER}")
    ]
    dates = {name: days_of(rows[name], study.date_order) for name in usable if holds_dates(rows[name])}
    middles = {name: np.nanmedian(days) for name, days in dates.items() if days is not None}
    if middles:
        return min(middles, key=middles.__getitem__)
    return next((name for name in usable if holds_years(rows[name])), None)


def proposed_calendar(rows: pd.DataFrame, arms: np.ndarray, study: Study, free: Sequence[str]) -> str | None:
    """A column of years is always calendar time; a date is, if the treatments differ in it."""
    if (name := first_date(rows, study, free)) is None:
        return None
    if holds_years(rows[name]):
        return name
    if (days := days_of(rows[name], study.date_order)) is None:
        return None
    return name if chance_of_difference(pd.Series(days), arms) < THRESHOLDS.shown else None


def with_a_choice(years: np.ndarray, arms: np.ndarray) -> np.ndarray:
    """Which rows are from a time when two treatments or more were in use.

    A treatment is out of use before its first patient, or after its last, if so long a run without it is beyond chance.
    """
    is_known = ~np.isnan(years)
    in_use = np.zeros(len(years), dtype=int)
    for arm in np.unique(arms[is_known]):
        own = years[is_known & (arms == arm)]
        is_before, is_after = years < own.min(), years > own.max()
        share = len(own) / is_known.sum()
        is_out = np.zeros(len(years), dtype=bool)
        for run in (is_before, is_after):
            if (1 - share) ** run.sum() < BEYOND_CHANCE:
                is_out |= run
        in_use += ~is_out
    return in_use >= 2
