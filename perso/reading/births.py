"""An age, or failing that a year of birth, from a date of birth."""

import numpy as np
import pandas as pd

from perso.reading.dates import DATE_ORDERS, as_dates, from_serial, proved_order
from perso.reading.frames import holds_numbers

# Older than this is a placeholder, such as 1 January 1900, or a date that was shifted to hide the very old.
_OLDEST = 115
_INFANCY = 2
_YEAR_DAYS = 365.25


def ages(born: pd.Series, start: pd.Series, order: str) -> pd.Series:
    """In completed years, and under two with the fraction. Missing where the order of day and month decides it."""
    if _counts_days(born) and _counts_days(start):  # whichever day both count from
        exact = (start - born).astype(float) / _YEAR_DAYS
        return _plausible(exact.where(exact < _INFANCY, np.floor(exact)))
    own, other = proved_order(born), proved_order(start)
    if known := own or other or order:
        return _ages(born, _dates(born, known), _dates(start, other or known))
    one, two = (_ages(born, _dates(born, each), _dates(start, each)) for each in DATE_ORDERS)
    return one.where(one == two)


def years(born: pd.Series) -> pd.Series:
    today = pd.Series(pd.Timestamp.now("UTC"), born.index)
    dates = _in_the_past(born, _dates(born, proved_order(born) or DATE_ORDERS[0]), today)
    return dates.dt.year.astype(float).where(dates <= today)


def may_be_a_century_older(born: pd.Series, ages: pd.Series) -> pd.Series:
    """A year of two digits makes a child of someone who is over 100."""
    return _has_short_year(born) & (ages <= _OLDEST - 100)


def are_mostly_adults(ages: pd.Series) -> bool:
    """Whether too few are in their teens and twenties for a child to be expected, rather than a centenarian."""
    return bool(ages.between(16, 25).sum() < ages.between(80, 99).sum())


def _has_short_year(written: pd.Series) -> pd.Series:
    return ~written.astype("str").str.contains(r"\d{4}", na=True)


def years_since(years: pd.Series) -> pd.Series:
    return pd.Timestamp.now("UTC").year - years


def _counts_days(cells: pd.Series) -> bool:
    return holds_numbers(cells) and not cells.abs().max() > 1e6  # 19590418 is a date


def _dates(cells: pd.Series, order: str) -> pd.Series:
    if _counts_days(cells):
        # 1959 alone is a year, and no day of 1905.
        return from_serial(cells.mask(cells.between(1900, 2100)))
    return as_dates(cells.astype("Int64") if cells.dtype.kind == "f" else cells, order)


def _in_the_past(written: pd.Series, born: pd.Series, start: pd.Series) -> pd.Series:
    """A year of two digits is the last such year before the start."""
    return born.mask(_has_short_year(written) & (born > start), born - pd.DateOffset(years=100))


def _ages(written: pd.Series, born: pd.Series, start: pd.Series) -> pd.Series:
    born = _in_the_past(written, born, start)
    is_before_birthday = 100 * start.dt.month + start.dt.day < 100 * born.dt.month + born.dt.day
    completed = (start.dt.year - born.dt.year).astype(float) - is_before_birthday
    exact = ((start.dt.normalize() - born.dt.normalize()) / pd.Timedelta(days=_YEAR_DAYS)).round(3)
    return _plausible(completed.mask(completed < _INFANCY, exact.clip(completed, completed + 0.999)))


def _plausible(ages: pd.Series) -> pd.Series:
    return ages.where(ages.between(0, _OLDEST))
