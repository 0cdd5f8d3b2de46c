"""Which columns a clinician would read out of a table's dates of birth, pairs of numbers and lists of codes."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from perso.errors import quoted
from perso.reading import births, cells, code_lists, measures
from perso.reading.columns import Column, with_derived
from perso.reading.dates import proved_order
from perso.reading.derived import Derivation, added, parts_of
from perso.reading.doubts import Doubt
from perso.reading.frames import LATER, holds_numbers
from perso.reading.options import ReadOptions
from perso.reading.repeats import IDENTIFIER_NAME, as_words

_BIRTH = re.compile(
    r"birth|brth|\b(d ?o ?b|born|bdate|bday|b date)\b|geb(urt|oorte|\b)|naissance|nacim|nascit"
)
# From the surest names to the least sure.
_START = [
    r"index|baseline|randomi[sz]|\brand\b|rfstdtc",
    r"enrol|entry|inclu|recruit|consent|admi[st]|aufnahme|ingreso",
    r"start|begin|initiat|trtsdt",
    r"treat|surg|operat|procedure|prescri|diagnos|\bdx\b|present|visit|exam|assess|screen|encounter",
    r"^(date|datum|fecha)$",
]
_END = re.compile(r"\b(end|stop|last|death|died|dod|discharge|follow|fu|event|outcome|exit|censor\w*)\b")
_PRESSURE = re.compile(r"\b(n?i?bp|abp|rr|ta|pa)\b|pres+(ure|i[oó]n)|druck|tension")
_NO_LIST = re.compile(r"\b(name|address|date|time|city)\b")
_PAIR = r"(?i)\D{0,2}\d[\d.,]*\+? *(?:[/\\⁄]|over) *(?:\D{0,2}\d[\d.,]*\+?|p|palp\w*|-+) *(?:mm ?hg)?"
_READABLE_SHARE = 0.8
_MOST_LABELS = 15  # so few different cells are labels, and are adjusted for as they stand
_MOST_CODES = 30
_FEWEST_WITH_CODE, _LEAST_SHARE_WITH_CODE = 10, 0.02
_SAMPLE = 2000


def with_proposed(table: pd.DataFrame, options: ReadOptions, notes: list[str]) -> pd.DataFrame:
    wanted: dict[str, Derivation] = {}
    for name in (name for name in table.columns if name not in options.categories):
        for title, derivation in _proposed(name, table):
            taken = {each.casefold() for each in (*table.columns, *wanted)}
            own = f"{title} (from {name})" if title.casefold() in taken else title
            wanted[own] = replace(derivation, missing_codes=tuple(options.missing.get(name, ())))
    wanted = {name: own for name, own in wanted.items() if name not in table}
    whole = added(table, wanted)
    for source in dict.fromkeys(own.source for own in wanted.values()):
        notes += _notes(whole, {name: own for name, own in wanted.items() if own.source == source})
    if later := table.attrs.get(LATER):
        parts = {name: name for name, own in wanted.items() if own.source in later.values()}
        whole.attrs[LATER] = later | parts
    return whole


def as_covariates(frame: pd.DataFrame, learned: Sequence[Column]) -> pd.DataFrame:
    """A caller's frame, in which each column that a guideline reads others out of gives way to all of those."""
    sources = {name for column in learned if column.derivation for name in column.derivation.sources}
    if not (present := [name for name in frame.columns if name in sources]):
        return frame
    others = [name for name in frame.columns if name not in sources or parts_of(frame, [name])]
    whole = with_derived(with_proposed(frame, ReadOptions(categories=tuple(others)), []), learned)
    asked = {column.name for column in learned}
    return whole.drop(columns=[name for name in present if name not in asked])


def _words(name: str) -> str:
    return " ".join(re.findall(r"[^\W\d_]+", as_words(name)))


