"""Telling a file's format from its first bytes, since its name may be wrong."""

import gzip
import io
from collections.abc import Iterator
from contextlib import contextmanager

from perso.errors import InputError
from perso.reading import delimited, sizes, spreadsheets, typed
from perso.reading.grid import Grid
from perso.reading.options import ReadOptions
from perso.runtime import files

_SAS_MARK = bytes(12) + bytes.fromhex("c2ea8160b31411cf")
_MARKS = {
    "Excel": (b"PK\3\4", bytes.fromhex("d0cf11e0")),
    "Parquet": (b"PAR1",),
    "SPSS": (b"$FL2", b"$FL3"),
    # Before version 13, a Stata file starts with its version, its byte order and a 1.
    "Stata": (
        b"<stata_dta>",
        *(bytes([version, order, 1]) for version in range(104, 116) for order in (1, 2)),
    ),
    "SAS": (_SAS_MARK,),
    "SAS transport": (b"HEADER RECORD*******LIB",),
    "gzip": (b"\x1f\x8b",),
}


def _format_of(data: bytes) -> str:
    return next((name for name, marks in _MARKS.items() if data.startswith(marks)), "text")


@contextmanager
def _blaming_the_file(form: str) -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # each library has its own errors, and a Rust panic is no Exception
        raise InputError(
            f"This {form} file cannot be read: it is damaged, protected by a password, or in another text "
            "encoding. Export it again."
        ) from error


def read_grid(data: bytes, options: ReadOptions, catalog: bytes | None, notes: list[str]) -> Grid:
    files.check_size(len(data), "The file")
    if _format_of(data) == "gzip":
        with _blaming_the_file("gzip"):
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(files.MAX_FILE_BYTES + 1)
        sizes.check_unpacked(len(data), files.MAX_FILE_BYTES)
    form = _format_of(data)
    if options.sheet is not None and form != "Excel":
        raise InputError("A sheet is chosen, but this file is not an Excel workbook. Leave the sheet out.")
    if form in ("text", "gzip"):
        return delimited.read_text(data, options, notes)
    with _blaming_the_file(form):
        if form == "Excel":
            return spreadsheets.read_workbook(data, options, notes)
        if form == "Parquet":
            return typed.read_parquet(data)
        return typed.read_statistical(data, form, options.encoding, catalog, notes)


def sheet_names(data: bytes) -> list[str]:
    """Empty unless this is a workbook that opens."""
    try:
        with _blaming_the_file("Excel"):
            return spreadsheets.sheet_names(data) if _format_of(data) == "Excel" else []
    except InputError:
        return []


def is_sas(data: bytes) -> bool:
    return _format_of(data).startswith("SAS")
