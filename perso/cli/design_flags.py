"""The flags that say how a study was done."""

import argparse
from dataclasses import replace
from typing import Any

import pandas as pd

from perso.cli.reading_flags import COLUMNS, pair
from perso.errors import InputError
from perso.study.study import Study


def declare(parser: argparse.ArgumentParser) -> None:
    flag = parser.add_argument_group("how the study was done").add_argument
    column: dict[str, Any] = {"metavar": "COLUMN"}
    flag("--randomized", action="store_true", help="chance decided the treatment; if by site, add --group")
    flag(
        "--confirm-design",
        action="store_true",
        help="follow-up began when treatment was decided, patients were new to it, and the covariates hold what "
        "guided it; without this or --randomized, nothing says more than Consider",
    )
    flag("--new-users", action="store_true", help="nobody was on the treatment before follow-up began")
    flag("--already-treated", action="store_true", help="some were, so the records can advise nothing")
    flag("--treated-at", **column, help="the wait for treatment, or its date")
    flag("--landmark", type=float, metavar="TIME", help="compare from then on (default: the median wait)")
    flag(
        "--entry", **column, help="when each row came under observation: a late entry, or an interval's start"
    )
    flag("--calendar", **column, help="a date or year to adjust for (default: found)")
    flag("--no-calendar", action="store_true", help="do not adjust for calendar time")
    flag("--count", **column, help="the patients that each row stands for")
    flag("--sampling-weight", **column, help="how much of the population each row stands for")
    flag("--exposure", **column, help="the time at risk; the outcome is then a count, compared as a rate")
    flag("--untreated", metavar="LABEL", help="a blank treatment means none, and gets this name")
    flag("--arms", **COLUMNS, help="in place of --treatment: a column of 1 and 0 for each arm")
    flag("--negative-control", **COLUMNS, help="outcomes that the treatment cannot affect; as for --also")
    flag("--before", **COLUMNS, help="these were known before treatment, whatever they look like")
    flag("--after", **COLUMNS, help="these were recorded after it")
    flag("--dismiss", **COLUMNS, help="these are not what a doubt takes them for")


def with_design(study: Study, table: pd.DataFrame, arguments: argparse.Namespace) -> Study:
    for one, other in (("new_users", "already_treated"), ("calendar", "no_calendar")):
        if getattr(arguments, one) and getattr(arguments, other):
            raise InputError(f"Give either --{one} or --{other}.".replace("_", "-"))
    has_said = arguments.new_users or arguments.already_treated
    return replace(
        study,
        is_randomized=arguments.randomized,
        is_design_confirmed=arguments.confirm_design,
        are_new_users=arguments.new_users if has_said else None,
        treated_at=arguments.treated_at,
        landmark=arguments.landmark,
        entry=arguments.entry,
        calendar="" if arguments.no_calendar else arguments.calendar,
        count=arguments.count,
        sampling_weight=arguments.sampling_weight,
        exposure=arguments.exposure,
        untreated=arguments.untreated,
        arm_columns=tuple(dict.fromkeys(arguments.arms or ())),
        negative_controls=further_outcomes(arguments.negative_control, table),
        before=tuple(arguments.before or ()),
        excluded=(*study.excluded, *(arguments.after or ())),
        dismissed=tuple(arguments.dismiss or ()),
    )


def further_outcomes(texts: list[str] | None, table: pd.DataFrame) -> dict[str, str | None]:
    """Each is a column, or COLUMN=LABEL to name its event."""
    return dict(
        (text, None) if text in table or "=" not in text else pair(text, "bleed=Yes") for text in texts or ()
    )
