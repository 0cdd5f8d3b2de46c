"""A file of patients, returned with the guideline's advice on each row."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np
import pandas as pd

from perso.errors import quoted
from perso.guideline.groups import NO_ADVICE
from perso.guideline.other_units import UnitDoubt, unit_doubt
from perso.guideline.rule import Guideline
from perso.reading import caps, cells, measures
from perso.reading.columns import Column, with_derived
from perso.reading.frames import codes_of
from perso.reading.labels import is_among, label_of
from perso.reading.options import ReadOptions
from perso.reading.tables import Reading, read

_NUMBER = r"[-+]?[0-9.,]*([eE][-+]?[0-9]+)?%?"
_MOST_DOUBTS_AT_ONCE = 4


def needed_columns(guideline: Guideline) -> list[str]:
    """As the past patients' file had them."""
    names = (own.derivation.sources if own.derivation else (own.name,) for own in guideline.asked)
    return list(dict.fromkeys(name for own in names for name in own))


def read_patients(
    data: bytes, guideline: Guideline, options: ReadOptions, catalog: bytes | None = None
) -> Reading:
    reading = read(data, options, catalog, learned=guideline.columns)
    with_derived(reading.table, (), required=guideline.asked)
    return reading


def unit_doubts(guideline: Guideline, reading: Reading) -> list[UnitDoubt]:
    found = (
        unit_doubt(own, reading.table[own.name]) for own in guideline.columns if own.name in reading.table
    )
    return [doubt for doubt in found if doubt]


def advice_table(guideline: Guideline, reading: Reading) -> pd.DataFrame:
    advice = guideline.explain(reading.table)
    advice["Prescription"] = advice["Prescription"].map(label_of)
    on_path = guideline.rows_asked(reading.table)
    for column in guideline.asked:
        for rows, text in _how_taken(column, reading):
            advice["Check"] = advice["Check"].mask(
                rows & on_path[column.name], (advice["Check"] + f" {text}").str.lstrip()
            )
    _withhold_where_units_decide(advice, guideline, reading)
    return advice


def _how_taken(column: Column, reading: Reading) -> Iterator[tuple[pd.Series, str]]:
    """The rows whose value is not simply what was written."""
    name, taken = column.name, reading.table[column.name]
    if column.derivation and name not in reading.written:
        source = column.derivation.source
        is_open = cells.clean(reading.written[source]).notna() & taken.isna()
        yield is_open, f"“{source}” does not settle “{name}”, which was taken as missing."
    elif column.kind == "number":
        written = cells.clean(reading.written[name]).replace(codes_of(taken))
        is_unread = written.notna() & taken.isna() & ~is_among(written, column.missing_codes)
        amounts = measures.in_unit(written, measures.unit_of(taken))
        bare = amounts.text if amounts else written
        is_bound = (caps.without_marks(bare) != bare) & taken.notna()
        has_unit = bare.str.fullmatch(r".*[^0-9.,%]").eq(True) & taken.notna() & ~is_bound
        for rows, how in (
            (is_unread, "missing"),
            (is_bound, "lying at its bound"),
            (has_unit, "its number alone"),
        ):
            yield rows, f"“{name}” is not a plain number, and was taken as {how}."
        if amounts and not column.read_in:  # the past cells never said what their own unit was
            yield amounts.factors != 1, f"“{name}” was turned into {column.measured_in}."


def _withhold_where_units_decide(advice: pd.DataFrame, guideline: Guideline, reading: Reading) -> None:
    """Nothing is prescribed to a patient whom the likely unit would give another treatment.

    A guideline of format 1 or 2 prescribes as it always has, and only its Check tells of the doubt.
    """
    columns = guideline.columns_by_name
    doubts = [doubt for doubt in unit_doubts(guideline, reading) if columns[doubt.column].spread]
    is_open = np.zeros(len(advice), dtype=bool)
    for size in range(1, min(len(doubts), _MOST_DOUBTS_AT_ONCE) + 1):
        for some in combinations(doubts, size):
            other = reading.table.assign(**{doubt.column: doubt.converted for doubt in some})
            is_open |= advice["Prescription"].to_numpy() != list(map(label_of, guideline.prescribe(other)))
    if not is_open.any():
        return
    names = quoted(doubt.column for doubt in doubts)
    advice.loc[is_open, "Prescription"] = ""
    advice.loc[is_open, "Reason"] = f"The treatment depends on the unit of {names}, which is in doubt."
    advice.loc[is_open, "Strength"] = NO_ADVICE
    advice.loc[is_open & (advice["Check"] == ""), "Check"] = " ".join(doubt.sentence for doubt in doubts)


def as_csv(reading: Reading, advice: pd.DataFrame) -> bytes:
    """The patients' cells as they were written, followed by the advice."""
    table = reading.written.copy()
    for name, values in advice.items():
        while name in table.columns:
            name += " (new)"
        table[name] = values
    table = table.apply(_inert).set_axis(_inert(table.columns.to_series()), axis=1)
    separator = ";" if reading.separator == ";" else ","
    text = table.to_csv(index=False, sep=separator, lineterminator="\n")
    # Without the mark, Excel reads any letter beyond ASCII wrongly.
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")


def _inert(cells: pd.Series) -> pd.Series:
    """A spreadsheet would run text that starts like a formula. An apostrophe keeps it text."""
    text = cells.astype("str")
    is_formula = text.str.match(r"\s*[-=+@]") & ~text.str.strip().str.fullmatch(_NUMBER)
    return text.mask(is_formula, "'" + text)
