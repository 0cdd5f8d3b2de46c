"""From a column of text cells to numbers, dates or labels."""

import re
from collections.abc import Callable, Iterable, Iterator

import numpy as np
import pandas as pd
import pyarrow as pa

from perso.errors import InputError, quoted
from perso.reading import caps
from perso.reading.labels import label_key
from perso.reading.well_formed import are_short_decimals

# "None" is absent on purpose: it is a common name for no treatment.
MISSING_MARKS = ("", "na", "n/a", ".", "null", "nan", "#n/a", "<na>", "#null!", "#div/0!", "#value!")

_DATE = (
    r"(\d{4}[-/.]\d{1,2}[-/.]\d{1,2}|\d{1,2}[-/.]\d{1,2}[-/.](\d{4}|\d{2})"
    r"|\d{1,2}[- ]?[A-Za-z]{3,9}[- ]?\d{4}|\d{1,2}-[A-Za-z]{3}-\d{2}|[A-Za-z]{3,9} \d{1,2}, \d{4})"
    r"([T ]\d{1,2}:\d{2}.*)?"
)
_PLAIN = r"-?(0|[1-9][0-9]{0,14})(\.[0-9]+)?([eE][-+]?[0-9]{1,2})?"
_EITHER_WAY = r"-?[1-9][0-9]{0,2}\.[0-9]{3}"
_COMPACT_DATE = r"(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])"
_CLASSES = ("0", "I", "II", "III", "IV", "V", "VI")
BAND = re.compile(
    r"(?:(?P<below><=?|≤|under)|(?P<above>>=?|≥|over))? *(?P<start>\d+(?:\.\d+)?) *"
    r"(?:(?:-|–|to) *(?P<end>\d+(?:\.\d+)?)|(?P<open>\+))?",
    re.IGNORECASE,
)
# Up to this share of a number column may be typos or laboratory limits.
_STRAY_SHARE = 0.1
_LONE_SHARE = 0.01


def clean(cells: pd.Series, not_missing: Iterable[str] = ()) -> pd.Series:
    """Trimmed text, with the marks for a missing value blanked."""
    if len(cells) > 1000 and cells.head(200).nunique() < 50:  # labels repeat, and need cleaning only once
        codes, distinct = pd.factorize(cells, use_na_sentinel=False)
        return _cleaned(pd.Series(distinct, name=cells.name), not_missing).take(codes).set_axis(cells.index)
    return _cleaned(cells, not_missing)


def _cleaned(cells: pd.Series, not_missing: Iterable[str]) -> pd.Series:
    text = cells.str.replace("\xa0", " ").str.replace("\u202f", " ").str.strip()
    if (is_wide := text.str.contains("[０-９]")).any():
        text = text.mask(is_wide, text[is_wide].str.normalize("NFKC"))
    return text.mask(text.str.lower().isin(set(MISSING_MARKS) - {mark.lower() for mark in not_missing}))


def as_plain_numbers(cells: pd.Series) -> pd.Series | None:
    """The numbers, if every cell is empty, NA, or a number as a program writes it, and none could be a date."""
    if not cells.head(100).str.fullmatch(f"{_PLAIN}||NA").all():
        return None
    is_missing = (cells == "") | (cells == "NA")
    text = cells.mask(is_missing) if is_missing.any() else cells
    if not (are_short_decimals(text) or _is_plain(text.dropna())):
        return None
    try:
        numbers = from_plain(text)
    except ValueError:
        return None
    return None if numbers.max() > 19_000_000 and looks_like_dates(text) else numbers


def _proves_point(cell: str) -> bool:
    return "." in cell and bool(re.fullmatch(_PLAIN, cell)) and not re.fullmatch(_EITHER_WAY, cell)


def marked_examples(cells: pd.Series, numbers: pd.Series) -> pd.Series:
    """Of a column of plain numbers, enough cells to say what it proves of the decimal mark."""
    for at, cell in enumerate(cells.iloc[:50].tolist()):
        if _proves_point(cell):
            return cells.iloc[at : at + 1]
    return cells[numbers.notna()]


