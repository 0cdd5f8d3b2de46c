"""From a grid of text to named, typed columns."""

import re
import warnings
from collections.abc import Collection, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import IO, Any

import pandas as pd
import pyarrow as pa

from perso.errors import InputError, quoted
from perso.reading import caps, cells, doubts
from perso.reading.codes import suspected_codes
from perso.reading.columns import Column, with_derived
from perso.reading.doubts import Doubt
from perso.reading.formats import read_grid
from perso.reading.frames import CODES, holds_numbers, require_columns
from perso.reading.grid import Grid, Known
from perso.reading.labels import is_among, label_of
from perso.reading.options import ReadOptions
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
        unused = tuple(f"“{name}”" for name in self.table.columns if name not in used)
        return [note for note in self.notes if not (note.startswith(unused) or isinstance(note, Doubt))]

    @property
    def summary(self) -> str:
        return f"{len(self.table):,} rows, {self.table.shape[1]:,} columns, read as {self.form}."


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
    layout = (encoding, separator, decimal, sheet, header_line, last_line)
    options = ReadOptions(
        *layout, _texts(numbers), _texts(categories), codes, _texts(not_missing), exact_labels, merged
    )
    reading = read(
        data.encode() if isinstance(data, str) else data,
        options,
        files.read_bytes(catalog) if catalog else None,
    )
    for note in reading.notes:
        warnings.warn(note, stacklevel=2)
    return reading.table


def _texts(values: Any) -> tuple[str, ...]:
    return tuple(
        map(label_of, values if isinstance(values, Iterable) and not isinstance(values, str) else [values])
    )


def read(data: bytes, options: ReadOptions | None = None, catalog: bytes | None = None) -> Reading:
    options, notes = options or ReadOptions(), list[str]()
    grid = read_grid(data, options, catalog, notes)
    positions = _name_columns(grid, notes)
    written = grid.cells[list(positions.values())].set_axis(list(positions), axis=1)
    options = options.in_terms_of(list(positions))
    require_columns(written, [*options.numbers, *options.categories, *options.missing, *options.merged])
    known = {name: grid.known.get(at, Known()) for name, at in positions.items()}
    plain = _plain_columns(written, grid, options)
    text = {name: cells.clean(own, options.not_missing) for name, own in written.items() if name not in plain}
    for name in list(text):
        text[name] = _as_told(name, text[name], known[name], options, notes)
        if name not in options.categories:
            text[name] = cells.without_unit(name, text[name], name in options.numbers, notes)
    stored = {name: grid.stored_numbers[at] for name, at in positions.items() if at in grid.stored_numbers}
    typed_in = {name: column[~stored[name]] if name in stored else column for name, column in text.items()}
    typed_in |= {name: cells.marked_examples(written[name], own) for name, own in plain.items()}
    marks = _decimal_marks({n: typed_in[n] for n in positions if n not in options.categories}, grid, options)
    del typed_in
    columns = {}
    for name in positions:
        if (mark := marks.get(name, ".")) == "." and name in plain:
            columns[name] = plain[name]
            continue
        column = cells.clean(written[name]) if name in plain else text.pop(name)
        if name in stored and mark == ",":
            column = column.mask(stored[name], column.str.replace(".", ","))
        columns[name] = _typed(name, column, mark, known[name], options, notes)
    table = pd.DataFrame(columns, copy=False).reset_index(drop=True)
    if codes := {name: dict(own.codes) for name, own in known.items() if own.codes}:
        table.attrs[CODES] = codes
    if bounds := {
        name: own.attrs[caps.CAPS][name] for name, own in columns.items() if caps.CAPS in own.attrs
    }:
        table.attrs[caps.CAPS] = bounds
    suspected, lines = _suspicions(table, notes), written.index
    slips = [(name, *pair) for name, own in table.items() if own.dtype == "str" for pair in doubts.slips(own)]
    notes += [doubts.of_slip(*each) for each in slips]
    written = written.reset_index(drop=True)
    if options.visits:
        table, rows = one_row_each(table, options.visits, notes)
        written, lines = table.astype("str"), lines[rows]
    titles = {name: own.title for name, own in known.items() if own.title}
    return Reading(
        table, written, grid.form, grid.separator, tuple(notes), suspected, slips, lines, titles, options
    )


def as_learned(reading: Reading, columns: Iterable[Column]) -> Reading:
    """With a guideline's derived columns, made as it made them."""
    return replace(reading, table=with_derived(reading.table, columns))


