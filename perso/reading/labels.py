"""A value as a label, and when two spellings are the same label."""

import re
import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

_EVENT_PAIRS = (("yes", "no"), ("y", "n"), ("true", "false"), ("1", "0"))


def label_key(label: str) -> str:
    """What spellings of one label share. Case is kept in genotypes such as AA, Aa and aa."""
    folded = " ".join(unicodedata.normalize("NFKC", label).split()).casefold()
    folded = re.sub(r"(?<=[^\W\d])\.$", "", folded)
    if whole := re.fullmatch(r"(-?\d+)[.,]0{1,2}", folded):
        return whole[1]
    return label if re.fullmatch(r"([a-z])/?\1", folded) else folded


def usual_event(labels: list[str]) -> str | None:
    """Of Yes and No, or 1 and 0, the label that plainly means the event."""
    by_key = {label_key(label): label for label in labels}
    return next((by_key[yes] for yes, no in _EVENT_PAIRS if set(by_key) == {yes, no}), None)


def label_of(value: object) -> str:
    """A value as text, the same whether a whole number arrives as 1 or as 1.0."""
    if isinstance(value, float | np.floating) and float(value).is_integer() and abs(float(value)) < 1e16:
        return str(int(value))
    return str(value)


def is_among(values: pd.Series, labels: Sequence[str]) -> pd.Series:
    """Which values are one of the labels, in any spelling."""
    keys = set(map(label_key, labels))
    return values.isin([each for each in values.dropna().unique() if label_key(label_of(each)) in keys])


def are_codes(labels: list[str]) -> bool:
    """Such as 0 and 1, or Y and N, which say nothing without their column's name."""
    return bool(usual_event(labels)) or all(re.fullmatch(r"-?[\d.]+", label) for label in labels)


def meanings_of_codes(labels: list[str], column: str) -> dict[str, str]:
    """Each code with its column, as in "arm = 1"; nothing, where the labels are not codes."""
    return {label: f"{column} = {label}" for label in labels} if are_codes(labels) else {}


def label_array(labels: list[Any] | tuple[Any, ...]) -> np.ndarray:
    """An array that gives each label back as it was."""
    if {type(label) for label in labels} in ({int}, {float}, {bool}):
        return np.array(labels)
    return np.fromiter(labels, dtype=object, count=len(labels))
