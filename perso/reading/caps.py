"""Numbers that are written as a bound, such as "> 89", "<15" or "90+".

A strict bound is read as the nearest float beyond it, so that "> 89" is over 89 in every comparison. A table's
attrs say which of a column's values are bounds, since the true value may lie anywhere beyond.
"""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

CAPS = "perso caps"
_ABOVE = r">|＞|over|above|(?:more|greater|older) than"
_BELOW = r"<|＜|under|below|(?:less|younger) than"
_AT_LEAST = r">=|=>|>/=|≥|≧|⩾|at least"
_AT_MOST = r"<=|=<|</=|≤|≦|⩽|at most|up to"
_OR_MORE = r"\+|plus|(?:or|and|&) (?:more|over|older|above|greater|higher|up)"
_OR_LESS = r"(?:or|and|&) (?:less|under|younger|below|lower)"
_BEFORE = rf"(?:{_AT_LEAST}|{_AT_MOST}|{_ABOVE}|{_BELOW}) *"
_AFTER = rf" *(?:{_OR_MORE}|{_OR_LESS})"
_MARKS = rf"^{_BEFORE}|{_AFTER}$"
_PARTS = re.compile(rf"({_BEFORE}|)(.*?)({_AFTER}|)", re.IGNORECASE | re.DOTALL)


class Cap(NamedTuple):
    value: float  # as it is read
    is_open_above: bool  # otherwise the true value may be anything lower


def moved(cap: Cap, convert: Callable[[pd.Series], pd.Series]) -> Cap:
    """The same bound in another unit. A strict one stays just beyond its number."""
    written = float(f"{cap.value:.12g}")
    value = float(convert(pd.Series([written])).iloc[0])
    if written != cap.value:
        value = float(np.nextafter(value, np.inf if cap.is_open_above else -np.inf))
    return Cap(value, cap.is_open_above)


def without_marks(text: pd.Series) -> pd.Series:
    return text.str.replace(_MARKS, "", case=False, regex=True)


def split_marks(cell: str) -> tuple[str, ...]:
    """The mark before, what lies between, and the mark after."""
    found = _PARTS.fullmatch(cell)
    assert found
    return found.groups()


def bounded(text: pd.Series, numbers: pd.Series) -> tuple[pd.Series, tuple[Cap, ...]]:
    """``numbers`` are those of the cells without their marks. Gives them as they are read, and the bounds."""
    is_marked = (numbers.notna() & text.str.contains(_MARKS, case=False)).to_numpy(bool)
    if not is_marked.any():
        return numbers, ()
    marked = text[is_marked].astype(object).str.lower()
    is_strict = marked.str.match(f"(?:{_ABOVE}|{_BELOW})(?!/?=)").to_numpy(bool)
    is_above = marked.str.contains(f"^(?:{_ABOVE}|{_AT_LEAST})|(?:{_OR_MORE})$").to_numpy(bool)
    values = numbers.to_numpy(dtype=float, copy=True)
    beyond = np.nextafter(values[is_marked], np.where(is_above, np.inf, -np.inf))
    values[is_marked] = np.where(is_strict, beyond, values[is_marked])
    caps = sorted(set(map(Cap, values[is_marked].tolist(), is_above.tolist())))
    return pd.Series(values, numbers.index, name=numbers.name), tuple(caps)


def noted_caps(values: pd.Series) -> tuple[Cap, ...]:
    """Those that the reader of a file found in a column that now holds numbers."""
    return tuple(Cap(*each) for each in values.attrs.get(CAPS, {}).get(values.name, ()))


def read_bounded(values: pd.Series) -> tuple[pd.Series, tuple[Cap, ...]]:
    """Of cells that no file reader has seen. One that is neither a number nor a bound gives NaN."""
    text = values.astype("str").str.strip()
    return bounded(text, pd.to_numeric(without_marks(text), errors="coerce").astype(float))


def caps_of(values: pd.Series) -> tuple[Cap, ...]:
    return noted_caps(values) if pd.api.types.is_numeric_dtype(values) else read_bounded(values)[1]
