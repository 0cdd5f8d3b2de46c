"""What a column holds, and its values in the one form that learning and prescribing share."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
from pandas.api import types

from perso.errors import InputError, quoted
from perso.reading.caps import Cap, caps_of, read_bounded
from perso.reading.frames import codes_of, holds_numbers, widened
from perso.reading.labels import is_among, label_key, label_of

Kind = Literal["number", "category", "ordered"]
MAX_LEVELS = 1000
UNSEEN = -1.0
_MOST_BOUNDED_LABELS = 10


@dataclass(frozen=True)
class Column:
    """A covariate as it was when a rule was learned."""

    name: str
    kind: Kind
    levels: tuple[str, ...] = ()  # a number column has levels only if it is a 0/1 flag
    had_missing: bool = False
    span: tuple[float, float] | None = None
    missing_codes: tuple[str, ...] = ()  # values, such as 999, that stood for a missing one
    label: str = ""  # for display, in place of the name
    unit: str = ""
    # Each is another name for a level, such as its code, and that level.
    aliases: tuple[tuple[str, str], ...] = ()
    caps: tuple[Cap, ...] = ()  # values that stood for a bound, such as "> 89"

    @property
    def title(self) -> str:
        return self.label or self.name

    def value_of(self, level: str) -> float:
        return float(level) if self.kind == "number" else self.levels.index(level)

    def read(self, values: pd.Series) -> np.ndarray:
        """Floats: the number, or the position among the levels, or UNSEEN; NaN where missing."""
        if self.missing_codes:
            values = values.mask(is_among(values, self.missing_codes))
        if self.kind == "number":
            return _as_floats(self.name, values)
        exact = {level: position for position, level in enumerate(self.levels)}
        loose = {label_key(level): position for level, position in exact.items()}
        codes, uniques = pd.factorize(values)
        labels = [label_of(value) for value in uniques.tolist()]
        loose = {label_key(alias): exact[level] for alias, level in self.aliases if level in exact} | loose
        loose = {
            label_key(own): loose[code] for own, code in codes_of(values).items() if code in loose
        } | loose
        positions = [exact.get(label, loose.get(label_key(label), UNSEEN)) for label in labels]
        return np.array([*positions, np.nan], dtype=float)[codes]


def _as_floats(name: str, values: pd.Series) -> np.ndarray:
    if not types.is_numeric_dtype(values):
        numbers = pd.to_numeric(values.astype(object).replace(codes_of(values)), errors="coerce")
        if (numbers.isna() & values.notna()).any():
            numbers = numbers.fillna(read_bounded(values)[0])
        if (unread := values[numbers.isna() & values.notna()]).size:
            raise InputError(
                f"“{name}” must hold numbers, but has {quoted(unread.unique(), 3)}. Correct these."
            )
        values = numbers
    if values.dtype.kind == "f" and values.dtype.itemsize < 8:
        values = pd.Series(widened(values.to_numpy(f"f{values.dtype.itemsize}", na_value=np.nan)))
    is_plain = isinstance(values.dtype, np.dtype)
    floats = values.values.astype(float, copy=False) if is_plain else values.to_numpy(float, na_value=np.nan)
    if np.isinf(floats).any():
        raise InputError(f"“{name}” holds an infinite value. Correct it, or leave it missing.")
    return floats


def _holds_bounded_numbers(values: pd.Series) -> bool:
    """Text that is a measurement but for cells such as "> 89". A few such values are labels."""
    if values.dtype != object and values.dtype != "str":
        return False
    distinct = pd.Series(values.dropna().unique())
    if len(distinct) <= _MOST_BOUNDED_LABELS:
        return False
    numbers, caps = read_bounded(distinct)
    return bool(caps) and not numbers.hasnans


def learn_column(name: str, values: pd.Series) -> Column:
    if values.dtype.kind == "c":
        raise InputError(f"Complex data not supported: “{name}” must hold real numbers.")
    if holds_numbers(values) or _holds_bounded_numbers(values):
        floats = _as_floats(name, values)
        low, high = (float(extreme.reduce(floats, initial=np.nan)) for extreme in (np.fmin, np.fmax))
        span = None if np.isnan(low) else (low, high)
        is_flag = span == (0, 1) and not (floats * (1 - floats) > 0).any()
        flags = ("0", "1") if is_flag else ()
        return Column(name, "number", flags, bool(np.isnan(floats).any()), span, caps=caps_of(values))
    had_missing, aliases = (
        bool(values.hasnans),
        tuple(sorted((code, own) for own, code in codes_of(values).items())),
    )
    if values.dtype.kind in "mM":
        raise InputError(f"“{name}” holds dates or durations. Turn it into a number, or leave it out.")
    if isinstance(values.dtype, pd.CategoricalDtype) and values.dtype.ordered:
        return Column(
            name, "ordered", tuple(map(label_of, values.dtype.categories)), had_missing, aliases=aliases
        )
    levels = sorted({label_of(value) for value in pd.factorize(values)[1].tolist()})
    if len(levels) > MAX_LEVELS:
        raise InputError(
            f"“{name}” has {len(levels):,} different labels; the most is {MAX_LEVELS:,}. It may be an "
            "identifier or free text: leave it out, or group its labels."
        )
    return Column(name, "category", tuple(levels), had_missing, aliases=aliases)


def as_frame(X: Any, names: Sequence[str] | None = None) -> pd.DataFrame:
    """A DataFrame with distinct text names. An array's columns are called ``names``, or x0, x1, ..."""
    if isinstance(X, pd.DataFrame):
        frame = X.set_axis([str(name) for name in X.columns], axis=1)
        if frame.columns.has_duplicates:
            repeated = frame.columns[frame.columns.duplicated()].unique()
            raise InputError(f"More than one column is called {quoted(repeated)}. Rename them.")
        return frame
    if hasattr(X, "toarray"):
        raise InputError("A sparse X is not supported. Pass X.toarray().")
    array = X if isinstance(X, np.ndarray) else np.array(X, dtype=object)
    if array.ndim != 2:
        raise InputError(f"X must be a table with a row for each patient, but its shape is {array.shape}.")
    if names is not None and array.shape[1] != len(names):
        raise InputError(f"X has {array.shape[1]} columns, but the rule was learned from {len(names)}.")
    columns = names or [f"x{position}" for position in range(array.shape[1])]
    return pd.DataFrame(array, columns=list(columns), copy=False).infer_objects()


def require_covariates(frame: pd.DataFrame) -> None:
    if frame.shape[1] == 0:
        raise InputError("There are no covariates. Give at least one column that describes the patients.")


def learn_columns(frame: pd.DataFrame) -> tuple[Column, ...]:
    require_covariates(frame)
    return tuple(learn_column(name, values) for name, values in frame.items())
