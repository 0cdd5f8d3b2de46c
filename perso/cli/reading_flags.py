"""The flags that override how a file is read."""

import argparse
from typing import Any

from perso.cli import column_names
from perso.errors import InputError
from perso.reading.options import ReadOptions
from perso.reading.tables import Reading, read
from perso.runtime import files

COLUMNS: dict[str, Any] = {"nargs": "+", "action": "extend", "metavar": "COLUMN"}


def declare(parser: argparse.ArgumentParser, with_types: bool = True) -> None:
    flag = parser.add_argument_group("how the file is read (each is detected unless given)").add_argument
    flag("--encoding", help="such as utf-8 or cp1252")
    flag("--separator", metavar="MARK", help="one character, or tab, or space")
    flag("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark: . or ,")
    flag("--sheet", help="a workbook's sheet, or a table in an R file")
    flag("--header-line", type=int, metavar="N", help="the line of the column names, from 1")
    flag("--last-line", type=int, metavar="N", help="the line of the last patient")
    flag(
        "--missing",
        action="append",
        metavar="COLUMN=CODE",
        help="a code for a missing value, or several: 98|99",
    )
    flag(
        "--merge",
        nargs=3,
        action="append",
        metavar=("COLUMN", "OLD", "NEW"),
        help="read one label as another",
    )
    flag(
        "--convert",
        action="append",
        metavar="COLUMN=FACTOR",
        help="change its unit: 88.4, 1/88.4 or F-to-C; 1 says that the unit is right",
    )
    flag("--not-missing", action="append", metavar="MARK", help="a mark, such as NA, that is a real label")
    flag("--catalog", metavar="FILE", help="a SAS file's value labels (.sas7bcat)")
    if with_types:
        flag("--numbers", **COLUMNS, help="read these as numbers")
        flag("--categories", **COLUMNS, help="read these as labels")
        flag("--exact-labels", action="store_true", help="keep Yes and YES apart")


def pair(text: str, example: str) -> tuple[str, str]:
    name, _, value = text.rpartition("=")
    if not name or not value:
        raise InputError(f"“{text}” needs a name and a value, such as {example}.")
    return name, value


def options(arguments: argparse.Namespace) -> ReadOptions:
    missing: dict[str, tuple[str, ...]] = {}
    for name, code in (pair(text, "weight=999") for text in arguments.missing or ()):
        missing[name] = (*missing.get(name, ()), *code.split("|"))
    merged: dict[str, dict[str, str]] = {}
    for name, old, new in arguments.merge or ():
        merged.setdefault(name, {})[old] = new
    return ReadOptions(
        arguments.encoding,
        {"tab": "\t", "\\t": "\t", "space": " "}.get(arguments.separator, arguments.separator),
        arguments.decimal,
        arguments.sheet,
        arguments.header_line,
        arguments.last_line,
        tuple(getattr(arguments, "numbers", None) or ()),
        tuple(getattr(arguments, "categories", None) or ()),
        missing,
        tuple(arguments.not_missing or ()),
        getattr(arguments, "exact_labels", False),
        merged,
        converted=dict(pair(text, "creatinine=88.4") for text in arguments.convert or ()),
    )


def catalog(arguments: argparse.Namespace) -> bytes | None:
    return files.read_bytes(arguments.catalog) if arguments.catalog else None


def read_file(data: bytes, arguments: argparse.Namespace) -> tuple[Reading, ReadOptions]:
    """The options, and from here on the arguments, name each column as the file does."""
    reading = read(data, options(arguments), catalog(arguments))
    column_names.match(arguments, reading.table)
    return reading, reading.options
