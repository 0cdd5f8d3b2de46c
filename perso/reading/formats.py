"""Telling a file's format from its first bytes, since its name may be wrong."""

import bz2
import gzip
import io
import lzma
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from perso.errors import InputError
from perso.reading import delimited, parquet, r_data, sizes, spreadsheets, statistical
from perso.reading.grid import Grid
from perso.reading.options import ReadOptions
from perso.reading.other_content import refuse_other_content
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
    "R": (b"X\n\0\0", b"RDX2\n", b"RDX3\n", b"RDA2\nA\n", b"RDA3\nA\n"),
    "gzip": (b"\x1f\x8b",),
    "bzip2": tuple(b"BZh%d1AY&SY" % level for level in range(1, 10)),
    "xz": (b"\xfd7zXZ\0",),
}
_UNPACKERS: dict[str, Any] = {"gzip": gzip.open, "bzip2": bz2.open, "xz": lzma.open}


def _format_of(data: bytes) -> str:
    if b"SPSSPORT" in re.sub(rb"[\r\n]", b"", data[:600])[400:]:
        return "SPSS portable"
    if re.match(rb"A\r?\n[23]\r?\n\d{6}\r?\n", data[:20]):
        return "R"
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


def _unpacked(data: bytes) -> bytes:
    if (form := _format_of(data)) not in _UNPACKERS:
        return data
    with _blaming_the_file(form):
        data = _UNPACKERS[form](io.BytesIO(data)).read(files.MAX_FILE_BYTES + 1)
    sizes.check_unpacked(len(data), files.MAX_FILE_BYTES)
    return data


def read_grid(data: bytes, options: ReadOptions, catalog: bytes | None, notes: list[str]) -> Grid:
    files.check_size(len(data), "The file")
    form = _format_of(data := _unpacked(data))
    if options.sheet is not None and form not in ("Excel", "R"):
        raise InputError("A sheet is chosen, but this file is not an Excel workbook. Leave the sheet out.")
    if form == "text" or form in _UNPACKERS:
        refuse_other_content(data)
        return delimited.read_text(data, options, notes)
    with _blaming_the_file(form):
        if form == "Excel":
            return spreadsheets.read_workbook(data, options, notes)
        if form == "Parquet":
            return parquet.read_parquet(data, notes)
        if form == "R":
            return r_data.read_r(data, options, notes)
        return statistical.read_statistical(data, form, options.encoding, catalog, notes)


def sheet_names(data: bytes) -> list[str]:
    """A workbook's sheets, or the tables in an R file that has several. Otherwise empty."""
    try:
        form = _format_of(data := _unpacked(data))
        with _blaming_the_file(form):
            if form == "R":
                return names if len(names := list(r_data.tables_in(data))) > 1 else []
            return spreadsheets.sheet_names(data) if form == "Excel" else []
    except InputError:
        return []


def is_sas(data: bytes) -> bool:
    return _format_of(data).startswith("SAS")
