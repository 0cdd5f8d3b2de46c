"""What each column of a table holds, in words, and which columns make no sense as covariates."""

import re

import pandas as pd

from perso.errors import quoted
from perso.reading.cells import looks_like_dates
from perso.reading.columns import MAX_LEVELS
from perso.reading.derived import parts_of
from perso.reading.frames import LATER, holds_numbers
from perso.reading.labels import label_of
from perso.reading.repeats import COUNTER_NAME, IDENTIFIER_NAME, as_words, n_copies, repeating_identifier
from perso.reading.visits import find_visits

_DATE_NAME = re.compile(r"(^|[^a-z])(date|dob)([^a-z]|$)|(date|dte|_dt)$")


def unsuitable_because(name: str, values: pd.Series) -> str | None:
    """Why a column should not be a covariate unless the user insists."""
    if parts := parts_of(values, [name]):
        return f"read as {quoted(parts, 2)}"
    recorded = values.dropna()
    n_distinct = recorded.nunique()
    words = as_words(name)
    if n_distinct == 0:
        return "empty"
    if name in values.attrs.get(LATER, {}).values():
        return "recorded after baseline"
    # One label and blanks is how a ticked box is exported, and does tell patients apart.
    if n_distinct == 1 and not values.hasnans:
        return "the same for everyone"
    if (
        n_distinct > 20
        and n_distinct > len(recorded) / 20
        and (IDENTIFIER_NAME.search(words) or COUNTER_NAME.match(words))
    ):
        return "an identifier"
    if holds_numbers(values):
        if not (recorded % 1 == 0).all():
            return None
        if n_distinct > 20 and _DATE_NAME.search(words) and recorded.median() > 3000:
            return "a date"
        is_counter = recorded.is_monotonic_increasing or recorded.max() - recorded.min() == n_distinct - 1
        return "an identifier" if n_distinct == len(values) >= 20 and is_counter else None
    text = recorded.astype("str")
    if looks_like_dates(text):
        return "a date"
    if n_distinct > MAX_LEVELS or (n_distinct > 15 and n_distinct > len(recorded) / 5):
        return "free text" if text.str.contains(" ").mean() > 0.3 else "an identifier"
    return None


def unsuitable_columns(table: pd.DataFrame) -> dict[str, str]:
    return {name: why for name, values in table.items() if (why := unsuitable_because(name, values))}


def notes_on_rows(table: pd.DataFrame) -> list[str]:
    """Where one row is not one patient."""
    notes, patient = [], repeating_identifier(table)
    if layout := find_visits(table, patient) if patient else None:
        notes.append(f"{layout.sentence} Say which visit holds the outcome (--outcome-visit).")
    elif patient:
        notes.append(
            f"“{patient}” repeats: {len(table):,} rows are from {table[patient].nunique():,} patients."
        )
    return notes + copies_note(table)


def copies_note(table: pd.DataFrame) -> list[str]:
    count = n_copies(table)
    return [f"{count:,} row(s) are exact duplicates of an earlier row, and are kept."] if count else []


def describe_columns(table: pd.DataFrame) -> pd.DataFrame:
    unsuitable = unsuitable_columns(table)
    rows = [
        (name, *_contents(values), int(values.isna().sum()), unsuitable.get(name, ""))
        for name, values in table.items()
    ]
    return pd.DataFrame(rows, columns=["Column", "Holds", "Values", "Missing", "Looks like"])


def _contents(values: pd.Series) -> tuple[str, str]:
    recorded = values.dropna()
    if recorded.empty:
        return "nothing", ""
    if holds_numbers(values):
        if recorded.nunique() <= 4:
            return "numbers", ", ".join(label_of(value) for value in sorted(recorded.unique()))
        return "numbers", f"{recorded.min():.6g} to {recorded.max():.6g}, median {recorded.median():.6g}"
    if isinstance(values.dtype, pd.CategoricalDtype) and values.dtype.ordered:
        return "ordered labels", f"{recorded.min()} to {recorded.max()}"
    counts = recorded.value_counts().sort_index().sort_values(ascending=False, kind="stable")
    shown = ", ".join(str(label)[:30] for label in counts.index[:4])
    return f"{len(counts):,} label(s)", shown + (", …" if len(counts) > 4 else "")
