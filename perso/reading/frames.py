"""What every later step asks of a table."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from pandas.api import types

from perso.errors import InputError, quoted

# In a table's attrs, which its columns inherit: each labelled column's codes; the columns from a later visit.
CODES, LATER = "perso codes", "perso later"
# Also there: how each derived column was made. As text, because pandas copies attrs at every step.
DERIVED = "perso derived"


def holds_numbers(values: pd.Series) -> bool:
    if values.dtype == object:
        return types.infer_dtype(values) in ("integer", "floating", "mixed-integer-float", "decimal")
    return types.is_numeric_dtype(values) and not types.is_bool_dtype(values)


def require_columns(frame: pd.DataFrame, names: Sequence[str]) -> None:
    if absent := [name for name in names if name not in frame.columns]:
        raise InputError(f"No column is called {quoted(absent)}. The table has {quoted(frame.columns, 12)}.")


def rounded(numbers: np.ndarray, digits: int) -> np.ndarray:
    """To so many significant digits, as the floats that their decimal text would give."""
    with np.errstate(all="ignore"):
        places = np.nan_to_num(digits - 1 - np.floor(np.log10(np.abs(numbers))), posinf=0, neginf=0).clip(
            -22, 22
        )
        up, down = 10.0 ** places.clip(0), 10.0 ** (-places).clip(0)
        return np.round(numbers * up / down) * down / up


def widened(numbers: np.ndarray, digits: int = 7) -> np.ndarray:
    """Narrow floats as the short decimals that they stand for, so that 1.2 does not cross a threshold of 1.2."""
    wide = numbers.astype(float)
    short = rounded(wide, 3 if numbers.dtype.itemsize == 2 else digits)
    return np.where(short.astype(numbers.dtype) == numbers, short, wide)


def codes_of(values: pd.Series) -> dict[str, str]:
    """By label, the code that a statistics package kept beneath it."""
    return values.attrs.get(CODES, {}).get(values.name, {})


def as_given(table: pd.DataFrame) -> pd.DataFrame:
    """Without the columns that were read out of others."""
    return table.drop(columns=list(table.attrs.get(DERIVED, ())), errors="ignore")
