"""What each column of a table holds, in words, and which columns make no sense as covariates."""

import re

import pandas as pd

from perso.cohort.columns import MAX_LEVELS
from perso.reading.cells import looks_like_dates
from perso.reading.frames import holds_numbers
from perso.reading.labels import label_of

_IDENTIFIER_NAME = re.compile(
    r"(^|[^a-z])(id|mrn|identifier|(pt|pat|patient|subj|subject|case|record|p)_?(id|idnum|no|num|number))$"
    r"|^(\.\.\.\d+|column \d+|unnamed: \d+|rownames|row|index)$"
)
_DATE_NAME = re.compile(r"(^|[^a-z])(date|dob)([^a-z]|$)|(date|dte|_dt)$")


def unsuitable_because(name: str, values: pd.Series) -> str | None:
    """Why a column should not be a covariate unless the user insists."""
    recorded = values.dropna()
    n_distinct = recorded.nunique()
    words = re.sub("(?<=[a-z])(?=[A-Z])", " ", name).lower()
    if n_distinct == 0:
        return "empty"
    # One label and blanks is how a ticked box is exported, and does tell patients apart.
    if n_distinct == 1 and not values.hasnans:
        return "the same for everyone"
    if n_distinct > 20 and n_distinct > len(recorded) / 20 and _IDENTIFIER_NAME.search(words):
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
        return "ordered bands", f"{recorded.min()} to {recorded.max()}"
    counts = recorded.value_counts().sort_index().sort_values(ascending=False, kind="stable")
    shown = ", ".join(str(label)[:30] for label in counts.index[:4])
    return f"{len(counts):,} label(s)", shown + (", …" if len(counts) > 4 else "")
