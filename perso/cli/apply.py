"""Give each patient in a file the treatment that a saved guideline recommends."""

import argparse
import io
import shlex
import sys
from pathlib import Path

from perso.cli import reading_flags, shared
from perso.guideline.other_units import UnitDoubt
from perso.guideline.rule import Guideline
from perso.reading.doubts import with_flag
from perso.report import prescriptions
from perso.runtime import files


def declare(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("guideline", help="a guideline.json")
    parser.add_argument("file", help="new patients, with the columns that the guideline asks about")
    parser.add_argument("--out", type=Path, help="the CSV file to write (default: standard output)")
    shared.declare_overwrite(parser)
    reading_flags.declare(parser, with_types=False)


def run(arguments: argparse.Namespace) -> None:
    guideline = Guideline.load(arguments.guideline)
    shared.refuse_to_overwrite([arguments.out] if arguments.out else [], arguments)
    data, options = files.read_bytes(arguments.file), reading_flags.options(arguments)
    reading = prescriptions.read_patients(data, guideline, options, reading_flags.catalog(arguments))
    advice = prescriptions.advice_table(guideline, reading)
    content = prescriptions.as_csv(reading, advice)
    if arguments.out:
        files.write_whole({arguments.out: content})
        print(f"Wrote {(advice['Prescription'] != '').sum():,} prescriptions to {arguments.out}.")
    else:
        if isinstance(sys.stdout, io.TextIOWrapper):  # these are data, and must lose no letter
            sys.stdout.reconfigure(encoding="utf-8")
        print(content.decode("utf-8-sig"), end="")
    for note in reading.notes:
        print(with_flag(note), file=sys.stderr)
    for doubt in prescriptions.unit_doubts(guideline, reading):
        print(f"Warning: {doubt.sentence} {_remedy(doubt)}", file=sys.stderr)
    if n_withheld := (advice["Prescription"] == "").sum():
        print(
            f"Warning: {n_withheld:,} row(s) get no prescription until the unit is settled.", file=sys.stderr
        )
    if n_flagged := (advice["Check"] != "").sum():
        print(f"Warning: {n_flagged:,} row(s) need a second look. See the Check column.", file=sys.stderr)


def _remedy(doubt: UnitDoubt) -> str:
    how = doubt.guess.conversion if doubt.guess else "FACTOR"
    convert, keep = (f"--convert {shlex.quote(f'{doubt.column}={each}')}" for each in (how, "1"))
    mend = f"add {convert}" if doubt.is_everyone else f"correct those {doubt.rows.sum():,} row(s)"
    return f"If so, {mend}. If not, add {keep}."
