"""Evaluate and check a saved guideline on another cohort."""

import argparse
from pathlib import Path
from typing import Any

from perso.analysis.fixed_guideline import assess_elsewhere, scores_for
from perso.analysis.recipe import Display
from perso.cli import reading_flags, shared, study_flags, visit_flags
from perso.cohort.cohort import Origin, build_cohort, fingerprint_of
from perso.datasets.samples import source_of
from perso.errors import check_whole_number
from perso.guideline.mapping import adapted, with_aliases
from perso.guideline.privacy import SMALLEST_COUNT
from perso.guideline.rule import Guideline
from perso.reading.frames import require_columns
from perso.reading.tables import as_learned
from perso.report.document import Document
from perso.runtime import files
from perso.runtime.progress import showing_progress


def declare(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("guideline", help="a guideline.json")
    parser.add_argument("file", help="the other cohort")
    study_flags.declare(parser)
    flag = parser.add_argument
    flag("--map", action="append", default=[], metavar="OLD=COLUMN", help="a column's name here; repeatable")
    flag("--map-treatment", action="append", default=[], metavar="OLD=NEW", help="a treatment's label here")
    three: dict[str, Any] = {
        "nargs": 3,
        "action": "append",
        "default": [],
        "metavar": ("COLUMN", "OLD", "NEW"),
    }
    flag("--map-label", **three, help="a category's label here; COLUMN is its name here")
    flag("--by", **reading_flags.COLUMNS, default=[], help="give results by these subgroups")
    flag("--seed", type=int, default=0, metavar="N")
    flag("--out", type=Path, metavar="FILE", help="an HTML report to write")
    flag("--hide-counts-below", type=int, default=SMALLEST_COUNT, metavar="N")
    shared.declare_overwrite(parser)
    reading_flags.declare(parser)


def run(arguments: argparse.Namespace) -> None:
    study_flags.require(arguments)
    shared.refuse_to_overwrite([arguments.out] if arguments.out else [], arguments)
    guideline = Guideline.load(arguments.guideline)
    data = files.read_bytes(arguments.file)
    reading, options = visit_flags.read_cohort(data, arguments)
    maps = (
        dict(reading_flags.pair(text, "age=AGE") for text in each)
        for each in (arguments.map, arguments.map_treatment)
    )
    guideline = adapted(guideline, *maps)
    for name, level, alias in arguments.map_label:
        guideline = with_aliases(guideline, name, {alias: level})
    reading = as_learned(reading, guideline.columns)
    require_columns(reading.table, arguments.by)
    arguments.dose |= guideline.dose_unit is not None
    study, remarks = study_flags.study(reading.table, arguments)
    cohort = build_cohort(
        reading.table, study, Origin.of(reading, options, source_of(data), fingerprint_of(data))
    )
    seed = check_whole_number("--seed", arguments.seed, 0, 2**32 - 1)
    display = Display({}, {}, arguments.hide_counts_below, tuple(arguments.by))
    with showing_progress():
        result = assess_elsewhere(guideline, cohort, scores_for(cohort, seed))
    document = Document(cohort, result, display, seed)
    if arguments.out:
        files.write_whole({arguments.out: document.html()})
    shared.print_result(document, [*reading.notes_on(study.used_columns(reading.table)), *remarks])
