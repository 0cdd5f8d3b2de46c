"""How an export reads a cell, as tables that are drawn from ``Column.read``.

SQL and spreadsheets have no patterns and no Unicode normal forms, so they look spellings up. What they cannot be
sure of is unreadable, and a patient whose advice turns on it gets no prescription.
"""

import math
import re
import unicodedata
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from perso.guideline.wording import number_text
from perso.reading import columns
from perso.reading.caps import read_bounded
from perso.reading.cells import MISSING_MARKS
from perso.reading.columns import Column
from perso.reading.labels import label_key

# A cell's states. A bound is open above or below; a blank is a question on a form that is not answered yet.
KNOWN, MISSING, UNSEEN, UNREADABLE = "known", "missing", "unseen", "unreadable"
ABOVE, BELOW, BLANK = "or above", "or below", "blank"
SOMETHING_ELSE = "(something else)"  # a form offers it for a label that was never seen
# A strict bound is moved beyond its number by this share of it, or from 0 by the second. ``predict`` moves it to the
# next float, which a spreadsheet's 15 digits cannot tell apart.
NUDGE, LEAST_NUDGE = 1e-12, 1e-100
# Runs of characters that have no other spelling than their other case. Any other may stand for a known letter.
PLAIN_LETTERS = (" ~", "ÀÞ", "àį", "ΑΩ", "αρ", "σω", "Ая", "一龥", "가힣")

_BEFORE = (
    *("", "<", ">", "<=", ">=", "=<", "=>", "≤", "≥", "over", "above", "under", "below"),
    *("more than", "greater than", "older than", "less than", "younger than", "at least", "at most", "up to"),
)
_AFTER = (
    *("+", "or more", "or over", "or older", "or above", "and over", "and above", "and older"),
    *("or less", "or under", "or younger", "or below", "and under", "and below"),
)


class Mark(NamedTuple):
    """What may stand around a number."""

    before: str
    after: str
    state: str
    side: int  # 1 or -1 for a strict bound, which lies just beyond its number; otherwise 0


@cache
def marks() -> list[Mark]:
    """The shortest first, so that the last to fit a cell is its own."""
    pairs = [*((mark, "") for mark in _BEFORE), *(("", mark) for mark in _AFTER)]
    pairs.sort(key=lambda pair: len("".join(pair)))
    # Each has its own number, by which its cap is found.
    values, caps = read_bounded(
        pd.Series([f"{before}{at}{after}" for at, (before, after) in enumerate(pairs)])
    )
    states = {cap.value: ABOVE if cap.is_open_above else BELOW for cap in caps}
    return [
        Mark(*pair, states.get(value, KNOWN), int(np.sign(value - at)))
        for at, (pair, value) in enumerate(zip(pairs, values.tolist(), strict=True))
        if not math.isnan(value)
    ]


def missing_texts(column: Column) -> list[str]:
    """In lower case, all that stands for a missing value in a column of numbers."""
    codes = (spelling for code in column.missing_codes for spelling in _spellings(code))
    return list(dict.fromkeys([*MISSING_MARKS, *(code for code in codes if _number(code) is None)]))


def missing_numbers(column: Column) -> list[float]:
    numbers = (_number(label_key(code)) for code in column.missing_codes)
    return [number for number in numbers if number is not None]


def _number(text: str) -> float | None:
    try:
        number = float(text)
    except ValueError:
        return None
    return number if math.isfinite(number) else None


@dataclass(frozen=True)
class Spellings:
    """From a cell's text to a place in ``Column.levels``, or to None for a missing value."""

    exact: dict[str, int | None]  # of the cell as it is; tried first
    loose: dict[str, int | None]  # of the cell in lower case, with single spaces and none at its ends


def spellings_of(column: Column) -> Spellings:
    names = [*column.levels, *(alias for alias, _ in column.aliases), *column.missing_codes]
    # In genotypes such as Aa, the case is part of the label.
    caseless = [name for name in names if label_key(f" {name}") == label_key(name)]
    variants = [spelling for name in caseless for spelling in _spellings(name)]
    # With a space before it, a spelling is nobody's exact one.
    places = _places(column, [f" {each}" for each in variants])
    loose = {each: places[f" {each}"] for each in variants if f" {each}" in places}
    loose = dict.fromkeys(MISSING_MARKS) | loose
    exact = {
        name: place
        for name, place in _places(column, names).items()
        if not name.isascii() or loose.get(_lowered(name), UNSEEN) != place
    }
    return Spellings(exact, loose)


def related_letters(spellings: Spellings) -> str:
    """The characters of every spelling, in both cases, and with their accents apart."""
    text = "".join(spellings.loose)
    return "".join(sorted(set(text + text.upper() + unicodedata.normalize("NFD", text))))


def _lowered(text: str) -> str:
    return " ".join(text.split()).lower()


def _spellings(name: str) -> list[str]:
    key = label_key(name)
    candidates = [key, _lowered(name)]
    candidates += [each + end for each in candidates for end in (".", ".0", ".00", ",0", ",00")]
    return [each for each in dict.fromkeys(candidates) if label_key(each) == key]


def _places(column: Column, texts: list[str]) -> dict[str, int | None]:
    values = column.read(pd.Series(texts, dtype=object)).tolist()
    return {
        text: None if math.isnan(value) else int(value)
        for text, value in zip(texts, values, strict=True)
        if value != columns.UNSEEN
    }


def title_of(column: Column) -> str:
    """With the unit that a bare number is taken to be in."""
    unit = column.unit or column.read_in or ""
    is_named = bool(re.search(rf"(?<![^\W_]){re.escape(unit)}(?![^\W_])", column.title))
    return f"{column.title} ({unit})" if unit and not is_named else column.title


def choices_of(column: Column) -> list[str]:
    """Its levels, as a form offers them."""
    return ["No (0)", "Yes (1)"] if column.kind == "number" and column.levels else list(column.levels)


def hint_for(column: Column) -> str:
    """What to enter, where its name and a list of labels do not say."""
    parts = []
    if column.derivation:
        parts.append(f"This is {column.derivation.words}.")
    if column.span and not column.levels:
        low, high = map(number_text, column.span)
        parts.append(f"Past patients: about {low} to {high}.")
    return " ".join(parts)


def description_of(column: Column) -> str:
    """For whoever prepares a table of patients."""
    if column.kind != "number":
        values = f"one of {', '.join(column.levels)}"
    else:
        values = "1 for yes and 0 for no" if column.levels else "a number"
    title = title_of(column)
    holds = values if title == column.name else f"{title}, {values}"
    return f"{holds}. {hint_for(column)}".strip()
