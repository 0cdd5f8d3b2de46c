"""Learn a guideline from past patients, evaluate it, and write it as JSON and as diagrams."""

import argparse
import re
from pathlib import Path

import pandas as pd

from perso import files
from perso.analysis.learning import Result, analyse
from perso.cli import shared
from perso.cohort.columns import require_columns
from perso.cohort.roles import Bands, Roles, build_cohort
from perso.cohort.summary import unsuitable_columns
from perso.datasets.samples import source_of
from perso.errors import InputError, check_whole_number
from perso.guideline.privacy import SMALLEST_COUNT
from perso.guideline.rule import Guideline
from perso.guideline.wording import DISCLAIMER
from perso.methods import GUIDELINE_METHODS, Settings
from perso.parallel import on_cluster
from perso.report import tables
from perso.report.exports import EXPORTS


def declare(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", help="a table with a row for each past patient")
    columns = parser.add_argument_group("columns").add_argument
    names = {"nargs": "+", "action": "extend", "metavar": "COLUMN"}
    columns("--treatment", required=True, metavar="COLUMN", help="what each patient was given")
    columns("--outcome", required=True, metavar="COLUMN", help="how they did: a number, or two labels")
    columns(
        "--better", required=True, choices=["lower", "higher"], help="for the number, or the event's rate"
    )
    columns("--event", metavar="LABEL", help="which of two labels is the event (default: Yes, True or 1)")
    columns(
        "--covariates", **names, help="known before treatment (default: all but identifiers and the like)"
    )
    columns("--exclude", **names, default=[], help="leave these out of the covariates")
    columns("--adjust-only", **names, default=[], help="adjust for these, but never ask about them")
    columns(
        "--cost",
        action="append",
        default=[],
        metavar="LABEL=AMOUNT",
        help="in the outcome's units; repeatable",
    )
    columns(
        "--bands", nargs="+", metavar="CUT", help="cut a dose: '<=21' '<49' ends bands at 21 and below 49"
    )
    columns("--band-names", nargs="+", default=[], metavar="NAME", help="one more than the cuts")
    method = parser.add_argument_group("method").add_argument
    method(
        "--method",
        choices=list(GUIDELINE_METHODS),
        default="auto",
        help="default: auto, the recommended tree",
    )
    method("--max-depth", type=int, default=Settings.max_depth, metavar="N", help="default: %(default)s")
    method("--min-samples-leaf", type=int, metavar="N", help="the fewest patients of a treatment in a group")
    method("--criterion", choices=["impurity", "doubly_robust"], help="for pt and opt (default: impurity)")
    method("--time-limit", type=float, metavar="SECONDS", help="for each of opt's searches")
    method("--seed", type=int, default=0, metavar="N", help="default: 0")
    parser.add_argument(
        "--out", type=Path, metavar="FOLDER", help="where to write guideline.json and the diagrams"
    )
    parser.add_argument(
        "--hide-counts-below", type=int, default=SMALLEST_COUNT, metavar="N", help="default: %(default)s"
    )
    shared.declare_scheduler(parser)
    shared.declare_overwrite(parser)
    shared.declare_reading(parser)


def run(arguments: argparse.Namespace) -> None:
    targets = {arguments.out / export.file_name: export for export in EXPORTS} if arguments.out else {}
    settings = _settings(arguments)
    check_whole_number("--hide-counts-below", arguments.hide_counts_below, 0)
    data = files.read_bytes(arguments.file)
    reading = shared.read_file(data, arguments)
    roles, choices = _roles(reading.table, arguments)
    cohort = build_cohort(reading.table, roles, source_of(data))
    shared.refuse_to_overwrite(targets, arguments)
    with on_cluster(arguments.scheduler), shared.showing_progress():
        result = analyse(cohort, settings)
    guideline = result.guideline.for_sharing(arguments.hide_counts_below)
    files.write_whole({path: export.of(guideline) for path, export in targets.items()})
    about = (
        cohort.source,
        *reading.notes,
        cohort.rows_sentence,
        f"The aim is {cohort.aim}.",
        cohort.bands_sentence,
        *choices,
    )
    print(*filter(None, about), sep="\n")
    _print_result(result, guideline)
    if targets:
        print(f"Wrote {', '.join(path.name for path in targets)} in {arguments.out}.")


def _settings(arguments: argparse.Namespace) -> Settings:
    given = {name: getattr(arguments, name) for name in ("min_samples_leaf", "criterion", "time_limit")}
    for name, value in given.items():
        if value is not None and not GUIDELINE_METHODS[arguments.method].takes(name):
            raise InputError(f"--{name.replace('_', '-')} does not apply to --method {arguments.method}.")
    seed = check_whole_number("--seed", arguments.seed, 0, 2**32 - 1)
    return Settings(arguments.method, arguments.max_depth, random_state=seed, **given)


def _roles(table: pd.DataFrame, arguments: argparse.Namespace) -> tuple[Roles, list[str]]:
    """The roles, and sentences on what was chosen for the user."""
    covariates, choices = arguments.covariates, []
    require_columns(table, arguments.exclude)
    if covariates is None:
        others = table.drop(
            columns=[arguments.treatment, arguments.outcome, *arguments.exclude], errors="ignore"
        )
        unsuitable = unsuitable_columns(others.drop(columns=arguments.adjust_only, errors="ignore"))
        covariates = [name for name in others.columns if name not in unsuitable]
        if unsuitable:
            choices.append(
                "Not used: " + ", ".join(f"{name} ({why})" for name, why in unsuitable.items()) + "."
            )
        choices.append(f"Covariates: {', '.join(covariates)}.")
        choices.append("Each must have been known before treatment; use --covariates or --exclude if not.")
    wanted = dict.fromkeys([*covariates, *arguments.adjust_only])
    roles = Roles(
        arguments.treatment,
        arguments.outcome,
        arguments.better == "higher",
        tuple(name for name in wanted if name not in arguments.exclude),
        arguments.event,
        dict(map(_cost, arguments.cost)),
        _bands(arguments.bands or [], arguments.band_names),
        tuple(arguments.adjust_only),
    )
    return roles, choices


def _cost(text: str) -> tuple[str, float]:
    label, _, amount = text.rpartition("=")
    try:
        return label, float(amount)
    except ValueError as error:
        raise InputError(f"“{text}” is not a cost. Write it as Training=2000.") from error


def _bands(cuts: list[str], names: list[str]) -> Bands | None:
    if not cuts and not names:
        return None
    parsed = [found for cut in cuts if (found := re.fullmatch(r"(<=?)? *(-?\d*\.?\d+)", cut))]
    if not cuts or len(parsed) < len(cuts):
        raise InputError("--bands takes the upper ends of all bands but the last, such as '<=21' '<49'.")
    return Bands(tuple(float(cut[2]) for cut in parsed), tuple(cut[1] == "<" for cut in parsed), tuple(names))


def _print_result(result: Result, guideline: Guideline) -> None:
    print("", result.verdict.sentence, *(f"Warning: {warning}" for warning in result.warnings), "", sep="\n")
    for number, sentence in enumerate(guideline.sentences(), start=1):
        print(f"{number}. {sentence}")
    for table in (tables.groups(guideline), tables.evaluation(result)):
        print()
        shared.print_table(table)
    print(
        "",
        f"Brackets hold 95% intervals; a positive gain is better. {result.provenance}",
        DISCLAIMER,
        sep="\n",
    )
