"""Show how a file is read: rows, columns, types and missing values."""

import argparse

from perso.cli import reading_flags, shared
from perso.reading.doubts import with_flag
from perso.runtime import files
from perso.study.summary import describe_columns, notes_on_rows


def declare(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", help="a table with a row for each patient")
    reading_flags.declare(parser)


def run(arguments: argparse.Namespace) -> None:
    reading, _ = reading_flags.read_file(files.read_bytes(arguments.file), arguments)
    print(reading.summary, *map(with_flag, reading.notes), *notes_on_rows(reading.table), "", sep="\n")
    shared.print_table(describe_columns(reading.table))