def _proposed(name: str, table: pd.DataFrame) -> list[tuple[str, Derivation]]:
    values = table[name]
    if _BIRTH.search(_words(name)) and _holds_dates(name, values):
        return list(_from_birth(name, table))
    if values.dtype != "str" or IDENTIFIER_NAME.search(as_words(name)):
        return []
    recorded = values.dropna()
    sample = recorded.iloc[:: 1 + len(recorded) // _SAMPLE]
    if sample.nunique() <= _MOST_LABELS or cells.looks_like_dates(sample):
        return []
    return _from_pair(name, sample) or _from_list(name, values, sample)


def _holds_dates(name: str, values: pd.Series) -> bool:
    recorded = values.dropna()
    if recorded.empty:
        return False
    if holds_numbers(values):
        is_named = re.search(r"dat[eu]|\b(dob|dt|bday)\b|dtc?$", _words(name))
        return bool(is_named and recorded.abs().median() > 3000)
    return cells.looks_like_dates(recorded.head(_SAMPLE).astype("str"))


def _from_birth(name: str, table: pd.DataFrame) -> Iterator[tuple[str, Derivation]]:
    if any(_is_patients_age(each, table[each]) for each in table.columns):
        return
    born = table[name]
    order = "" if holds_numbers(born) else proved_order(born)
    if start := _start_for(name, table, order):
        adults = births.are_mostly_adults(births.ages(born, table[start], order))
        order = order or proved_order(table[start])
        yield "age", Derivation("age", name, start, order, is_for_adults=adults)
    elif (years := births.years(born)).nunique() > 1 and not (holds_numbers(born) and born.min() < 0):
        adults = births.are_mostly_adults(births.years_since(years))
        yield "year of birth", Derivation("birth_year", name, is_for_adults=adults)


def _is_patients_age(name: str, values: pd.Series) -> bool:
    is_anothers = re.search(
        r"donor|mother|matern|father|patern|partner|death|onset|men[ao]|group|band|cat", name.lower()
    )
    return measures.is_age(name) and not is_anothers and holds_numbers(values) and values.notna().mean() > 0.5


def _start_for(birth: str, table: pd.DataFrame, order: str) -> str | None:
    """A date that nearly everyone has, and that is not the end of follow-up: an age at death would hold the outcome."""
    later = table.attrs.get(LATER, {}).values()
    dated = [
        name
        for name in table.columns
        if not (_BIRTH.search(_words(name)) or _END.search(_words(name)) or name in later)
        and _holds_dates(name, table[name])
    ]
    n_born = table[birth].notna().sum()
    for pattern in _START:
        for name in (name for name in dated if re.search(pattern, _words(name))):
            if births.ages(table[birth], table[name], order).notna().sum() >= 0.9 * n_born:
                return str(name)
    return None


def _from_pair(name: str, sample: pd.Series) -> list[tuple[str, Derivation]]:
    is_named = bool(_PRESSURE.search(_words(name)))
    written = sample.str.replace(r"(\d) ?[-–] ?(\d)", r"\1/\2", regex=True) if is_named else sample
    if written.str.fullmatch(_PAIR).mean() < _READABLE_SHARE:
        return []
    parts = [Derivation("first", name), Derivation("second", name)]
    first, second = (part.values(sample.to_frame(name))[0] for part in parts)
    is_dated = any(own.median() > 1900 for own in (first, second)) or re.search(r"date|month", name.lower())
    if is_dated or sample.str.contains(r"^0\d").mean() > 0.3:
        return []
    is_falling = (first > second).sum() > 0.9 * second.notna().sum()
    is_pressure = is_falling and (is_named or (90 <= first.median() <= 200 and 50 <= second.median() <= 120))
    titles = ("systolic", "diastolic") if is_pressure else ("first number", "second number")
    return [(f"{name} {title}", part) for title, part in zip(titles, parts, strict=True)]


def _from_list(name: str, values: pd.Series, sample: pd.Series) -> list[tuple[str, Derivation]]:
    if _NO_LIST.search(_words(name)) and not re.search("drug|med|diagnos", name.lower()):
        return []
    lengths = sample.map(lambda cell: len(code_lists.items(cell)))
    if (lengths > 1).mean() < 0.05 or sample.str.contains("://").any():
        return []
    tally = _tally(values)
    fewest = max(_FEWEST_WITH_CODE, _LEAST_SHARE_WITH_CODE * len(values))
    common = {key for key in tally.titles if fewest <= tally.patients[key] < len(values)}
    # The phrases of prose seldom recur, and those of a label such as "Ear, nose and throat" never recombine.
    recurring = [
        size
        for item, size in tally.spellings.items()
        if code_lists.is_nested(item)
        or (code_lists.key(item) in common and tally.cells[code_lists.key(item)] > 1)
    ]
    if len(common) < 2 or sum(recurring) < tally.spellings.total() / 2:
        return []
    is_blank_none = bool(values.hasnans) and not tally.has_none
    codes = [tally.titles[key] for key in sorted(common, key=lambda key: (-tally.patients[key], key))]
    found = [
        (f"{code} in {name}", Derivation("code", name, code=code, is_blank_none=is_blank_none))
        for code in codes[:_MOST_CODES]
    ]
    if len(found) < len(tally.titles):
        found.append((f"number of {name}", Derivation("count", name, is_blank_none=is_blank_none)))
    return found


class _Tally(NamedTuple):
    titles: dict[str, str]  # by key, the commonest spelling of each item, and of each family with several
    patients: Counter[str]  # by key
    cells: Counter[str]  # by key, the different cells that list it
    spellings: Counter[str]
    has_none: bool  # some cell says that there is nothing to list


def _tally(values: pd.Series) -> _Tally:
    patients, different_cells, spellings = Counter[str](), Counter[str](), Counter[str]()
    families: dict[str, set[str]] = {}
    has_none = False
    for cell, size in values.value_counts().items():
        items = [item for item in code_lists.items(cell) if not code_lists.says_unknown(item)]
        has_none |= any(map(code_lists.says_none, items))
        items = [item for item in items if not code_lists.says_none(item)]
        keys = set(map(code_lists.key, items))
        for item in filter(code_lists.is_nested, items):
            families.setdefault(family := item[:3].casefold(), set()).add(code_lists.key(item))
            keys.add(family)
        spellings.update(dict.fromkeys(items, size))
        patients.update(dict.fromkeys(keys, size))
        different_cells.update(keys)
    titles = {family: family.upper() for family, members in families.items() if len(members) > 1}
    for item in sorted(spellings, key=lambda item: (spellings[item], item)):
        titles[code_lists.key(item)] = item
    return _Tally(titles, patients, different_cells, spellings, has_none)


def _notes(table: pd.DataFrame, made: dict[str, Derivation]) -> Iterator[str]:
    name, first = next(iter(made.items()))
    source = first.source
    if first.kind == "age":
        yield f"“{name}” is {first.words}."
    elif first.kind == "birth_year":
        yield (
            f"“{name}” stands in for the age, since no column is plainly the date on which treatment began. A rule "
            "on it grows out of date: add an age, or a column such as “start date”."
        )
        if holds_numbers(table[source]):
            yield Doubt(
                f"“{name}” takes “{source}” for Excel's serial numbers. If it is not, write it as dates."
            )
    else:
        yield f"“{source}” is read as {quoted(made, 4)}."
    if first.is_blank_none:
        yield f"“{source}”: an empty cell counts as none of these. If it means not known, write “unknown” there."
    unread = table.loc[table[source].notna() & table[name].isna(), source]
    if len(unread) and first.kind != "code":
        yield f"“{source}”: {len(unread):,} cell(s) such as {quoted(unread.head(1))} leave “{name}” missing."
