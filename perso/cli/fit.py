"""Learn a guideline from past patients, evaluate it, and write it as JSON, as diagrams and as a report."""

import argparse
import sys
from dataclasses import replace
from pathlib import Path

from perso.analysis.comparison import quick_comparison
from perso.analysis.forecast import long_wait
from perso.analysis.recipe import OTHER_DATA, Display, Recipe
from perso.analysis.settled_recipe import is_settled
from perso.cli import reading_flags, settled, shared, study_flags, visit_flags
from perso.cohort.cohort import fingerprint_of
from perso.datasets.samples import source_of
from perso.errors import InputError, check_whole_number
from perso.guideline.privacy import SMALLEST_COUNT
from perso.learners.registry import GUIDELINE_METHODS, Settings
from perso.reading.frames import require_columns
from perso.reading.tables import Reading
from perso.report import contest
from perso.report.diagram import missing_letters, standing_alone
from perso.report.document import Document
from perso.report.exports import EXPORTS, SETTINGS_FILE
from perso.report.findings import wait_sentence
from perso.runtime import files
from perso.runtime.locations import version
from perso.runtime.parallel import on_cluster
from perso.runtime.progress import showing_progress

_BESIDE_SETTINGS = {
    "run",
    "file",
    "settings",
    "out",
    "overwrite",
    "scheduler",
    "compare",
    "catalog",
    "port",
    "address",
}


