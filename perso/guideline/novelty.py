"""Values of a new patient that are unlike anything a rule was learned from."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from perso.reading.columns import UNSEEN, Column

# Beyond the known range by this share of its width counts as far outside.
_MARGIN = 0.25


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
        far = (values < low - margin) | (values > high + margin)
        yield far, f"“{column.name}” is far outside the past range of about {low:g} to {high:g}."


def with_rounded_span(column: Column) -> Column:
    """The exact extremes are two patients' own values, so a guideline keeps them rounded outwards."""
    if not column.span or not 0 < column.span[1] - column.span[0] < math.inf:
        return replace(column, span=None)
    low, high = column.span
    unit = 10.0 ** math.floor(math.log10((high - low) / 5))
    ends = (math.floor(low / unit) * unit, math.ceil(high / unit) * unit)
    return replace(column, span=(float(f"{ends[0]:.15g}"), float(f"{ends[1]:.15g}")))
