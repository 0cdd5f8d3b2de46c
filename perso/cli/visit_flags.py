"""The flags for a file with a row for each visit, and the reading that follows from them."""

import argparse
from dataclasses import replace

import pandas as pd

from perso.cli import column_names, reading_flags
from perso.errors import InputError
from perso.reading.frames import LATER, require_columns
from perso.reading.options import ReadOptions, Visits
from perso.reading.tables import Reading, read
from perso.reading.visits import VisitLayout, conflicting_columns, find_visits, visit_names
from perso.study.predicates import Predicate
from perso.study.rows import filtered


def declare(parser: argparse.ArgumentParser) -> None:
    flag = parser.add_argument_group("a row for each visit").add_argument
    flag("--outcome-visit", metavar="VISIT", help="the visit that holds the outcome")
    flag(
        "--baseline-visit", metavar="VISIT", help="the visit that holds the covariates (default: by its name)"
    )
    flag("--visit-column", metavar="COLUMN", help="default: found; --group names the patient's column")


def read_cohort(data: bytes, arguments: argparse.Namespace) -> tuple[Reading, ReadOptions]:
    """With a row for each patient. The arguments then name the outcome as that table has it."""
    reading, options = reading_flags.read_file(data, arguments)
    table, conditions = reading.table, arguments.where or []
    require_columns(
        table,
        [
            each
            for each in (arguments.treatment, arguments.outcome, arguments.group, arguments.visit_column)
            if each
        ],
    )
    if arguments.outcome_visit is None:
        rows = table[filtered(table, conditions)[0]]
        is_settled = arguments.group or arguments.no_group or arguments.entry
        if not is_settled and (layout := find_visits(rows)):
            _refuse_if_surely_wrong(rows, layout, arguments)
        return reading, options
    if (layout := find_visits(table, arguments.group, arguments.visit_column)) is None:
        raise InputError(
            "No column of visits was found. Name it with --visit-column, and the patient's with --group."
        )
    if (baseline := arguments.baseline_visit or layout.baseline) is None:
        raise InputError(f"{layout.sentence} Say which is the baseline (--baseline-visit).")
    kinds = conflicting_columns(table, [layout.patient, layout.column])
    parsed = {text: Predicate.parse(text, table.columns) for text in conditions}
    only = {text: own for text, own in parsed.items() if own.column in kinds and own.operator == "="}
    kept = {own.column: own.value for own in only.values()}
    options = replace(
        options, visits=Visits(layout.patient, layout.column, baseline, arguments.outcome_visit, kept)
    )
    reading = read(data, options, reading_flags.catalog(arguments))
    column_names.match(arguments, reading.table)
    later = reading.table.attrs[LATER]
    if arguments.outcome not in later:
        raise InputError(
            f"“{arguments.outcome}” has nothing new at “{arguments.outcome_visit}”. Choose another visit or outcome."
        )
    arguments.where, arguments.group = [text for text in conditions if text not in only], None
    arguments.outcome, arguments.event_column = (
        later.get(each, each) for each in (arguments.outcome, arguments.event_column)
    )
    arguments.also = [later.get(each, each) for each in arguments.also or ()]
    if reading.table[arguments.treatment].isna().all():
        arguments.treatment = later.get(arguments.treatment, arguments.treatment)
    return reading, options


def _refuse_if_surely_wrong(rows: pd.DataFrame, layout: VisitLayout, arguments: argparse.Namespace) -> None:
    """An outcome from before the treatment would be scored, or one from after it would be lost."""
    has_outcome = rows[arguments.outcome].notna()
    is_lost = has_outcome & rows[arguments.treatment].isna()
    is_baseline = has_outcome & (visit_names(rows[layout.column]) == layout.baseline)
    varies = rows.groupby(layout.patient)[arguments.outcome].nunique().max() > 1
    if is_lost.sum() > has_outcome.sum() / 5 or (varies and is_baseline.any()):
        raise InputError(f"{layout.sentence} Say which visit holds the outcome (--outcome-visit).")
