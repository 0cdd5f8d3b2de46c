"""Dates in any usual spelling, and the time between two columns of them."""

import numpy as np
import pandas as pd

from perso.errors import InputError, check_choice
from perso.reading.cells import looks_like_dates
from perso.reading.frames import holds_numbers

DATE_ORDERS = ("day_first", "month_first")
_NUMERIC = r"^(\d{1,2})[-/.](\d{1,2})[-/.](\d{4}|\d{2})(?:[T ]+(.+))?$"
_NEAR = pd.Timedelta(days=25 * 365)
_SERIAL = r"[1-9]\d{3,4}([.,]\d+)?"
_SERIALS = (61, 73_050)  # March 1900, before which Excel's calendar is wrong, to 2099


def possible_orders(start: pd.Series, end: pd.Series) -> list[str]:
    """Those that make every cell a date and, if any does, no end earlier than its start. None is needed if empty."""
    start, end = _alike(start, end)
    if holds_numbers(start) or holds_numbers(end):
        return []
    lengths = {order: as_dates(end, order) - as_dates(start, order) for order in DATE_ORDERS}
    if lengths["day_first"].equals(lengths["month_first"]):
        return []
    faults = {order: (own.isna().sum(), (own < pd.Timedelta(0)).any()) for order, own in lengths.items()}
    return [order for order, own in faults.items() if own == min(faults.values())]


def days_between(start: pd.Series, end: pd.Series, order: str | None) -> pd.Series:
    """Two columns of numbers are taken to count days already, as SAS and Stata store dates."""
    start, end = _alike(start, end)
    if holds_numbers(start) != holds_numbers(end):
        raise InputError(
            f"“{start.name}” and “{end.name}” must both hold dates, or both hold numbers of days."
        )
    if holds_numbers(start):
        return (end - start).rename(end.name)
    if order is None and len(orders := possible_orders(start, end) or [DATE_ORDERS[0]]) > 1:
        raise InputError(
            f"The dates in “{start.name}” and “{end.name}”, such as “{start.dropna().iloc[0]}”, could be day-first or "
            "month-first. Say which (--date-order)."
        )
    check_choice("The order of a date", order := order or orders[0], DATE_ORDERS)
    dates = [as_dates(each, order) for each in (start, end)]
    for cells, own in zip((start, end), dates, strict=True):
        if len(unread := cells[own.isna() & cells.notna()]):
            raise InputError(
                f"“{cells.name}” has “{unread.iloc[0]}” in row {unread.index[0] + 1}, which is not a whole date."
            )
    return ((dates[1] - dates[0]) / pd.Timedelta(days=1)).rename(end.name)


def _alike(one: pd.Series, other: pd.Series) -> tuple[pd.Series, pd.Series]:
    """Numbers beside a column of dates are Excel's serial numbers, if they then lie within years of those dates.

    SAS, Stata and R count from 60 or 70 years later, so theirs are not mistaken for Excel's.
    """
    if holds_numbers(one) == holds_numbers(other):
        return one, other
    numbers, written = (one, other) if holds_numbers(one) else (other, one)
    dates = from_serial(numbers)
    apart = (dates - as_dates(written, proved_order(written) or DATE_ORDERS[0])).abs()
    if dates.isna().sum() > numbers.isna().sum() or not apart.median() < _NEAR:
        return one, other
    restored = _written(dates).rename(numbers.name)
    return (restored, other) if numbers is one else (one, restored)


def _written(dates: pd.Series) -> pd.Series:
    return dates.dt.strftime("%Y-%m-%d %H:%M:%S").str.removesuffix(" 00:00:00")


def proved_order(cells: pd.Series) -> str:
    """The one order in which more of the cells are dates, or nothing."""
    parts = pd.Series(cells.dropna().unique()).astype("str").str.strip().str.extract(_NUMERIC)
    days_first, days_second = (int((pd.to_numeric(parts[at]) > 12).sum()) for at in (0, 1))
    if days_first == days_second:
        return ""
    return "day_first" if days_first > days_second else "month_first"


def from_serial(numbers: pd.Series) -> pd.Series:
    """The dates that Excel's serial numbers stand for."""
    days = numbers.astype(float).where(numbers.between(*_SERIALS))
    return pd.to_datetime(days, unit="D", origin="1899-12-30", utc=True).dt.round("s")


def serials_restored(name: str, text: pd.Series, notes: list[str]) -> pd.Series:
    """A spreadsheet shows a date as its serial number where the cell lost its format. Among dates, it is one again."""
    is_serial = text.str.fullmatch(_SERIAL).fillna(False).astype(bool)
    others = text[~is_serial].dropna()
    if not is_serial.any() or not looks_like_dates(others):
        return text
    restored = from_serial(text[is_serial].str.replace(",", ".").astype(float)).dropna()
    known = as_dates(others, proved_order(others) or DATE_ORDERS[0]).dropna()
    if known.empty:
        return text
    # A number far from every date, such as 99999, is a code for something else.
    restored = restored[restored.between(known.min() - _NEAR, known.max() + _NEAR)]
    if restored.empty:
        return text
    written = _written(restored)
    notes.append(
        f"“{name}”: {len(restored):,} cell(s) are Excel's serial numbers for dates, and were read as those: "
        f"“{text[restored.index[0]]}” is {written.iloc[0]}."
    )
    return text.mask(text.index.isin(restored.index), written)


def as_dates(cells: pd.Series, order: str) -> pd.Series:
    """NaT where a cell is not a whole date."""
    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    return _parsed(pd.Series(distinct), order).take(codes).set_axis(cells.index).rename(cells.name)


def _parsed(cells: pd.Series, order: str) -> pd.Series:
    text = cells.astype("str").str.strip()
    parts = text.str.extract(_NUMERIC)
    day, month = (parts[0], parts[1]) if order == "day_first" else (parts[1], parts[0])
    century = np.where(parts[2].str.len() == 4, "", np.where(parts[2].fillna("") < "69", "20", "19"))
    iso = century + parts[2] + "-" + month.str.zfill(2) + "-" + day.str.zfill(2) + " " + parts[3].fillna("")
    # A year and a month alone would be completed with a day that nobody recorded.
    is_whole = text.str.count(r"\d+|[A-Za-z]{3,}") >= 3
    written = iso.fillna(text.where(is_whole | text.str.fullmatch(r"\d{8}"))).str.strip()
    is_impossible = pd.to_numeric(month) > 12
    return pd.to_datetime(written.mask(is_impossible), format="mixed", errors="coerce", utc=True)
