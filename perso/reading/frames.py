"""What every later step asks of a table."""

from collections.abc import Sequence

import pandas as pd
from pandas.api import types

from perso.errors import InputError, quoted


def holds_numbers(values: pd.Series) -> bool:
    if values.dtype == object:
        return types.infer_dtype(values) in ("integer", "floating", "mixed-integer-float", "decimal")
    return types.is_numeric_dtype(values) and not types.is_bool_dtype(values)


def require_columns(frame: pd.DataFrame, names: Sequence[str]) -> None:
    if absent := [name for name in names if name not in frame.columns]:
        raise InputError(f"No column is called {quoted(absent)}. The table has {quoted(frame.columns, 12)}.")
