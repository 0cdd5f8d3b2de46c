"""A file of patients, returned with the guideline's advice on each row."""

from dataclasses import replace

import pandas as pd

from perso.guideline.rule import Guideline
from perso.reading import caps, cells
from perso.reading.frames import codes_of
from perso.reading.labels import is_among, label_of
from perso.reading.options import ReadOptions
from perso.reading.tables import Reading, read

_NUMBER = r"[-+]?[0-9.,]*([eE][-+]?[0-9]+)?%?"


def read_patients(
    data: bytes, guideline: Guideline, options: ReadOptions, catalog: bytes | None = None
) -> Reading:
    """The guideline fixes its columns' types, so that a short file reads as the cohort did."""
    numbers = tuple(column.name for column in guideline.asked if column.kind == "number")
    labels = tuple(column.name for column in guideline.asked if column.kind != "number")
    levels = [level for column in guideline.asked for level in column.levels]
    known = replace(
        options,
        numbers=numbers,
        categories=labels,
        missing={c.name: c.missing_codes for c in guideline.asked if c.missing_codes} | dict(options.missing),
        not_missing=(
            *options.not_missing,
            *(level for level in levels if level.lower() in cells.MISSING_MARKS),
        ),
        # The guideline matches spellings itself, against its own labels rather than this file's commonest.
        exact_labels=True,
    )
    return read(data, known, catalog)


def advice_table(guideline: Guideline, reading: Reading) -> pd.DataFrame:
    advice = guideline.explain(reading.table)
    advice["Prescription"] = advice["Prescription"].map(label_of)
    on_path = guideline.rows_asked(reading.table)
    for column in (column for column in guideline.asked if column.kind == "number"):
        written, taken = cells.clean(reading.written[column.name]), reading.table[column.name]
        written = written.replace(codes_of(taken))
        is_unread = written.notna() & taken.isna() & ~is_among(written, column.missing_codes)
        is_bound = (caps.without_marks(written) != written) & taken.notna()
        has_unit = written.str.fullmatch(r".*[^0-9.,%]").eq(True) & taken.notna() & ~is_bound
        for rows, how in (
            (is_unread, "missing"),
            (is_bound, "lying at its bound"),
            (has_unit, "its number alone"),
        ):
            text = f" “{column.name}” is not a plain number, and was taken as {how}."
            advice["Check"] = advice["Check"].mask(
                rows & on_path[column.name], (advice["Check"] + text).str.lstrip()
            )
    return advice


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
