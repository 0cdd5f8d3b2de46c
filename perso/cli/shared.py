"""Arguments and output that several commands have in common."""

import argparse
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from perso import progress
from perso.cohort.columns import Kind
from perso.cohort.reading import Reading, read
from perso.errors import InputError


def declare_reading(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("how the file is read (each is detected unless given)")
    group.add_argument("--encoding", help="such as utf-8 or cp1252")
    group.add_argument("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark: . or ,")


def read_file(data: bytes, arguments: argparse.Namespace, kinds: Mapping[str, Kind] | None = None) -> Reading:
    return read(data, encoding=arguments.encoding, decimal=arguments.decimal, kinds=kinds)


def declare_scheduler(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--scheduler", metavar="ADDRESS", help="send the work, and the data, to a Dask cluster"
    )


def declare_overwrite(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--overwrite", action="store_true", help="replace an earlier result")


def refuse_to_overwrite(paths: Iterable[Path], arguments: argparse.Namespace) -> None:
    for path in paths:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Choose another place with --out.")
        if path.exists() and not arguments.overwrite:
            raise InputError(f"{path} exists already. Choose another place, or add --overwrite.")
        if blocker := next((parent for parent in path.parents if parent.is_file()), None):
            raise InputError(f"{blocker} is a file, not a folder. Choose another place with --out.")


def print_table(table: pd.DataFrame) -> None:
    rows = [list(map(str, row)) for row in [table.columns, *table.itertuples(index=False)]]
    widths = [min(max(map(len, column)), 50) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())


@contextmanager
def showing_progress() -> Iterator[None]:
    """One line that rewrites itself, in a terminal only."""

    def show(line: str) -> None:
        if sys.stderr.isatty():
            print(f"\r{line[:78]:78}\r", end="", file=sys.stderr, flush=True)

    try:
        with progress.listening(lambda fraction, text: show(f"{fraction:4.0%} {text}")):
            yield
    finally:
        show("")
