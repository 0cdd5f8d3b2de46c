"""From a column of text cells to numbers, dates or labels."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from perso.errors import InputError, quoted

# "None" is absent on purpose: it is a common name for no treatment.
MISSING_MARKS = ("", "na", "n/a", ".", "null", "nan", "#n/a", "<na>", "#null!", "#div/0!", "#value!")

_DATE = (
    r"(\d{4}[-/.]\d{1,2}[-/.]\d{1,2}|\d{1,2}[-/.]\d{1,2}[-/.](\d{4}|\d{2})"
    r"|\d{1,2}[- ]?[A-Za-z]{3,9}[- ]?\d{4}|\d{1,2}-[A-Za-z]{3}-\d{2}|[A-Za-z]{3,9} \d{1,2}, \d{4})"
    r"([T ]\d{1,2}:\d{2}.*)?"
)
_BAND = re.compile(
    r"(?:(?P<below><=?|≤|under)|(?P<above>>=?|≥|over))? *(?P<start>\d+(?:\.\d+)?) *"
    r"(?:(?:-|–|to) *(?P<end>\d+(?:\.\d+)?)|(?P<open>\+))?",
    re.IGNORECASE,
)
# Up to this share of a number column may be typos or laboratory limits.
_STRAY_SHARE = 0.1


def clean(cells: pd.Series) -> pd.Series:
    """Trimmed text, with the marks for a missing value blanked."""
    text = cells.str.replace("\xa0", " ").str.replace("\u202f", " ").str.strip()
    return text.mask(text.str.lower().isin(MISSING_MARKS))


def looks_like_dates(text: pd.Series) -> bool:
    recorded = text.dropna()
    return len(recorded) > 0 and recorded.head(2000).str.fullmatch(_DATE).mean() >= 1 - _STRAY_SHARE


def _number_pattern(decimal: str) -> str:
    point, group = (r"\.", "[,' ’]") if decimal == "." else (",", "[.' ’]")
    digits = rf"(([0-9]+|[1-9][0-9]{{0,2}}({group}[0-9]{{3}})+)({point}[0-9]*)?|{point}[0-9]+)"
    return rf"[-+−]?[$€£]? ?-?{digits}([eE][-+]?[0-9]+)? ?[%$€£]?"


def _reads_as(text: pd.Series, decimal: str) -> pd.Series:
    return text.str.fullmatch(_number_pattern(decimal)).fillna(False).astype(bool)


def decimal_evidence(text: pd.Series) -> str | None:
    """The decimal mark that a column proves, "?" if its numbers read two ways, or None."""
    recorded = text.dropna()
    marked = recorded[recorded.str.contains("[.,]")]
    if marked.empty:
        return None
    point, comma = _reads_as(marked, "."), _reads_as(marked, ",")
    if (point | comma).mean() < 0.5:
        return None
    only_point, only_comma = (point & ~comma).sum(), (comma & ~point).sum()
    if only_point == only_comma == 0:
        return "?"
    return "." if only_point >= only_comma else ","


def to_numbers(text: pd.Series, decimal: str) -> pd.Series:
    """Floats; a laboratory limit such as <5 counts as the limit, and other text as missing."""
    bare = text.str.replace("^(<=?|>=?|≤|≥) ?", "", regex=True)
    digits = bare.where(_reads_as(bare, decimal)).str.replace("−", "-")
    digits = digits.str.replace(f"[^-0-9eE{decimal}]", "", regex=True).str.replace(",", ".")
    numbers = digits.str.replace("--", "").astype("float64")
    return numbers.where(np.isfinite(numbers))


def parse(name: str, text: pd.Series, decimal: str, notes: list[str], as_number: bool = False) -> pd.Series:
    """The column as numbers if it holds numbers, else as labels."""
    recorded = text.dropna()
    plain = _reads_as(recorded, decimal)
    if not as_number and not _holds_numbers(recorded, plain, decimal):
        return to_labels(name, text, notes)
    numbers = to_numbers(text, decimal)
    unread = numbers[recorded.index].isna()
    if (limits := recorded[~plain & ~unread]).size:
        notes.append(
            f"“{name}”: {len(limits)} limit(s) such as {quoted(limits[:1])} count as the limit itself."
        )
    if (strays := recorded[unread]).size:
        examples = f"{quoted(strays.unique(), 3)}; first on line {strays.index[0]}"
        problem = f"“{name}”: {len(strays)} cell(s) are not numbers ({examples})"
        if as_number:
            raise InputError(f"{problem}. Correct them, or leave them empty.")
        notes.append(f"{problem} and count as missing.")
    if not numbers.hasnans and (numbers % 1 == 0).all() and numbers.abs().max() < 2**53:
        return numbers.astype("int64")
    return numbers


def _holds_numbers(recorded: pd.Series, plain: pd.Series, decimal: str) -> bool:
    # Leading zeros and very long digit strings are codes, which a float would alter.
    if recorded.str.fullmatch("0[0-9]+|[0-9]{16,}").any() or looks_like_dates(recorded):
        return False
    if plain.all():
        return True
    if plain.mean() < 0.5:
        return False
    # A word among a few codes, such as stages 1, 2, 3 and "4b", is one more label.
    strays = to_numbers(recorded, decimal).isna()
    return strays.mean() <= _STRAY_SHARE and recorded[plain].nunique() > 10


def label_key(label: str) -> str:
    """What spellings of one label share. Case is kept in genotypes such as AA, Aa and aa."""
    folded = " ".join(label.split()).casefold()
    return label if re.fullmatch(r"([a-z])/?\1", folded) else folded


def to_labels(name: str, text: pd.Series, notes: list[str]) -> pd.Series:
    usual: dict[str, str] = {}
    respelled = {}
    for label in text.value_counts().index:
        if usual.setdefault(label_key(label), label) != label:
            respelled[label] = usual[label_key(label)]
    if respelled:
        notes.append(f"“{name}”: {quoted(respelled, 3)} merged with {quoted(respelled.values(), 3)}.")
        text = text.map(respelled).fillna(text).astype("str")
    if bands := ordered_bands(usual.values()):
        return text.astype(pd.CategoricalDtype(bands, ordered=True))
    return text


def ordered_bands(labels: Iterable[str]) -> list[str] | None:
    """Labels such as "<50", "50 - 59" and "60+" in order, if they are all bands that do not overlap."""
    spans = []
    for label in labels:
        band = _BAND.fullmatch(label)
        if not band:
            return None
        start = float(band["start"])
        end = np.inf if band["above"] or band["open"] else float(band["end"] or start)
        spans.append((-np.inf if band["below"] else start, end, label))
    spans.sort()
    apart = all(spans[i][1] <= spans[i + 1][0] for i in range(len(spans) - 1))
    if apart and any(start < end for start, end, _ in spans):
        return [label for _, _, label in spans]
    return None
