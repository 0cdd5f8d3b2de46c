"""The flags that say what makes a treatment worth giving, and to whom."""

import argparse
import re
from dataclasses import replace

import pandas as pd

from perso.cli.reading_flags import COLUMNS, pair
from perso.cohort.follow_up import time_unit
from perso.errors import InputError
from perso.reading.frames import holds_numbers
from perso.study.study import Study


def declare(parser: argparse.ArgumentParser) -> None:
    flag = parser.add_argument_group("who benefits").add_argument
    flag(
        "--reference",
        metavar="TREATMENT",
        help="usual care (default: one named placebo, control or the like)",
    )
    flag("--no-reference", action="store_true", help="the treatments stand equal")
    flag("--ask", **COLUMNS, help="suspected in advance to change the effect; their groups are always drawn")
    flag("--margin", metavar="AMOUNT", help="the least benefit worth the treatment, such as 1%% or '30 days'")
    flag(
        "--harm",
        action="append",
        metavar="COLUMN=WEIGHT",
        help="a side effect, and what one counts for in the outcome's units; repeatable",
    )


def with_stakes(study: Study, table: pd.DataFrame, arguments: argparse.Namespace) -> Study:
    if arguments.no_reference and arguments.reference is not None:
        raise InputError("Give either --reference or --no-reference.")
    also, harms = dict(study.also), {}
    for text in arguments.harm or ():
        name, _, weight = text.rpartition("=")
        if name not in table and "=" in name:
            name, also_event = pair(name, "bleed=Yes=0.5")
            also[name] = also_event
        harms[name] = _amount(weight if name else text, "--harm bleed=0.5")
    return replace(
        study,
        reference="" if arguments.no_reference else arguments.reference,
        ask=tuple(dict.fromkeys(arguments.ask or ())),
        margin=_margin(arguments.margin, study, table),
        harms=harms,
        also=also,
    )


def _margin(text: str | None, study: Study, table: pd.DataFrame) -> float:
    if text is None:
        return 0.0
    if study.follow_up:
        is_share = study.follow_up.measure in ("event_free", "incidence")
    else:
        is_share = study.event is not None or table[study.outcome].nunique() == 2
    found = re.fullmatch(r" *(\d*\.?\d+) *(%|per 100|in 100)? *([^\W\d][^\d]*)?", text)
    if not found:
        raise InputError(f"“{text}” is not a margin. Write it as 1% for an event, or in the outcome's units.")
    amount, percent, unit = float(found[1]), found[2], found[3]
    if percent and not is_share:
        raise InputError(
            f"The outcome is no share of patients, so give --margin in its own units, not as “{text}”."
        )
    if is_share and not percent and (amount >= 1 or unit):
        raise InputError("The outcome is a share of patients, so write --margin as a percentage, such as 1%.")
    if unit:
        _check_time_unit(unit, study, table)
    return amount / 100 if percent else amount


def _check_time_unit(unit: str, study: Study, table: pd.DataFrame) -> None:
    """ "3 months" must not pass for three of a column's days."""
    units = r"hour|day|week|month|year"
    given = re.match(units, unit.lower())
    times = table[study.outcome]
    is_timed = study.follow_up and (study.start_column or holds_numbers(times))
    named = "days" if study.start_column else study.outcome.lower()
    own = re.search(units, time_unit(times, study)[0] if is_timed else named)
    if given and own and given[0] != own[0]:
        raise InputError(f"The outcome is in {own[0]}s, so give --margin in {own[0]}s too.")


def _amount(text: str, example: str) -> float:
    try:
        return float(text)
    except ValueError as error:
        raise InputError(f"“{text}” is not a weight. Write it as in {example}.") from error