def declare(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", help="a table with a row for each past patient")
    parser.add_argument(
        "--settings", metavar="FILE", help=f"repeat a saved {SETTINGS_FILE}, in place of the other flags"
    )
    parser.add_argument(
        "--settled-dose",
        metavar="COLUMN",
        help="learn starting doses from the dose that each patient settled on; needs no --treatment or --outcome",
    )
    study_flags.declare(parser)
    study_flags.declare_constraints(parser)
    method = parser.add_argument_group("method").add_argument
    method(
        "--method",
        choices=list(GUIDELINE_METHODS),
        help="default: auto, the recommended tree; points is a chart",
    )
    method(
        "--evidence",
        choices=["shown", "best-guess"],
        help="for auto; best-guess is exploratory (default: shown)",
    )
    method("--max-depth", type=int, metavar="N", help=f"default: {Settings.max_depth}")
    method("--n-leaves", type=int, metavar="N", help="for auto: fix the size")
    method("--min-samples-leaf", type=int, metavar="N", help="the fewest patients of a treatment in a group")
    method("--criterion", choices=["impurity", "doubly_robust"], help="for pt and opt (default: impurity)")
    method("--time-limit", type=float, metavar="SECONDS", help="for each of opt's searches")
    method("--seed", type=int, metavar="N", help="default: 0")
    output = parser.add_argument_group("output").add_argument
    output(
        "--out", type=Path, metavar="FOLDER", help="where to write the guideline, the report and the settings"
    )
    output("--compare", action="store_true", help="also compare the usual other methods")
    output("--by", **reading_flags.COLUMNS, help="also give the benefit by these columns")
    output("--title", help="of the guideline")
    output("--rename", action="append", metavar="COLUMN=NAME", help="for display; repeatable")
    output("--unit", action="append", metavar="COLUMN=UNIT", help="for display; repeatable")
    output("--hide-counts-below", type=int, metavar="N", help=f"default: {SMALLEST_COUNT}")
    shared.declare_scheduler(parser)
    shared.declare_overwrite(parser)
    reading_flags.declare(parser)


def run(arguments: argparse.Namespace) -> None:
    data = files.read_bytes(arguments.file)
    if arguments.settings:
        _refuse_other_flags(arguments)
        saved = files.read_bytes(arguments.settings)
        if is_settled(saved):
            settled.run(arguments, data, *settled.from_saved(arguments, data, saved))
        else:
            _run(arguments, data, *_saved(arguments, data, saved))
    elif arguments.settled_dose:
        settled.refuse_other_flags(arguments)
        chosen = settled.from_flags(arguments, data, _settings(arguments), _display(arguments))
        settled.run(arguments, data, *chosen)
    else:
        _run(arguments, data, *_from_flags(arguments, data))


def _run(
    arguments: argparse.Namespace, data: bytes, recipe: Recipe, reading: Reading, remarks: list[str]
) -> None:
    cohort = recipe.cohort(reading, data, source_of(data))
    names = [*(export.file_name for export in EXPORTS), SETTINGS_FILE] if arguments.out else []
    shared.refuse_to_overwrite([arguments.out / name for name in names], arguments)
    if not (recipe.edited or arguments.scheduler) and (seconds := long_wait(cohort, recipe.settings)):
        print(wait_sentence(seconds, recipe.settings), file=sys.stderr)
    with on_cluster(arguments.scheduler), showing_progress():
        result = recipe.result(cohort)
        cost = result.form_cost()
        comparison = quick_comparison(cohort, recipe.settings) if arguments.compare else None
    document = Document(cohort, result, recipe.display, recipe.settings.random_state, comparison)
    if arguments.out:
        contents = {export.file_name: export.of(document) for export in EXPORTS} | {
            SETTINGS_FILE: recipe.to_json()
        }
        files.write_whole({arguments.out / name: content for name, content in contents.items()})
    shared.print_result(document, [*reading.notes_on(cohort.study.used_columns(reading.table)), *remarks])
    if cost and cost.better_method:
        print(f"\n{cost.sentence(result.units)}")
        print(f"To see it, use --method {cost.better_method}.")
    if comparison:
        found = contest.section(comparison)
        print("", found.title, *contest.verdict(comparison), sep="\n")
        shared.print_table(contest.table(comparison))
        print(found.note)
    if names:
        if lacking := missing_letters(standing_alone(document.guideline)):
            print(f"Warning: in the PNG and PDF files, {lacking}")
        print(f"Wrote {', '.join(names)} in {arguments.out}.")


def _refuse_other_flags(arguments: argparse.Namespace) -> None:
    given = (name for name, value in vars(arguments).items() if value is not None and value is not False)
    if clash := next((name for name in given if name not in _BESIDE_SETTINGS), None):
        raise InputError(f"--{clash.replace('_', '-')} cannot go with --settings, which holds every choice.")


def _saved(arguments: argparse.Namespace, data: bytes, saved: bytes) -> tuple[Recipe, Reading, list[str]]:
    recipe = Recipe.from_json(saved)
    fingerprint = fingerprint_of(data)
    remarks = [recipe.version_note] if recipe.version_note else []
    if recipe.fingerprint != fingerprint:
        remarks.append(f"Warning: {OTHER_DATA}")
    reading = recipe.read(data, reading_flags.catalog(arguments))
    return replace(recipe, fingerprint=fingerprint, made_with=version()), reading, remarks


def _from_flags(arguments: argparse.Namespace, data: bytes) -> tuple[Recipe, Reading, list[str]]:
    study_flags.require(arguments)
    settings = _settings(arguments)
    reading, options = visit_flags.read_cohort(data, arguments)
    study, remarks = study_flags.study(reading.table, arguments)
    display = _display(arguments)
    require_columns(reading.table, [*display.names, *display.units, *display.by])
    recipe = Recipe(
        options, study, settings, display, fingerprint_of(data), needs_catalog=bool(arguments.catalog)
    )
    return recipe, reading, remarks


def _display(arguments: argparse.Namespace) -> Display:
    names, units = (
        dict(reading_flags.pair(text, "wt=kg") for text in each or ())
        for each in (arguments.rename, arguments.unit)
    )
    smallest = SMALLEST_COUNT if arguments.hide_counts_below is None else arguments.hide_counts_below
    return Display(names, units, smallest, tuple(arguments.by or ()), arguments.title or "")


def _settings(arguments: argparse.Namespace) -> Settings:
    method = arguments.method or Settings.method
    flags = ("max_depth", "n_leaves", "min_samples_leaf", "criterion", "time_limit", "evidence")
    given = {name: value for name in flags if (value := getattr(arguments, name)) is not None}
    if stray := next((name for name in given if not GUIDELINE_METHODS[method].takes(name)), None):
        raise InputError(f"--{stray.replace('_', '-')} does not apply to --method {method}.")
    if "evidence" in given:
        given["evidence"] = given["evidence"].replace("-", "_")
    return Settings(
        method, random_state=check_whole_number("--seed", arguments.seed or 0, 0, 2**32 - 1), **given
    )
