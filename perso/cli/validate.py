"""Evaluate and check a saved guideline on another cohort."""

import argparse
from pathlib import Path

from perso.analysis.fixed_guideline import assess_elsewhere, scores_for
from perso.analysis.recipe import Display
from perso.cli import reading_flags, role_flags, shared
from perso.cohort.cohort import Origin, build_cohort, fingerprint_of
from perso.datasets.samples import source_of
from perso.errors import check_whole_number
from perso.guideline.mapping import adapted
from perso.guideline.privacy import SMALLEST_COUNT
from perso.guideline.rule import Guideline
from perso.reading.frames import require_columns
from perso.reading.tables import read
from perso.report.document import Document
from perso.runtime import files


def declare(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("guideline", help="a guideline.json")
    parser.add_argument("file", help="the other cohort")
    role_flags.declare(parser)
    flag = parser.add_argument
    flag("--map", action="append", default=[], metavar="OLD=NEW", help="a column's name here; repeatable")
    flag("--map-treatment", action="append", default=[], metavar="OLD=NEW", help="a treatment's label here")
    flag("--by", **reading_flags.COLUMNS, default=[], help="give results by these subgroups")
    flag("--seed", type=int, default=0, metavar="N")
    flag("--out", type=Path, metavar="FILE", help="an HTML report to write")
    flag("--hide-counts-below", type=int, default=SMALLEST_COUNT, metavar="N")
    shared.declare_overwrite(parser)
    reading_flags.declare(parser)


def run(arguments: argparse.Namespace) -> None:
    role_flags.require(arguments)
    shared.refuse_to_overwrite([arguments.out] if arguments.out else [], arguments)
    maps = (
        dict(reading_flags.pair(text, "age=AGE") for text in each)
        for each in (arguments.map, arguments.map_treatment)
    )
    guideline, data = adapted(Guideline.load(arguments.guideline), *maps), files.read_bytes(arguments.file)
    reading = read(data, reading_flags.options(arguments), reading_flags.catalog(arguments))
    require_columns(reading.table, arguments.by)
    roles, remarks = role_flags.roles(reading.table, arguments)
    cohort = build_cohort(reading.table, roles, Origin(source_of(data), fingerprint_of(data)))
    seed, display = (
        check_whole_number("--seed", arguments.seed, 0, 2**32 - 1),
        Display({}, {}, arguments.hide_counts_below, tuple(arguments.by)),
    )
    with shared.showing_progress():
        result = assess_elsewhere(guideline, cohort, scores_for(cohort, seed))
    document = Document(cohort, result, display, seed)
    if arguments.out:
        files.write_whole({arguments.out: document.html()})
    shared.print_result(document, [*reading.notes_on(roles.used_columns(reading.table)), *remarks])
