"""Values of a new patient that are unlike anything a rule was learned from."""

import math
import sys
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from perso.guideline.other_units import unit_doubt
from perso.reading.columns import UNSEEN, Column, Spread

# Beyond the known range by this share of its width counts as far outside.
_MARGIN = 0.25
_NINES = (-9999, -999, -99, -9, 99, 999, 9999, 99999)


def is_never_negative(column: Column) -> bool:
    return bool(column.span and not column.levels and column.span[0] >= 0)


def far_nines(column: Column) -> list[int]:
    """The usual ways to write "not measured" that lie far outside a measurement's past range."""
    if column.levels or not column.span:
        return []
    low, high = column.span
    margin = _MARGIN * (high - low)
    return [each for each in _NINES if not low - margin <= each <= high + margin]


def may_be_code(column: Column, values: np.ndarray) -> np.ndarray:
    """Such as 999, or -1 where no value was ever negative."""
    return np.isin(values, far_nines(column)) | ((values < 0) & is_never_negative(column))


def unfamiliar(column: Column, cells: pd.Series) -> Iterator[tuple[np.ndarray, str]]:
    """A mask of rows for each kind of surprise, with the sentence that tells it."""
    values = column.read(cells)
    missing = np.isnan(values)
    if not column.had_missing:
        yield missing, f"“{column.name}” is missing, which it never was in the past data."
    if column.levels:
        known = np.isin(values, (0, 1)) if column.kind == "number" else values != UNSEEN
        yield ~known & ~missing, f"“{column.name}” has a value that the past data did not have."
    elif column.span:
        low, high = column.span
        margin = _MARGIN * (high - low)
        far = (values < low - margin) | (values > high + margin) | may_be_code(column, values)
        if doubt := unit_doubt(column, cells):
            yield doubt.rows, doubt.sentence
        yield far, f"“{column.name}” is far outside the past range of about {low:g} to {high:g}."


def with_rounded_span(column: Column) -> Column:
    """The exact extremes are two patients' own values, so a guideline keeps them rounded outwards."""
    if column.spread:
        column = replace(column, spread=_rounded_spread(column.spread))
    if not column.span or not 0 < column.span[1] - column.span[0] < math.inf:
        return replace(column, span=None)
    low, high = column.span
    unit = 10.0 ** math.floor(math.log10((high - low) / 5))
    ends = (math.floor(low / unit) * unit, math.ceil(high / unit) * unit)
    return replace(column, span=(float(f"{ends[0]:.15g}"), float(f"{ends[1]:.15g}")))


def _rounded_spread(spread: Spread) -> Spread:
    """To two digits, or as many as it takes to tell its centiles apart; the extremes outwards."""
    digits = 2 + max(0, math.floor(math.log10(spread.high / ((spread.high - spread.low) or spread.high))))

    def rounded(value: float, how: Callable[[float], int]) -> float:
        unit = max(10.0 ** (math.floor(math.log10(value)) + 1 - digits), math.ulp(value))
        return min(float(f"{how(value / unit) * unit:.15g}"), sys.float_info.max)

    ways: tuple[Callable[[float], int], ...] = (math.floor, math.floor, round, math.ceil, math.ceil)
    return Spread(*sorted(map(rounded, spread, ways)))
