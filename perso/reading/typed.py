"""Columns that know their types, as Parquet, SPSS, Stata, SAS and R have them, become a grid of text."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from perso.errors import InputError, quoted
from perso.reading.caps import split_marks
from perso.reading.frames import holds_numbers, widened
from perso.reading.grid import Grid, Known
from perso.reading.labels import label_of


class Typed(NamedTuple):
    name: str
    values: Any  # an Arrow array
    known: Known = Known()


def labelled(
    name: str, values: pd.Series, labels: Mapping[Any, str], notes: list[str], is_nominal: bool = False
) -> Typed:
    """Value labels take the place of their codes, and keep their order."""
    distinct = sorted(values.dropna().unique().tolist()) if labels else []
    used = [value for value in distinct if value in labels]
    is_measurement = 2 * len(used) < len(distinct)  # with a code or two, such as 999 for "not asked"
    if not used or is_measurement:
        return Typed(name, _measurement(name, values, {code: labels[code].strip() for code in used}, notes))
    is_numbered = holds_numbers(values)
    # Grades that nobody here has keep their place, for the patients to come.
    every = sorted({*distinct, *(code for code in labels if isinstance(code, str) != is_numbered)})
    names = {code: labels.get(code, "").strip() or label_of(code) for code in every}
    order = tuple(dict.fromkeys(names.values())) if is_numbered and len(used) > 2 and not is_nominal else ()
    known = Known(order, {label: label_of(code) for code, label in reversed(names.items())})
    return Typed(name, pa.array(values.map(names), from_pandas=True), known)


def _measurement(name: str, values: pd.Series, labels: Mapping[Any, str], notes: list[str]) -> Any:
    """A code that is labelled as a bound, such as 90 for "90 or older", is written as that bound."""
    bounds = {code: label for code, label in labels.items() if _is_bound(label)}
    if others := [f"{label_of(code)} = {label}" for code, label in labels.items() if code not in bounds]:
        notes.append(
            f"“{name}” stays a number, but labels {quoted(others)}. Mark a code as missing if it means that."
        )
    if bounds and holds_numbers(values):
        numbers = pd.Series(_as_typed_in(values.to_numpy(dtype=float)), values.index)
        values = values.map(bounds).fillna(numbers.map(label_of, na_action="ignore"))
    return pa.array(values, from_pandas=True)


def _is_bound(label: str) -> bool:
    before, inner, after = split_marks(label)
    return bool(
        re.fullmatch(r"[\d.]+\+?( ?[a-z]+)?", inner, re.IGNORECASE) and (before or after or "+" in inner)
    )


def as_grid(columns: Sequence[Typed], form: str) -> Grid:
    if not columns or not len(columns[0].values):
        raise InputError("The file holds no patients.")
    lines, cells, stored = pd.RangeIndex(2, len(columns[0].values) + 2), {}, {}
    for position, (_, column, _) in enumerate(columns):
        if pa.types.is_floating(column.type):
            column = pa.array(_as_typed_in(column.to_numpy(zero_copy_only=False)), from_pandas=True)
        text = pd.Series(column.cast(pa.large_string()), dtype="str").fillna("").set_axis(lines)
        cells[position] = text.str.upper() if pa.types.is_boolean(column.type) else text
        if pa.types.is_floating(column.type) or pa.types.is_decimal(column.type):
            stored[position] = text != ""
    article = "an" if form.startswith(("SPSS", "R")) else "a"
    known = {position: column.known for position, column in enumerate(columns)}
    return Grid(
        [each.name for each in columns], pd.DataFrame(cells), f"{article} {form} file", "", stored, known
    )


def _as_typed_in(numbers: np.ndarray) -> np.ndarray:
    """1.2 again, where it was once held in 32 bits and has come back as 1.2000000477."""
    if numbers.dtype.itemsize < 8:
        return widened(numbers)
    with np.errstate(over="ignore"):
        narrow = numbers.astype(np.float32)
    if not np.array_equal(narrow, numbers, equal_nan=True):
        return numbers
    short = widened(narrow, digits=6)
    # A long number that 32 bits happen to hold exactly, such as 1.00390625, is left as it is.
    return np.where(np.abs(numbers) < 1e6, short, numbers)