def _plain_columns(written: pd.DataFrame, grid: Grid, options: ReadOptions) -> dict[str, pd.Series]:
    """Columns of a text file that need none of the slower rules."""
    if not grid.separator or options.not_missing:
        return {}
    told = {*options.categories, *options.missing, *options.merged}
    columns = {name: column for name, column in written.items() if name not in told}
    with ThreadPoolExecutor(pa.cpu_count()) as pool:  # the work is Arrow's and NumPy's, which release the GIL
        found = dict(zip(columns, pool.map(cells.as_plain_numbers, columns.values()), strict=True))
    return {name: own for name, own in found.items() if own is not None}


def _as_told(name: str, text: pd.Series, known: Known, options: ReadOptions, notes: list[str]) -> pd.Series:
    """With the user's missing codes and merges, which may name a label or the code beneath it."""
    labels = {code: label for label, code in known.codes.items()}
    if codes := options.missing.get(name):
        text = text.mask(
            is_code := is_among(text, [*codes, *(labels[code] for code in codes if code in labels)])
        )
        notes.append(f"“{name}”: {is_code.sum():,} cell(s) of {quoted(codes)} count as missing.")
    for old, new in options.merged.get(name, {}).items():
        if not (is_old := is_among(text, [old, labels.get(old, old)])).any():
            raise InputError(
                f"“{name}” has no label “{old}” to merge. It has {quoted(text.dropna().unique(), 12)}."
            )
        text = text.mask(is_old, new if new in known.codes else labels.get(new, new))
        notes.append(f"“{name}”: {is_old.sum():,} cell(s) of “{old}” count as “{new}”.")
    return text.replace(dict(known.codes)) if name in options.numbers and known.codes else text


def _typed(
    name: str, text: pd.Series, decimal: str, known: Known, options: ReadOptions, notes: list[str]
) -> pd.Series:
    if name not in options.numbers and name not in options.categories:
        text = doubts.ranges_restored(name, text, notes)
    is_labelled = bool(known.order) and not cells.are_numbers(pd.Series(known.order, dtype="str"), ".")
    if name in options.numbers or (
        name not in options.categories and not is_labelled and cells.are_numbers(text, decimal)
    ):
        return cells.parse_numbers(name, text, decimal, notes, strict=name in options.numbers)
    dropped = (*options.missing.get(name, ()), *options.merged.get(name, ()))
    order = [each for each in known.order if each not in dropped and known.codes.get(each) not in dropped]
    if order and name not in options.categories and text.dropna().isin(order).all():
        return text.astype(pd.CategoricalDtype(order, ordered=True))
    return text if options.exact_labels else cells.to_labels(name, text, notes)


def _suspicions(table: pd.DataFrame, notes: list[str]) -> dict[str, list[str]]:
    """Adds each doubt to the notes, and returns the suspected codes for a missing value."""
    suspected = {}
    for name, values in table.items():
        if not holds_numbers(values):
            if values.dtype == "str":
                notes += doubts.written_units(name, values)
        elif codes := suspected_codes(values):
            suspected[name], read_as = (
                codes,
                "was read as a number" if len(codes) == 1 else "were read as numbers",
            )
            remedy = f"If so, mark it (“How the file is read”, or --missing '{name}={'|'.join(codes)}')"
            notes.append(
                Doubt(
                    f"“{name}”: {quoted(codes, 10)} may stand for a missing value, but {read_as}. {remedy}."
                )
            )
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


def _decimal_marks(text: dict[str, pd.Series], grid: Grid, options: ReadOptions) -> dict[str, str]:
    """Each column's decimal mark. One that cannot prove its own, such as 1,234, follows the others."""
    if options.decimal:
        return dict.fromkeys(text, options.decimal)
    evidence = {name: cells.decimal_evidence(column) for name, column in text.items()}
    proved = set(evidence.values()) & {".", ","}
    usual = next(iter(proved)) if len(proved) == 1 else None
    marks = {}
    for name, mark in evidence.items():
        if mark == "?" and not usual:
            example = next(cell for cell in text[name].dropna() if "," in cell or "." in cell)
            if "," in example or grid.separator == ";" or proved:
                raise InputError(
                    f"“{example}” in “{name}” could hold a decimal mark or a thousands separator. Say which "
                    "decimal mark the file uses (“How the file is read”, or --decimal)."
                )
        marks[name] = mark if mark in (".", ",") else usual or "."
    return marks
