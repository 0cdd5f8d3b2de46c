"""Reading a file into a table, with an account of what was changed on the way."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import IO

import pandas as pd

from perso import files
from perso.cohort import cells, delimited
from perso.cohort.columns import Kind
from perso.errors import InputError, check_choice, quoted


@dataclass(frozen=True, eq=False)
class Reading:
    table: pd.DataFrame
    written: pd.DataFrame  # the same cells, as the file has them
    separator: str
    notes: tuple[str, ...]


def read_table(
    source: files.PathLike | IO[bytes], *, encoding: str | None = None, decimal: str | None = None
) -> pd.DataFrame:
    """Read a delimited text file, such as a CSV, into a DataFrame with a row for each patient.

    Parameters
    ----------
    source : path or binary file
    encoding : str, optional
        The text encoding; detected by default.
    decimal : "." or ",", optional
        The decimal mark; detected by default.

    Whatever was skipped, merged or guessed is told in a warning.
    """
    data = source.read() if hasattr(source, "read") else files.read_bytes(source)
    reading = read(data.encode() if isinstance(data, str) else data, encoding=encoding, decimal=decimal)
    for note in reading.notes:
        warnings.warn(note, stacklevel=2)
    return reading.table


def read(
    data: bytes,
    *,
    encoding: str | None = None,
    decimal: str | None = None,
    kinds: Mapping[str, Kind] | None = None,
) -> Reading:
    """``kinds`` fixes the type of the columns that it names, so that a short file reads like a long one."""
    if decimal is not None:
        check_choice("decimal", decimal, ".,")
    notes: list[str] = []
    header, written, separator = delimited.split(delimited.decode(data, encoding, notes), notes)
    written = _drop_footer(_name_columns(header, written, notes), notes)
    text = {name: cells.clean(column) for name, column in written.items()}
    marks = _decimal_marks(text, separator, decimal)
    table = {}
    for name, column in text.items():
        kind = (kinds or {}).get(name)
        if kind in (None, "number"):
            table[name] = cells.parse(name, column, marks[name], notes, as_number=kind == "number")
        else:
            table[name] = cells.to_labels(name, column, notes)
    return Reading(
        pd.DataFrame(table).reset_index(drop=True), written.reset_index(drop=True), separator, tuple(notes)
    )


def _name_columns(header: list[str], grid: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    given = [" ".join(name.split()) for name in header]
    named: dict[str, pd.Series] = {}
    for position, name in enumerate(given):
        if not name and not grid[position].str.strip().any():
            continue
        unique, copy = name or f"Column {position + 1}", 1
        while unique in named or (unique != name and unique in given):
            copy += 1
            unique = f"{name or 'Column'} ({copy})"
        if name and unique != name:
            notes.append(f"A second column called “{name}” was renamed “{unique}”.")
        named[unique] = grid[position]
    return pd.DataFrame(named)


def _drop_footer(grid: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    end = len(grid)
    while end > 1 and _is_footer(grid.iloc[end - 1], grid.iloc[: end - 1, 0]):
        end -= 1
    if end < len(grid):
        notes.append(f"Skipped totals or notes below the table: {quoted(grid.iloc[end:, 0], 3)}.")
    return grid.iloc[:end]


def _is_footer(row: pd.Series, first_column: pd.Series) -> bool:
    filled = [cell.strip() for cell in row if cell.strip()]
    if not filled or (first_column == row.iloc[0]).any():
        return False
    is_total = filled[0].lower().rstrip(":") in ("total", "totals", "grand total", "sum", "mean", "average")
    return is_total or (len(filled) == 1 and len(row) > 2 and " " in row.iloc[0].strip())


def _decimal_marks(text: dict[str, pd.Series], separator: str, decimal: str | None) -> dict[str, str]:
    """Each column's decimal mark. One that cannot prove its own, such as 1,234, follows the others."""
    if decimal:
        return dict.fromkeys(text, decimal)
    evidence = {name: cells.decimal_evidence(column) for name, column in text.items()}
    proved = set(evidence.values()) & {".", ","}
    usual = next(iter(proved)) if len(proved) == 1 else None
    marks = {}
    for name, mark in evidence.items():
        if mark == "?" and not usual:
            example = next(cell for cell in text[name].dropna() if "," in cell or "." in cell)
            if "," in example or separator == ";" or proved:
                raise InputError(
                    f"“{example}” in “{name}” could hold a decimal mark or a thousands separator. Say which "
                    "decimal mark the file uses (“How the file is read”, or --decimal)."
                )
        marks[name] = mark if mark in (".", ",") else usual or "."
    return marks