def from_plain(text: pd.Series) -> pd.Series:
    numbers = pa.array(text).cast(pa.float64()).to_numpy(zero_copy_only=False)
    return _whole_if_possible(pd.Series(numbers, text.index, name=text.name))


def without_unit(name: str, text: pd.Series, is_number: bool, notes: list[str]) -> pd.Series:
    """A measurement with one unit in every cell, as numbers. A few doses such as "5 mg" stay labels."""
    recorded = text.dropna()
    if recorded.empty:
        return text
    if not (first := re.fullmatch(r"-?[\d.,]+ ?([^\W\d][^\d]{0,11})", caps.split_marks(recorded.iloc[0])[1])):
        return text
    if not recorded.str.fullmatch(rf"([<>≤≥]=? ?)?-?[0-9.,]+ ?{re.escape(first[1])}").all() or (
        recorded.nunique() <= 20 and not is_number
    ):
        return text
    notes.append(f"“{name}”: the unit “{first[1]}” was dropped from every cell.")
    return text.str.removesuffix(first[1]).str.strip()


def _is_plain(recorded: pd.Series) -> bool:
    """Whether these are all numbers as a program writes them, which need none of the slower rules."""
    return all(part.str.fullmatch(_PLAIN).all() for part in (recorded.head(100), recorded))


def looks_like_dates(text: pd.Series) -> bool:
    recorded = text.dropna()
    return (
        len(recorded) > 0
        and recorded.head(2000).str.fullmatch(f"{_DATE}|{_COMPACT_DATE}").mean() >= 1 - _STRAY_SHARE
    )


def _number_pattern(decimal: str) -> str:
    point, group = (r"\.", "[,' ’]") if decimal == "." else (",", "[.' ’]")
    digits = rf"(([0-9]+|[1-9][0-9]{{0,2}}({group}[0-9]{{3}})+)({point}[0-9]*)?|{point}[0-9]+)"
    return rf"[-+−]?[$€£]? ?-?{digits}([eE][-+]?[0-9]+)? ?[%$€£]?"


def _reads_as(text: pd.Series, decimal: str) -> pd.Series:
    return text.str.fullmatch(_number_pattern(decimal)).fillna(False).astype(bool)


def decimal_evidence(text: pd.Series) -> str | None:
    """The decimal mark that a column proves, "?" if its numbers read two ways, or None."""
    if len(text) == 1 and _proves_point(str(text.iloc[0])):
        return "."
    recorded = text.dropna()
    marked = recorded[recorded.str.contains("[.,]")]
    if marked.empty:
        return None
    if _is_plain(marked):
        return "?" if marked.str.fullmatch(_EITHER_WAY).all() else "."
    point, comma = _reads_as(marked, "."), _reads_as(marked, ",")
    if (point | comma).mean() < 0.5:
        return None
    only_point, only_comma = (point & ~comma).sum(), (comma & ~point).sum()
    if only_point == only_comma == 0:
        return "?"
    return "." if only_point >= only_comma else ","


def to_numbers(text: pd.Series, decimal: str) -> pd.Series:
    """Floats; a bound such as <5 gives its number, and other text counts as missing."""
    bare = caps.without_marks(text)
    digits = bare.where(_reads_as(bare, decimal)).str.replace("−", "-")
    digits = digits.str.replace(f"[^-0-9eE{decimal}]", "", regex=True).str.replace(",", ".")
    numbers = digits.str.replace("--", "").astype("float64")
    return numbers.where(np.isfinite(numbers))


def parse_numbers(
    name: str,
    text: pd.Series,
    decimal: str,
    notes: list[str],
    strict: bool,
    convert: Callable[[pd.Series], pd.Series] | None = None,
) -> pd.Series:
    """``convert`` changes the unit, of the bounds too."""
    recorded = text.dropna()
    if decimal == "." and _is_plain(recorded):
        return _whole_if_possible(convert(from_plain(text))) if convert else from_plain(text)
    numbers = to_numbers(text, decimal)
    unread = numbers[recorded.index].isna()
    if strict and unread.any() and not are_numbers(text, decimal):
        raise InputError(f"{_strays(name, recorded[unread])}. Correct them, or leave them empty.")
    notes += _changes(name, recorded, unread, decimal)
    numbers, bounds = caps.bounded(text, convert(numbers) if convert else numbers)
    numbers = _whole_if_possible(numbers)
    if bounds:
        numbers.attrs[caps.CAPS] = {name: [tuple(each) for each in bounds]}
    return numbers


