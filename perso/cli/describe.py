"""Show how a file is read: rows, columns, types and missing values."""

import argparse

from perso import files
from perso.cli import shared
from perso.cohort.summary import describe_columns


def declare(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", help="a table with a row for each patient")
    shared.declare_reading(parser)


def run(arguments: argparse.Namespace) -> None:
    reading = shared.read_file(files.read_bytes(arguments.file), arguments)
    print(f"{len(reading.table):,} rows, {reading.table.shape[1]:,} columns.", *reading.notes, "", sep="\n")
    shared.print_table(describe_columns(reading.table))
