"""What a column holds, and its values in the one form that learning and prescribing share."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from pandas.api import types

from perso.errors import InputError, quoted
from perso.reading import caps, derived, measures
from perso.reading.caps import Cap
from perso.reading.frames import codes_of, holds_numbers, require_columns, widened
from perso.reading.labels import is_among, label_key, label_of

Kind = Literal["number", "category", "ordered"]
MAX_LEVELS = 1000
UNSEEN = -1.0
_MOST_BOUNDED_LABELS = 10
_MOST_FOR_SPREAD = 20_000


class Spread(NamedTuple):
    """Where a measurement's positive values lie, by which another unit can be told."""

    least: float
    low: float  # the 5th centile
    median: float
    high: float  # the 95th
    most: float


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
    # The unit that its cells named. None in a guideline of format 1 or 2, which converts nothing.
    read_in: str | None = ""
    derivation: derived.Derivation | None = None  # how it is read out of other columns
    spread: Spread | None = None

    @property
    def title(self) -> str:
        return self.label or self.name

    @property
    def measured_in(self) -> str:
        """The unit that a cell such as "9 months" is turned into, if that is known."""
        if self.read_in is None:
            return ""
        if self.unit and not self.read_in:
            return measures.unit_in_name(f"({self.unit})")
        return self.read_in or measures.usual_unit(self.name)

    def caps_in(self, values: pd.Series) -> tuple[Cap, ...]:
        """The bounds among these values, as ``read`` gives them."""
        if types.is_numeric_dtype(values):
            return _rescaled_caps(caps.noted_caps(values), self._factor_for(values))
        return _from_text(values, self.measured_in)[1]

    def _factor_for(self, values: pd.Series) -> float:
        own = measures.unit_of(values)
        return measures.factor_between(own, self.measured_in) if own else 1.0

    def _numbers(self, values: pd.Series) -> np.ndarray:
        if not types.is_numeric_dtype(values):
            return _as_floats(self.name, _written_numbers(self.name, values, self.measured_in))
        floats = _as_floats(self.name, values)
        if (factor := self._factor_for(values)) == 1:
            return floats
        converted = measures.scaled(pd.Series(floats), factor).to_numpy(copy=True)
        for cap in caps.noted_caps(values):
            converted[floats == cap.value] = _rescaled_caps((cap,), factor)[0].value
        return converted

    def value_of(self, level: str) -> float:
        return float(level) if self.kind == "number" else self.levels.index(level)

    def read(self, values: pd.Series) -> np.ndarray:
        """Floats: the number, or the position among the levels, or UNSEEN; NaN where missing."""
        if self.missing_codes:
            values = values.mask(is_among(values, self.missing_codes))
        if self.kind == "number":
            return self._numbers(values)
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


def _rescaled_caps(bounds: tuple[Cap, ...], factor: float) -> tuple[Cap, ...]:
    if factor == 1:
        return bounds
    return tuple(caps.moved(cap, lambda value: measures.scaled(value, factor)) for cap in bounds)


def _from_text(values: pd.Series, unit: str) -> tuple[pd.Series, tuple[Cap, ...]]:
    """Of cells that no file reader has seen. One that is no number, bound or amount gives NaN."""
    text = values.astype("str").str.strip()
    if not (amounts := measures.in_unit(text, unit)):
        return caps.read_bounded(text)
    numbers = pd.to_numeric(caps.without_marks(amounts.text), errors="coerce").astype(float)
    return caps.bounded(amounts.text, measures.scaled(numbers, amounts.factors))


def _written_numbers(name: str, values: pd.Series, unit: str) -> pd.Series:
    numbers = pd.to_numeric(values.astype(object).replace(codes_of(values)), errors="coerce")
    if (numbers.isna() & values.notna()).any():
        numbers = numbers.mask(numbers.isna(), _from_text(values, unit)[0].to_numpy())
    if (unread := values[numbers.isna() & values.notna()]).size:
        raise InputError(f"“{name}” must hold numbers, but has {quoted(unread.unique(), 3)}. Correct these.")
    return numbers


