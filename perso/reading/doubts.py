"""Signs that a column's cells do not mean what they seem to. Each is a sentence that starts with its name."""

import calendar
import re
from collections.abc import Iterator
from itertools import permutations, product

import numpy as np
import pandas as pd

from perso.errors import quoted
from perso.reading.cells import ordered_bands

# By factor: what it converts, and the names that it is believed of even where the two groups of values touch.
_FACTORS = {
    2.205: ("kilograms and pounds", "weight|wt"),
    2.54: ("inches and centimetres", "height|ht|waist"),
    7.5: ("kPa and mmHg", "o2"),
    10: ("two units, ten times apart", None),
    17.1: ("mg/dL and µmol/L or mmol/L", None),
    38.7: ("mmol/L and mg/dL", None),
    88.4: ("mg/dL and µmol/L", None),
    100: ("two units, a hundred times apart", None),
    1000: ("two units, a thousand times apart", None),
}
# The distance between the two groups, in their own standard deviations. One bell curve cut in two gives 2.7.
_APART, _APART_IF_NAMED = 8.0, 3.7
_MONTHS = {name.lower(): number for number, name in enumerate(calendar.month_abbr) if name}
_MOST_LABELS = 20


class Doubt(str):
    """A note that could change an answer, and so also stands beside it."""

    flag: str  # the remedy, for a terminal

    def __new__(cls, text: str, flag: str = "") -> "Doubt":
        doubt = super().__new__(cls, text)
        doubt.flag = flag
        return doubt


def with_flag(note: str) -> str:
    return f"{note} ({note.flag})" if isinstance(note, Doubt) and note.flag else note


