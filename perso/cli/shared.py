"""Arguments and output that several commands have in common."""

import argparse
import textwrap
from collections.abc import Iterable
from itertools import zip_longest
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from perso.errors import InputError
from perso.study.doubts import Doubt

if TYPE_CHECKING:
    from perso.report.document import Document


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


def print_table(table: pd.DataFrame, widest: int = 80) -> None:
    cells = [
        [textwrap.wrap(str(cell), widest) or [""] for cell in row]
        for row in [table.columns, *table.itertuples(index=False)]
    ]
    lines = [line for row in cells for line in zip_longest(*row, fillvalue="")]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        print("  ".join(cell.ljust(width) for cell, width in zip(line, widths, strict=True)).rstrip())


def doubt_lines(doubt: Doubt) -> str:
    remedies = (f"  {remedy.action}: {remedy.flag}" for remedy in doubt.remedies)
    return "\n".join((f"Warning: {doubt.text}", *remedies))


def print_result(document: "Document", remarks: Iterable[str]) -> None:
    cohort, result, guideline = document.cohort, document.result, document.guideline
    answer = result.answer
    print(*remarks, cohort.rows_sentence, *map(doubt_lines, result.doubts), "", sep="\n")
    print(answer.headline, *answer.details, *answer.limits, sep="\n")
    if answer.facts.awaits_confirmation:
        print("For more than “Consider”, say how the study was done: --randomized, or --confirm-design.")
    print("", *guideline.marks, sep="\n")
    for sentence in guideline.chart_sentences():
        print(sentence)
    for number, sentence in enumerate(guideline.sentences(), start=1):
        print(f"{number}. {sentence}")
    for section in document.sections:
        if section.table is None:
            continue
        print(f"\n{section.title}")
        print_table(section.table, widest=48)
        if section.note:
            print(section.note)
    notes = (
        note.removeprefix(answer.text).strip() for note in guideline.footnotes if note not in guideline.marks
    )
    print("", *filter(None, notes), guideline.notice, sep="\n")
