"""Which values of a column are the event, and what its name and labels suggest about it."""

import re

import numpy as np
import pandas as pd

from perso.errors import InputError, listed, quoted
from perso.reading.frames import codes_of, holds_numbers
from perso.reading.labels import label_key, label_of, usual_event
from perso.reading.repeats import as_words
from perso.study.predicates import COMPARISONS, Predicate

_BAD = r"death|dth|died|dead|deceased|mortal|fatal|relaps|recur|progress|bleed|stroke|readmi|infect|fail|complicat"
_GOOD = r"alive|surviv|recover|cure|heal(ed|ing)|remission|discharg|respon[ds]|improv|success|resol|extubat"
_NEGATED = r"(^|[^a-z])(no|not|non|without)([^a-z]|$)|free"


def distinct_labels(values: pd.Series) -> list[str]:
    return [label_of(value) for value in pd.factorize(values, sort=True)[1]]


def labels_named(values: pd.Series, wanted: str, flag: str = "--event") -> list[str]:
    """Those that "Dead", "1|2" or ">= 3" names. A labelled code answers to its label and to its code."""
    labels, codes = distinct_labels(values), codes_of(values)
    by_key = {label_key(codes[label]): label for label in labels if label in codes}
    by_key |= {label_key(label): label for label in labels}
    if label_key(wanted) not in by_key and re.match("[<>≤≥]", wanted):
        cut = Predicate.parse(f"x {wanted}", ["x"])
        grades = grades_of(values) if cut.value not in labels or holds_numbers(values) else None
        holds = cut.holds(values) if grades is None else COMPARISONS[cut.operator](grades, cut.number)
        return distinct_labels(values[holds])
    parts = [wanted] if label_key(wanted) in by_key else wanted.split("|")
    if unknown := [part for part in parts if label_key(part) not in by_key]:
        raise InputError(
            f"“{values.name}” has no value {quoted(unknown)}. Say which of {quoted(labels, 12)} is meant ({flag})."
        )
    return [label for label in labels if label in {by_key[label_key(part)] for part in parts}]


def is_any_of(values: pd.Series, labels: list[str]) -> np.ndarray:
    codes, distinct = pd.factorize(values)
    return np.array([*(label_of(value) in labels for value in distinct), False])[codes]


def grades_of(values: pd.Series) -> np.ndarray | None:
    """Numbers for an ordered column: its codes, the numbers that its labels start with, or their places from 0."""
    if holds_numbers(values):
        return values.to_numpy(dtype=float, na_value=np.nan)
    is_ordered = isinstance(values.dtype, pd.CategoricalDtype) and values.dtype.ordered
    labels = list(map(label_of, values.cat.categories)) if is_ordered else distinct_labels(values)
    written = [codes_of(values).get(label, label) for label in labels]
    starts = [re.match(r"-?\d+(\.\d+)?(?=$|[ _:=.,)-]+[^\W\d])", each) for each in written]
    grades = [float(start[0]) for start in starts if start]
    if len(set(grades)) < len(labels) or not (is_ordered or not codes_of(values)):
        if not is_ordered:
            return None
        grades = list(map(float, range(len(labels))))
    return (
        values.astype(object)
        .map(label_of, na_action="ignore")
        .map(dict(zip(labels, grades, strict=True)))
        .to_numpy(float)
    )


def which_event(values: pd.Series) -> InputError:
    return InputError(
        f"Say which of {quoted(distinct_labels(values), 12)} in “{values.name}” is the event (--event)."
    )


def counted_sentence(values: pd.Series, events: list[str], of_them: str = "") -> str:
    others = [label for label in distinct_labels(values) if label not in events]
    rest = f", and not {listed(others)}" if 1 < len(others) <= 8 else ""
    count = f"{is_any_of(values, events).sum():,} of {len(values):,}"
    return f"Counted as the event: {values.name} = {listed(events)} ({count}{of_them}){rest}."


def seems_good(column: str, events: list[str], labels: list[str]) -> bool | None:
    """Whether the event's own words, such as "died = Yes", say that it is good or bad. None if they do not."""
    words = as_words(column if events == [usual_event(labels)] else " ".join(events))
    is_bad, is_good = (bool(re.search(pattern, words)) for pattern in (_BAD, _GOOD))
    return None if is_bad == is_good or re.search(_NEGATED, words) else is_good