def _whole_if_possible(numbers: pd.Series) -> pd.Series:
    values = numbers.to_numpy()
    if (
        len(values)
        and all((part == part.round()).all() for part in (values[:100], values))
        and abs(values).max() < 2**53
    ):
        return numbers.astype("int64")
    return numbers


def _strays(name: str, cells: pd.Series) -> str:
    examples = f"{quoted(cells.unique(), 3)}; first on line {cells.index[0]}"
    return f"“{name}”: {len(cells)} cell(s) are not numbers ({examples})"


def _changes(name: str, recorded: pd.Series, unread: pd.Series, decimal: str) -> Iterator[str]:
    if (limits := recorded[~_reads_as(recorded, decimal) & ~unread]).size:
        yield f"“{name}”: {len(limits)} bound(s) such as {quoted(limits[:1])} count as lying at the bound."
    if unread.any():
        yield f"{_strays(name, recorded[unread])} and count as missing."
    if (is_percentage := recorded[~unread].str.endswith("%")).any():
        mixed = (
            "" if is_percentage.all() else " Other cells have no % sign: check that they are on that scale."
        )
        yield f"“{name}”: percentages are read without their sign, so 45% is 45.{mixed}"
    if decimal == "," and recorded.str.contains(",").any():
        yield f"“{name}”: the comma is read as the decimal mark."


def are_numbers(text: pd.Series, decimal: str) -> bool:
    recorded = text.dropna()
    if looks_like_dates(recorded):
        return False
    if decimal == "." and _is_plain(recorded):
        return True
    if len(recorded) and not pd.Series(recorded.unique()).str.contains("[0-9]").any():
        return False
    # Leading zeros and very long digit strings are codes, which a float would alter.
    if recorded.str.fullmatch("0[0-9]+|[0-9]{16,}").any():
        return False
    # Among numbers a dash stands for a gap, though among labels it is the opposite of a plus.
    if (is_dash := recorded.str.fullmatch("[-–—?]+")).all():
        return recorded.empty
    recorded = recorded[~is_dash]
    plain = _reads_as(recorded, decimal)
    if recorded[plain].nunique() > 10:  # a measurement, however many of its values are bounds
        plain = _reads_as(caps.without_marks(recorded), decimal)
    if plain.all() or plain.mean() < 0.5:
        return bool(plain.all())
    # A word among a few codes, such as stages 1, 2, 3 and "4b", is one more label, unless it is all but alone.
    strays = to_numbers(recorded, decimal).isna()
    return strays.mean() <= (_STRAY_SHARE if recorded[plain].nunique() > 10 else _LONE_SHARE)


def to_labels(name: str, text: pd.Series, notes: list[str]) -> pd.Series:
    usual: dict[str, str] = {}
    respelled = {}
    for label in text.value_counts().index:
        if usual.setdefault(label_key(label), label) != label:
            respelled[label] = usual[label_key(label)]
    if respelled:
        notes.append(f"“{name}”: {quoted(respelled, 3)} merged with {quoted(respelled.values(), 3)}.")
        text = text.map(respelled).fillna(text).astype("str")
    if bands := ordered_bands(usual.values()) or _ordered_classes(usual.values()):
        return text.astype(pd.CategoricalDtype(bands, ordered=True))
    return text


def _ordered_classes(labels: Iterable[str]) -> list[str] | None:
    """Stages or classes in Roman numerals, in order, if there are three or more. "IV" alone may be a route."""
    found = set(labels)
    return [each for each in _CLASSES if each in found] if len(found) > 2 and found <= set(_CLASSES) else None


def ordered_bands(labels: Iterable[str]) -> list[str] | None:
    """Labels such as "<50", "50 - 59" and "60+" in order, if they are all bands that do not overlap."""
    spans = []
    for label in labels:
        band = BAND.fullmatch(label)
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