def _as_floats(name: str, values: pd.Series) -> np.ndarray:
    if values.dtype.kind == "f" and values.dtype.itemsize < 8:
        values = pd.Series(widened(values.to_numpy(f"f{values.dtype.itemsize}", na_value=np.nan)))
    is_plain = isinstance(values.dtype, np.dtype)
    floats = values.values.astype(float, copy=False) if is_plain else values.to_numpy(float, na_value=np.nan)
    if np.isinf(floats).any():
        raise InputError(f"“{name}” holds an infinite value. Correct it, or leave it missing.")
    return floats


def _unit_if_numbers(name: str, values: pd.Series) -> str | None:
    """None for labels. Text is a measurement if it is one but for cells such as "> 89" or "9 months"."""
    if holds_numbers(values):
        return measures.unit_of(values)
    if values.dtype != object and values.dtype != "str":
        return None
    distinct = pd.Series(values.dropna().unique())
    if len(distinct) <= _MOST_BOUNDED_LABELS:
        return None
    unit = measures.common_unit(name, values.astype("str").str.strip()) or ""
    numbers, bounds = _from_text(distinct, unit)
    return unit if (bounds or unit) and not numbers.hasnans else None


def _spread(floats: np.ndarray, span: tuple[float, float] | None) -> Spread | None:
    if span is None or span[0] < 0:
        return None
    sample = floats[:: 1 + len(floats) // _MOST_FOR_SPREAD]
    positive = np.sort(sample[sample > 0])
    if np.count_nonzero(np.diff(positive)) < _MOST_BOUNDED_LABELS:
        return None
    tail = len(positive) // 20
    low, median, high = positive[[tail, len(positive) // 2, -1 - tail]].tolist()
    return Spread(span[0] or float(positive[0]), low, median, high, span[1])


def _number_column(name: str, values: pd.Series, unit: str) -> Column:
    blank = Column(name, "number", read_in=unit)
    floats = blank.read(values)
    low, high = (float(extreme.reduce(floats, initial=np.nan)) for extreme in (np.fmin, np.fmax))
    span = None if np.isnan(low) else (low, high)
    is_flag = span == (0, 1) and not (floats * (1 - floats) > 0).any()
    return replace(
        blank,
        levels=("0", "1") if is_flag else (),
        had_missing=bool(np.isnan(floats).any()),
        span=span,
        caps=blank.caps_in(values),
        spread=None if is_flag else _spread(floats, span),
    )


def learn_column(name: str, values: pd.Series) -> Column:
    if values.dtype.kind == "c":
        raise InputError(f"Complex data not supported: “{name}” must hold real numbers.")
    unit = _unit_if_numbers(name, values)
    column = _label_column(name, values) if unit is None else _number_column(name, values, unit)
    derivation = derived.derivation_of(values)
    return replace(column, derivation=derivation) if derivation else column


def _label_column(name: str, values: pd.Series) -> Column:
    had_missing = bool(values.hasnans)
    aliases = tuple(sorted((code, own) for own, code in codes_of(values).items()))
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


def with_derived(
    frame: pd.DataFrame, columns: Iterable[Column], required: Sequence[Column] = ()
) -> pd.DataFrame:
    """The frame with those of the columns that it lacks and that can be read out of its others, such as an age.

    It is refused if it then lacks a required one.
    """
    if wanted := {column.name: column.derivation for column in columns if column.derivation}:
        frame = derived.added(frame, wanted)
    for column in required:
        if column.derivation and column.name not in frame:
            absent = quoted(name for name in column.derivation.sources if name not in frame)
            raise InputError(
                f"No column is called {absent}. The guideline asks about “{column.name}”, which is "
                f"{column.derivation.words}. Give {absent}, or “{column.name}” itself."
            )
    require_columns(frame, [column.name for column in required])
    return frame


def require_covariates(frame: pd.DataFrame) -> None:
    if frame.shape[1] == 0:
        raise InputError("There are no covariates. Give at least one column that describes the patients.")


def learn_columns(frame: pd.DataFrame) -> tuple[Column, ...]:
    require_covariates(frame)
    return tuple(learn_column(name, values) for name, values in frame.items())
