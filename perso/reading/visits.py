"""A table with a row for each visit, as REDCap and CDISC export them, becomes one with a row for each patient."""

import re
from dataclasses import dataclass

import pandas as pd

from perso.errors import InputError, quoted
from perso.reading.frames import LATER, holds_numbers, require_columns
from perso.reading.labels import is_among, label_key, label_of
from perso.reading.options import Visits
from perso.reading.repeats import as_words, repeating_identifier

_VISIT_NAME = re.compile(
    r"visit|event.?name|time.?point|follow.?up|^(week|month|period|wave|occasion|phase|time|day)s?$"
)
_BASELINE = [
    r"^(base.?line|bl\b|base\b)",
    r"base.?line|randomi[sz]|^pre\b",
    r"enrol|screen|admission|^(\D{0,6})0$",
]
_MOST_VISITS = 40


@dataclass(frozen=True)
class VisitLayout:
    patient: str
    column: str
    visits: tuple[str, ...]
    baseline: str | None  # if the file says which it is

    @property
    def sentence(self) -> str:
        visits = f"“{self.column}”: {quoted(self.visits)}"
        return f"The file has a row for each visit ({visits}) of each patient (“{self.patient}”)."


def find_visits(
    table: pd.DataFrame, patient: str | None = None, column: str | None = None
) -> VisitLayout | None:
    if (patient := patient or repeating_identifier(table)) is None:
        return None
    found: list[tuple[bool, bool, int, VisitLayout]] = []
    for name in [column] if column else table.columns.drop(patient):
        if not (column or 2 <= table[name].nunique() <= _MOST_VISITS):
            continue
        visits = visit_names(table[name])
        names = tuple(visits.dropna().unique())
        is_worded = not holds_numbers(table[name]) and any(
            re.search(_BASELINE[0], each.lower()) for each in names
        )
        # Each visit is had by many patients, unlike a day of the year.
        if column or (
            (_VISIT_NAME.search(as_words(name)) or is_worded)
            and visits.groupby(table[patient]).nunique().mean() > 1.3
        ):
            layout = VisitLayout(patient, name, names, _baseline_among(names))
            found.append((is_worded, not holds_numbers(table[name]), -len(found), layout))
    return max(found)[-1] if found else None


def visit_names(values: pd.Series) -> pd.Series:
    """REDCap names each visit once for each arm."""
    return values.map(
        lambda value: re.sub(r"_arm_\d+[a-z]?$", "", label_of(value)), na_action="ignore"
    ).astype("str")


def _baseline_among(names: tuple[str, ...]) -> str | None:
    matches = (
        [name for name in names if re.search(pattern, name.lower().replace("_", " "))]
        for pattern in _BASELINE
    )
    return next((own[0] if len(own) == 1 else None for own in matches if own), None)


def later_name(column: str, visit: str) -> str:
    return f"{column} at {visit}"


def one_row_each(table: pd.DataFrame, chosen: Visits, notes: list[str]) -> tuple[pd.DataFrame, pd.Index]:
    """The new table, and each patient's first row in the old.

    A column keeps its name for the baseline visit. Where the chosen visit differs, that is "name at visit".
    """
    require_columns(table, [chosen.patient, chosen.column, *chosen.only])
    for name, label in chosen.only.items():
        table = table[is_among(table[name], [label])]
    visits, rest = visit_names(table[chosen.column]), table.drop(columns=chosen.column)
    wanted = [_visit_among(visits, name, chosen.column) for name in (chosen.baseline, chosen.outcome)]
    if wanted[0] == wanted[1]:
        raise InputError(
            f"“{wanted[0]}” cannot be both the baseline visit and the outcome's. Choose a later one."
        )
    first = table[chosen.patient].dropna().drop_duplicates()
    before, after = (_at_visit(rest[visits == name], chosen.patient, name).reindex(first) for name in wanted)
    for earlier in visits.dropna().unique():  # what was recorded at screening is known at baseline too
        if earlier not in wanted and re.search("screen|enrol|consent", earlier.lower()):
            before = before.fillna(
                rest[visits == earlier].groupby(chosen.patient, observed=True).first().reindex(first)
            )
    differs = [name for name in after if (after[name].notna() & (after[name] != before[name])).any()]
    later = {name: later_name(name, wanted[1]) for name in differs}
    result = pd.concat([before, after[differs].rename(columns=later)], axis=1).reset_index()
    result.attrs = {LATER: later}
    for key, by_column in table.attrs.items():  # a later value has its column's codes, bounds and unit
        result.attrs[key] = by_column | {
            new: by_column[old] for old, new in later.items() if old in by_column
        }
    notes.append(
        f"{len(table):,} rows of visits became {len(result):,} patients: covariates are from “{wanted[0]}”, and "
        f"outcomes from “{wanted[1]}”."
    )
    return result, first.index


def _visit_among(visits: pd.Series, wanted: str, column: str) -> str:
    known, key = visits.dropna().unique().tolist(), label_key(visit_names(pd.Series([wanted]))[0])
    if (found := next((name for name in known if label_key(name) == key), None)) is None:
        raise InputError(f"“{column}” has no visit “{wanted}”. It has {quoted(known, 20)}.")
    return found


def conflicting_columns(rows: pd.DataFrame, keys: list[str]) -> list[str]:
    """The columns that differ between rows with the same keys; those with the fewest labels first."""
    repeated = rows[rows.duplicated(keys, keep=False)]
    differs = repeated.groupby(keys, observed=True).nunique().max() > 1
    return sorted(differs.index[differs], key=lambda name: (holds_numbers(rows[name]), rows[name].nunique()))


def _at_visit(rows: pd.DataFrame, patient: str, visit: str) -> pd.DataFrame:
    if conflicts := conflicting_columns(rows, [patient]):
        example = f"{conflicts[0]} = {label_of(rows[conflicts[0]].dropna().iloc[0])}"
        raise InputError(
            f"Some patients have several rows at “{visit}”, which differ in {quoted(conflicts, 3)}. Keep one kind of "
            f"row, as with --where '{example}'."
        )
    return rows.groupby(patient, observed=True).first()