def mixed_units(name: str, values: pd.Series) -> Iterator[Doubt]:
    if values.min() < 0:
        return
    numbers = np.sort(values[values > 0].to_numpy(dtype=float)[:: 1 + len(values) // 20_000])
    if len(numbers) < 20:
        return
    logs, sizes = np.log(numbers), np.arange(1, len(numbers))
    cut = int(((logs - logs.mean()).cumsum()[:-1] ** 2 / sizes / sizes[::-1]).argmax()) + 1
    low, high = numbers[:cut], numbers[cut:]
    if min(len(np.unique(low)), len(np.unique(high))) < 3:
        return
    spreads, (a, b) = (logs[:cut].std(), logs[cut:].std()), (np.median(low), np.median(high))
    apart, units = np.log(b / a) / max(spreads), None
    if 33 < a < 42 and abs(b - (1.8 * a + 32)) < 4 and apart > _APART:
        units = "Celsius and Fahrenheit"
    elif max(spreads) < 3 * min(spreads):
        factor = min(_FACTORS, key=lambda each: abs(np.log(b / a / each)))
        kind, names = _FACTORS[factor]
        is_named = bool(names and re.search(names, name, re.IGNORECASE))
        is_near = abs(np.log(b / a / factor)) < 0.12 + 2 * max(spreads) / np.sqrt(min(len(low), len(high)))
        units = (
            kind
            if is_near and (is_named or not names) and apart > (_APART_IF_NAMED if is_named else _APART)
            else None
        )
    if units:
        yield Doubt(
            f"“{name}” may mix two units, such as {units}: some values are near {a:.3g} and others near {b:.3g}. "
            "If so, convert them in the file, or leave the column out."
        )


def written_units(name: str, text: pd.Series) -> Iterator[Doubt]:
    parts = text.dropna().head(2000).str.extract(r"^(-?\d[\d.,]*) ?([^\W\d][^\d]{0,11}|°.)$")
    if parts[0].notna().mean() > 0.9 and parts[0].nunique() > _MOST_LABELS and 1 < parts[1].nunique() <= 4:
        yield Doubt(
            f"“{name}” mixes the units {quoted(parts[1].dropna().unique())}, so it was read as labels. Convert it to "
            "one unit in the file."
        )


def slips(text: pd.Series) -> Iterator[tuple[str, str]]:
    """Each rare label that is one slip of the keys from a common one, and that one."""
    counts = text.value_counts()
    for rare, usual in permutations(counts.index if len(counts) <= 2 * _MOST_LABELS else [], 2):
        if 0 < counts[rare] <= counts[usual] / 8 and is_one_slip(rare.casefold(), usual.casefold()):
            yield rare, usual


def of_slip(name: str, rare: str, usual: str) -> Doubt:
    return Doubt(
        f"“{name}”: “{rare}” may be a slip for “{usual}”. If so, merge them.",
        f"--merge '{name}' '{rare}' '{usual}'",
    )


def is_one_slip(one: str, other: str) -> bool:
    start = next(
        (at for at, pair in enumerate(zip(one, other, strict=False)) if pair[0] != pair[1]),
        min(len(one), len(other)),
    )
    a, b = one[start:], other[start:]
    is_close = a[1:] == b or a == b[1:] or a[1:] == b[1:] or (a[:2] == b[1::-1] and a[2:] == b[2:])
    if one == other or not is_close or "other" in (one, other):
        return False
    if re.sub(r"[ _-]", "", one) == re.sub(r"[ _-]", "", other):
        return len(other) > 3 and other[-1].isalnum() and one[-1].isalnum() and not re.search(r"\d", other)
    # "Drug A" and "Drug B", "stage II" and "stage III", or "10 mg" and "20 mg" differ on purpose.
    words = set(re.findall(r"[^\W\d_]+", other)) - set(re.findall(r"[^\W\d_]+", one))
    return any(len(word) > 3 and word.strip("ivx") for word in words) and re.findall(
        r"\d+", one
    ) == re.findall(r"\d+", other)


def ranges_restored(name: str, text: pd.Series, notes: list[str]) -> pd.Series:
    """A spreadsheet turns a range such as 3-5 into a date. Among other ranges, it is turned back."""
    if (
        text.head(500).nunique() > _MOST_LABELS
        or len(labels := text.dropna().unique().tolist()) > _MOST_LABELS
    ):
        return text
    readings = {label: own for label in labels if (own := _as_ranges(label))}
    others = [label for label in labels if label not in readings]
    has_range = any(re.search(r"\d *[-–+]|[<>≤≥]", label) for label in others)
    is_dated = all(re.search("[A-Za-z]", label) for label in readings) and len(labels) <= len(text) / 5
    if not readings or len(readings) > 8 or not (has_range or is_dated):
        return text
    for ranges in product(*readings.values()):
        if ordered_bands([*others, *ranges]):
            notes.append(
                Doubt(
                    f"“{name}”: {quoted(readings)} look like ranges turned into dates; read as {quoted(ranges)}."
                )
            )
            return text.replace(dict(zip(readings, ranges, strict=True)))
    if has_range and ordered_bands(others):
        notes.append(
            Doubt(f"“{name}”: {quoted(readings)} may be ranges that became dates. Correct them in the file.")
        )
    return text


def _as_ranges(label: str) -> list[str]:
    if re.fullmatch(r"[34]\d{4}", label):  # the day's serial number
        label = str(np.datetime64("1899-12-30") + np.timedelta64(int(label), "D"))
    if found := re.fullmatch(r"(\d\d?)[-. ]+([A-Za-z]{3})|([A-Za-z]{3})[- ](\d\d?)", label):
        month = _MONTHS.get((found[2] or found[3]).lower())
        pairs = [(month, int(found[1] or found[4]))] if month else []
    elif found := re.fullmatch(r"\d\d(\d\d)-(\d\d)-(\d\d)([T ]00:00:00)?", label):
        pairs = [(int(found[2]), int(found[3]))]
        if found[3] == "01":
            pairs.append((int(found[2]), int(found[1])))
    elif found := re.fullmatch(r"(\d\d?)[/.](\d\d?)[/.]\d\d(\d\d)", label):
        first, second, year = map(int, found.groups())
        pairs = [(first, second)]
        if min(first, second) == 1:
            pairs.append((max(first, second), year))
    else:
        return []
    return [f"{min(pair)}-{max(pair)}" for pair in pairs]
