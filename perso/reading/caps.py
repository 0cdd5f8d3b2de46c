"""Numbers that are written as a bound, such as "> 89", "<15" or "90+".

A strict bound is read as the nearest float beyond it, so that "> 89" is over 89 in every comparison. A table's
attrs say which of a column's values are bounds, since the true value may lie anywhere beyond.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

CAPS = "perso caps"
_ABOVE = r">|over|above|more than"
_BELOW = r"<|under|below|less than"
_AT_LEAST = r">=|=>|≥"
_AT_MOST = r"<=|=<|≤"
_OR_MORE = r"\+|or (?:more|over|older|above)|and (?:over|above)"
_OR_LESS = r"or (?:less|under|younger|below)"
_MARKS = rf"^(?:{_AT_LEAST}|{_AT_MOST}|{_ABOVE}|{_BELOW}) ?| ?(?:{_OR_MORE}|{_OR_LESS})$"


class Cap(NamedTuple):
    value: float  # as it is read
    is_open_above: bool  # otherwise the true value may be anything lower


def without_marks(text: pd.Series) -> pd.Series:
    return text.str.replace(_MARKS, "", case=False, regex=True)


def bounded(text: pd.Series, numbers: pd.Series) -> tuple[pd.Series, tuple[Cap, ...]]:
    """``numbers`` are those of the cells without their marks. Gives them as they are read, and the bounds."""
    is_marked = (numbers.notna() & text.str.contains(_MARKS, case=False)).to_numpy(bool)
    if not is_marked.any():
        return numbers, ()
    marked = text[is_marked].astype(object).str.lower()
    is_strict = marked.str.match(f"(?:{_ABOVE}|{_BELOW})(?!=)").to_numpy(bool)
    is_above = marked.str.contains(f"^(?:{_ABOVE}|{_AT_LEAST})|(?:{_OR_MORE})$").to_numpy(bool)
    values = numbers.to_numpy(dtype=float, copy=True)
    beyond = np.nextafter(values[is_marked], np.where(is_above, np.inf, -np.inf))
    values[is_marked] = np.where(is_strict, beyond, values[is_marked])
    caps = sorted(set(map(Cap, values[is_marked].tolist(), is_above.tolist())))
    return pd.Series(values, numbers.index, name=numbers.name), tuple(caps)


def read_bounded(values: pd.Series) -> tuple[pd.Series, tuple[Cap, ...]]:
    """Of cells that no file reader has seen. One that is neither a number nor a bound gives NaN."""
    text = values.astype("str").str.strip()
    return bounded(text, pd.to_numeric(without_marks(text), errors="coerce").astype(float))


def caps_of(values: pd.Series) -> tuple[Cap, ...]:
    if pd.api.types.is_numeric_dtype(values):
        return tuple(Cap(*each) for each in values.attrs.get(CAPS, {}).get(values.name, ()))
    return read_bounded(values)[1]
