"""From a file to a table, with notes on how it was read."""

import re
import warnings
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import IO, Any

import pandas as pd

from perso.errors import InputError, quoted
from perso.reading import cells, doubts
from perso.reading.codes import suspected_codes
from perso.reading.column_types import typed_table
from perso.reading.columns import Column, with_derived
from perso.reading.derived import derivations
from perso.reading.doubts import Doubt
from perso.reading.formats import read_grid
from perso.reading.frames import holds_numbers, require_columns
from perso.reading.grid import Grid, Known
from perso.reading.labels import label_of
from perso.reading.options import ReadOptions
from perso.reading.proposals import with_proposed
from perso.reading.visits import one_row_each
from perso.runtime import files


@dataclass(frozen=True, eq=False)
class Reading:
    table: pd.DataFrame
    written: pd.DataFrame  # the same cells, as the file has them
    form: str
    separator: str
    notes: tuple[str, ...]
    suspected_codes: dict[str, list[str]]
    suspected_slips: list[tuple[str, str, str]]  # a column, its rare label, and the likely one
    lines: pd.Index  # where each row is in the file
    titles: dict[str, str]  # a statistics package's labels for the columns
    options: ReadOptions  # with each column named as the file names it

    @property
    def doubts(self) -> tuple[str, ...]:
        return tuple(note for note in self.notes if isinstance(note, Doubt))

    def notes_on(self, used: Collection[str]) -> list[str]:
        """Without the doubts, which an answer carries, and those on a column that is not used."""
        sources = {own.source for name, own in derivations(self.table).items() if name in used}
        unused = tuple(f"“{name}”" for name in self.table.columns if name not in {*used, *sources})
        return [note for note in self.notes if not (note.startswith(unused) or isinstance(note, Doubt))]

    @property
    def summary(self) -> str:
        return f"{len(self.table):,} rows, {self.written.shape[1]:,} columns, read as {self.form}."


def read_table(
    source: files.PathLike | IO[bytes],
    *,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    header_line: int | None = None,
    last_line: int | None = None,
    numbers: Iterable[str] = (),
    categories: Iterable[str] = (),
    missing: Mapping[str, Any] | None = None,
    not_missing: Iterable[str] = (),
    exact_labels: bool = False,
    catalog: files.PathLike | None = None,
    merge: Mapping[str, Mapping[Any, Any]] | None = None,
    convert: Mapping[str, float | str] | None = None,
    derive: bool = False,
) -> pd.DataFrame:
    """Read delimited text, Excel, Parquet, SPSS, Stata, SAS or R data into a DataFrame with a row for each patient.

    Whatever was skipped, merged or suspected is told in a warning. The parameters override the guesses.

    Parameters
    ----------
    source : path or binary file
    encoding, separator, decimal, sheet : str, optional
    header_line, last_line : int, optional
        The lines of the column names and of the last patient, counted from 1.
    numbers, categories : list of column names
    missing : dict, optional
        Codes for a missing value, by column: ``{"weight": [0, 999]}``.
    not_missing : list of str
        Marks, such as "NA", that are real labels.
    exact_labels : bool, default=False
        Whether labels that differ in case or spacing stay apart.
    catalog : path, optional
        A SAS file's value labels (.sas7bcat).
    merge : dict, optional
        Labels to read as others, by column: ``{"arm": {"Plaecbo": "Placebo"}}``.
    convert : dict, optional
        A change of unit, by column: ``{"creatinine": 88.4, "temperature": "F-to-C"}``.
    derive : bool, default=False
        Whether to add the columns that the commands add: an age from a date of birth, the two numbers of
        "120/80", and the common codes of a list.
    """
    data = source.read() if hasattr(source, "read") else files.read_bytes(source)
    if not isinstance(missing or {}, Mapping):
        raise InputError('missing must give codes by column, such as {"weight": [999]}.')
    codes = {name: _texts(own) for name, own in (missing or {}).items()}
    if not all(isinstance(own, Mapping) for own in (merge or {}, *dict(merge or {}).values())):
        raise InputError('merge must give new labels by column, such as {"arm": {"Plaecbo": "Placebo"}}.')
    merged = {
        name: {label_of(old): label_of(new) for old, new in own.items()}
        for name, own in (merge or {}).items()
    }
    if not isinstance(convert or {}, Mapping):
        raise InputError('convert must give a factor by column, such as {"creatinine": 88.4}.')
    options = ReadOptions(
        encoding=encoding,
        separator=separator,
        decimal=decimal,
        sheet=sheet,
        header_line=header_line,
        last_line=last_line,
        numbers=_texts(numbers),
        categories=_texts(categories),
        missing=codes,
        not_missing=_texts(not_missing),
        exact_labels=exact_labels,
        merged=merged,
        converted={name: label_of(how) for name, how in (convert or {}).items()},
    )
    reading = read(
        data.encode() if isinstance(data, str) else data,
        options,
        files.read_bytes(catalog) if catalog else None,
        derives=derive,
    )
    for note in reading.notes:
        warnings.warn(doubts.with_flag(note), stacklevel=2)
    return reading.table


