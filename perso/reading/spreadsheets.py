"""Excel workbooks."""

import datetime
import io
import re
import warnings
import zipfile
from typing import Any

import pandas as pd
from python_calamine import CalamineWorkbook, SheetVisibleEnum

from perso.errors import InputError, quoted
from perso.reading import sizes
from perso.reading.grid import SAMPLE_ROWS, Grid, find_table
from perso.reading.labels import label_of
from perso.reading.merged_cells import unmerge
from perso.reading.options import ReadOptions

_FILLED_CELL = re.compile(rb'<(?:\w+:)?c\s[^>]*?r=["\']([A-Z]{1,3})(\d{1,8})["\'][^>]*(?<!/)>')


_OTHER_ARCHIVES = {
    "word/document.xml": "Word document",
    "ppt/presentation.xml": "PowerPoint file",
    "content.xml": "OpenDocument file",
}


def _sheet_needed(problem: str, sheets: list[str]) -> InputError:
    return InputError(f"{problem} Choose one of {quoted(sheets, 20)} (“How the file is read”, or --sheet).")


def sheet_names(data: bytes) -> list[str]:
    return _open(data).sheet_names


def _open(data: bytes) -> CalamineWorkbook:
    if data.startswith(b"PK"):
        _check_archive(data)
    return CalamineWorkbook.from_filelike(io.BytesIO(data))


def _check_archive(data: bytes) -> None:
    """The reader sets aside memory for the whole rectangle of cells, so one far-off cell could exhaust it."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        sizes.check_unpacked(sum(member.file_size for member in archive.infolist()))
        if "xl/workbook.xml" not in archive.namelist():
            kind = next(
                (kind for part, kind in _OTHER_ARCHIVES.items() if part in archive.namelist()), "archive"
            )
            raise InputError(
                f"This {kind} is not an .xlsx workbook. Unpack it, or save the table as .xlsx or CSV."
            )
        for name in archive.namelist():
            letters, last_row, rest = {b"A"}, 0, b""
            with archive.open(name) as member:
                while chunk := member.read(1 << 22):
                    if cells := _FILLED_CELL.findall(rest + chunk):
                        letters.update(column for column, _ in cells)
                        last_row = max(last_row, *(int(row) for _, row in cells))
                        sizes.check_shape(last_row, max(_column_number(each) for each in letters))
                    rest = chunk[-200:]


def read_workbook(data: bytes, options: ReadOptions, notes: list[str]) -> Grid:
    workbook = _open(data)
    sheet = _chosen_sheet(workbook, options.sheet)
    content = workbook.get_sheet_by_name(sheet)
    values = content.to_python(skip_empty_area=False)
    unmerge(values, content.merged_cell_ranges or [], notes)
    for column, shown in _number_formats(data, sheet).items():
        for row in values:
            if column < len(row) and type(row[column]) in (int, float):
                row[column] = _as_shown(row[column], shown)
    texts = ((line, list(map(_text, row))) for line, row in enumerate(values, start=1))
    header, cells = find_table(texts, options, notes)
    stored = {
        column: pd.Series(
            [type(values[line - 1][column]) in (int, float) for line in cells.index], cells.index
        )
        for column in cells.columns
    }
    return Grid(header, cells, f"an Excel workbook, sheet “{sheet}”", stored_numbers=stored)


def _chosen_sheet(workbook: CalamineWorkbook, wanted: str | None) -> str:
    if wanted is not None:
        if wanted not in workbook.sheet_names:
            raise _sheet_needed(f"There is no sheet called “{wanted}”.", workbook.sheet_names)
        return wanted
    visible = [sheet.name for sheet in workbook.sheets_metadata if sheet.visible == SheetVisibleEnum.Visible]
    tables = [name for name in visible if len(visible) == 1 or workbook.get_sheet_by_name(name).height > 1]
    if len(tables) > 1:
        raise _sheet_needed("Several sheets hold data.", tables)
    return (tables or workbook.sheet_names)[0]


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))


def _number_formats(data: bytes, sheet: str) -> dict[int, str]:
    """The columns shown as percentages or with leading zeros, which is how Excel would write them to CSV."""
    if not data.startswith(b"PK"):
        return {}
    import openpyxl  # slow to import, and only needed here

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        rows = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)[sheet]
        rows.reset_dimensions()
        formats: dict[int, set[str]] = {}
        for row in rows.iter_rows(max_row=SAMPLE_ROWS):
            for cell in row:
                if type(cell.value) in (int, float):
                    shown = re.sub(r'"[^"]*"|\\.', "", cell.number_format)
                    formats.setdefault(cell.column - 1, set()).add("%" if "%" in shown else shown)
    usual = {column: min(own) for column, own in formats.items() if len(own) == 1}
    return {column: shown for column, shown in usual.items() if re.fullmatch("%|00+", shown)}


def _as_shown(number: Any, shown: str) -> Any:
    if shown == "%":
        return float(f"{100 * number:.15g}")
    return label_of(number).zfill(len(shown)) if number >= 0 and number % 1 == 0 else number


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, datetime.timedelta):
        return label_of(value / datetime.timedelta(days=1))  # the number that the cell holds
    return label_of(value)
