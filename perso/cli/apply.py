"""Give each patient in a file the treatment that a saved guideline recommends."""

import argparse
import sys
from pathlib import Path

from perso import files
from perso.cli import shared
from perso.guideline.rule import Guideline
from perso.report import prescriptions


def declare(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("guideline", help="a guideline.json")
    parser.add_argument("file", help="new patients, with the columns that the guideline asks about")
    parser.add_argument("--out", type=Path, help="the CSV file to write (default: standard output)")
    shared.declare_overwrite(parser)
    shared.declare_reading(parser)


def run(arguments: argparse.Namespace) -> None:
    guideline = Guideline.load(arguments.guideline)
    shared.refuse_to_overwrite([arguments.out] if arguments.out else [], arguments)
    kinds = {column.name: column.kind for column in guideline.columns}
    reading = shared.read_file(files.read_bytes(arguments.file), arguments, kinds)
    advice = prescriptions.advice_table(guideline, reading.table)
    content = prescriptions.as_csv(reading, advice)
    if arguments.out:
        files.write_whole({arguments.out: content})
        print(f"Wrote {len(advice):,} prescriptions to {arguments.out}.")
    else:
        print(content.decode("utf-8-sig"), end="")
    for note in reading.notes:
        print(note, file=sys.stderr)
    if n_flagged := (advice["Check"] != "").sum():
        print(
            f"Warning: {n_flagged:,} row(s) are unlike the past data. See the Check column.", file=sys.stderr
        )