def _texts(values: Any) -> tuple[str, ...]:
    return tuple(
        map(label_of, values if isinstance(values, Iterable) and not isinstance(values, str) else [values])
    )


def read(
    data: bytes,
    options: ReadOptions | None = None,
    catalog: bytes | None = None,
    *,
    derives: bool = True,
    learned: Sequence[Column] | None = None,
) -> Reading:
    """``learned`` are a guideline's columns, which then settle their own types, units and derivations."""
    options, notes = options or ReadOptions(), list[str]()
    grid = read_grid(data, options, catalog, notes)
    positions = _name_columns(grid, notes)
    written = grid.cells[list(positions.values())].set_axis(list(positions), axis=1)
    options = options.in_terms_of(list(positions))
    require_columns(
        written,
        [*options.numbers, *options.categories, *options.missing, *options.merged, *options.converted],
    )
    if learned is not None:
        options = _with_learned_types(options, learned, positions)
    units = {column.name: column.measured_in for column in learned or ()}
    table = typed_table(written, grid, positions, options, units, notes)
    suspected, lines = _suspicions(table, notes), written.index
    slips = [(name, *pair) for name, own in table.items() if own.dtype == "str" for pair in doubts.slips(own)]
    notes += [doubts.of_slip(*each) for each in slips]
    written = written.reset_index(drop=True)
    if options.visits:
        table, rows = one_row_each(table, options.visits, notes)
        written, lines = table.astype("str"), lines[rows]
    if learned is not None:
        table = with_derived(table, learned)
    elif derives:
        table = with_proposed(table, options, notes)
    _leave_unknown_lists_open(table, written)
    titles = {
        name: grid.known[at].title for name, at in positions.items() if grid.known.get(at, Known()).title
    }
    return Reading(
        table, written, grid.form, grid.separator, tuple(notes), suspected, slips, lines, titles, options
    )


def _leave_unknown_lists_open(table: pd.DataFrame, written: pd.DataFrame) -> None:
    """Where an empty cell lists nothing, a mark such as NA still says that the list is not known."""
    for name, own in derivations(table).items():
        if own.is_blank_none:
            is_marked = table[own.source].isna() & (written[own.source].fillna("").str.strip() != "")
            table[name] = table[name].mask(is_marked)


def _with_learned_types(
    options: ReadOptions, learned: Sequence[Column], names: Collection[str]
) -> ReadOptions:
    """So that a short file reads as the cohort did."""
    present = [column for column in learned if column.name in names]
    numbers = [column.name for column in present if column.kind == "number"]
    labels = [column.name for column in present if column.kind != "number"]
    # A list such as "1,3" is no number, however much it looks like one.
    labels += [
        column.derivation.source
        for column in learned
        if column.derivation and column.derivation.kind in ("code", "count")
    ]
    levels = (level for column in present for level in column.levels)
    return replace(
        options,
        numbers=tuple(numbers),
        categories=tuple(name for name in labels if name in names and name not in numbers),
        missing={each.name: each.missing_codes for each in present if each.missing_codes}
        | dict(options.missing),
        not_missing=(
            *options.not_missing,
            *(level for level in levels if level.lower() in cells.MISSING_MARKS),
        ),
        # The guideline matches spellings itself, against its own labels rather than this file's commonest.
        exact_labels=True,
    )


def as_learned(reading: Reading, columns: Iterable[Column]) -> Reading:
    """With a guideline's derived columns, made as it made them."""
    return replace(reading, table=with_derived(reading.table, columns))


def _suspicions(table: pd.DataFrame, notes: list[str]) -> dict[str, list[str]]:
    """Adds each doubt to the notes, and returns the suspected codes for a missing value."""
    suspected = {}
    for name, values in table.items():
        if not holds_numbers(values):
            if values.dtype == "str":
                notes += doubts.written_units(name, values)
        elif codes := suspected_codes(values):
            suspected[name] = codes
            read_as = "was read as a number" if len(codes) == 1 else "were read as numbers"
            text = (
                f"“{name}”: {quoted(codes, 10)} may stand for a missing value, but {read_as}. If so, mark it."
            )
            notes.append(Doubt(text, f"--missing '{name}={'|'.join(codes)}'"))
        else:
            notes += doubts.mixed_units(name, values)
    return suspected


def _name_columns(grid: Grid, notes: list[str]) -> dict[str, int]:
    """A distinct name for each column that has a name or a value, and its position."""
    given = [" ".join(name.split()) for name in grid.header]
    named: dict[str, int] = {}
    for position, name in enumerate(given):
        if not name and not (grid.cells[position].str.strip() != "").any():
            continue
        unique, copy = name or f"Column {position + 1}", 1
        while unique in named or (unique != name and unique in given):
            copy += 1
            unique = f"{name or 'Column'} ({copy})"
        if unique != name:
            was = f"A second column called “{name}”" if name else "A column without a name"
            notes.append(f"{was} was named “{unique}”.")
        named[unique] = position
    if not named:
        raise InputError("The file has no columns with names or values.")
    if sum(bool(re.fullmatch(r"-?[\d.,]+", name)) for name in named) > len(named) / 2:
        notes.append("The column names look like values. If the file has no row of names, add one.")
    return named
