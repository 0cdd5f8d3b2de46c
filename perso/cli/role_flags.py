"""The flags that give each column its role."""

import argparse
import re
from dataclasses import replace
from typing import Any

import pandas as pd

from perso.cli import visit_flags
from perso.cli.reading_flags import COLUMNS, pair
from perso.cohort.bands import Bands
from perso.cohort.censoring import MEASURES
from perso.cohort.cohort import filtered
from perso.cohort.doses import Dosing
from perso.cohort.giveaways import needless_columns
from perso.cohort.observations import MAX_TREATMENTS, has_too_many_labels
from perso.cohort.predicates import Limit, Predicate
from perso.cohort.roles import FollowUp, Roles
from perso.cohort.summary import copies_note, unsuitable_columns
from perso.errors import InputError
from perso.reading.frames import require_columns
from perso.reading.repeats import repeating_identifier


def declare(parser: argparse.ArgumentParser) -> None:
    flag = parser.add_argument_group("columns (the first three are required)").add_argument
    flag("--treatment", metavar="COLUMN", help="what each patient was given")
    flag("--outcome", metavar="COLUMN", help="how they did: a number, two labels, or a time to an event")
    flag("--better", choices=["lower", "higher"], help="for the number, the event's rate, or the time")
    flag("--outcome-name", metavar="NAME", help="a plain name for it, or for the event, such as death")
    flag("--event-is", choices=["bad", "good"], help="for an event, in place of --better")
    labels: dict[str, Any] = {"action": "append", "metavar": "LABEL"}
    flag(
        "--event", **labels, help="what counts (default: Yes, True or 1); repeatable; or a cut such as '>=3'"
    )
    flag("--covariates", **COLUMNS, help="known before treatment (default: all but identifiers and the like)")
    flag("--randomized", action="store_true", help="treatment was assigned at random, as in a trial")
    flag("--also", **COLUMNS, help="further outcomes to report, such as bleeds; COLUMN=LABEL names the event")
    flag("--exclude", **COLUMNS, help="leave these out of the covariates")
    flag(
        "--where", action="append", metavar="CONDITION", help="keep only rows such as 'age >= 18'; repeatable"
    )
    flag("--group", metavar="COLUMN", help="the patient or site, if it has several rows")
    flag(
        "--no-group",
        action="store_true",
        help="each row is a different patient, though an identifier repeats",
    )
    flag("--cost", action="append", metavar="LABEL=AMOUNT", help="in the outcome's units; repeatable")
    flag("--dose", action="store_true", help="the treatment is a number (assumed if it has over 20 values)")
    flag(
        "--dose-step",
        type=float,
        metavar="STEP",
        help="advise only its multiples (default: doses in common use)",
    )
    flag("--doses", type=float, nargs="+", metavar="DOSE", help="advise only these")
    flag("--dose-unit", metavar="UNIT", help="such as mg")
    flag("--dose-cost", type=float, metavar="AMOUNT", help="of each unit of dose, in the outcome's units")
    flag("--bands", nargs="+", metavar="CUT", help="cut a dose: '<=21' '<49' ends bands at 21 and below 49")
    flag("--band-names", nargs="+", metavar="NAME", help="one more than the cuts")
    flag("--event-column", metavar="COLUMN", help="makes the outcome a time; says whether the event was seen")
    flag("--horizon", type=float, metavar="TIME", help="how far to look, in the time's units")
    flag("--measure", choices=[each.replace("_", "-") for each in MEASURES], help="default: restricted-mean")
    flag(
        "--competing",
        **labels,
        help="in the event column: another event, after which the first cannot happen",
    )
    flag(
        "--censored",
        **labels,
        help="in the event column: follow-up ended; needed only if several labels mean it",
    )
    flag("--start-column", metavar="COLUMN", help="the first date, if the outcome is the last")
    flag("--date-order", choices=["day-first", "month-first"], help="needed only if the dates do not show it")
    visit_flags.declare(parser)


def declare_constraints(parser: argparse.ArgumentParser) -> None:
    flag = parser.add_argument_group("what the guideline may do").add_argument
    flag("--adjust-only", **COLUMNS, help="adjust for these, but never ask about them")
    two: dict[str, Any] = {"nargs": 2, "action": "append", "metavar": ("TREATMENT", "CONDITION")}
    flag("--never", **two, help="such as: B 'eGFR < 30'; it also holds where the value is missing")
    flag(
        "--max-dose", nargs=2, action="append", metavar=("DOSE", "CONDITION"), help="such as: 20 'eGFR < 30'"
    )
    flag("--never-if-known", **two, help="the same, but not where the value is missing")
    flag("--capacity", metavar="TREATMENT=SHARE", help="such as B=0.2, for at most 20%% of patients")


def require(arguments: argparse.Namespace) -> None:
    given = vars(arguments) | {"better": arguments.better or arguments.event_is}
    if absent := [f"--{name}" for name in ("treatment", "outcome", "better") if given[name] is None]:
        raise InputError(f"These are required: {', '.join(absent)}. See --help.")


def roles(table: pd.DataFrame, arguments: argparse.Namespace) -> tuple[Roles, list[str]]:
    """The roles, and sentences on what was chosen for the user."""
    given = {name: value for name, value in vars(arguments).items() if value is not None}
    group, is_patient, remarks = _grouping(table, arguments)
    follow_up, dosing = _follow_up(arguments), _dosing(arguments)
    if not (dosing or arguments.bands) and has_too_many_labels(
        table.loc[filtered(table, arguments.where or ())[0], arguments.treatment]
    ):
        dosing = Dosing()
        remarks.append(
            f"“{arguments.treatment}” has over {MAX_TREATMENTS} values, so it is treated as a dose."
        )
    excluded, adjust_only = given.get("exclude", []), given.get("adjust_only", [])
    covariates, unsuitable = arguments.covariates, {}
    also = dict(
        (text, None) if text in table or "=" not in text else pair(text, "bleed=Yes")
        for text in given.get("also", [])
    )
    require_columns(table, excluded)
    if covariates is None:
        special = [
            arguments.treatment,
            arguments.outcome,
            group,
            arguments.event_column,
            arguments.start_column,
            *also,
        ]
        others = table.drop(columns=[*special, *excluded], errors="ignore")
        unsuitable = unsuitable_columns(others.drop(columns=adjust_only, errors="ignore"))
        covariates = [name for name in others.columns if name not in unsuitable]
    limits = [Limit(*each) for each in given.get("never", [])]
    limits += [
        Limit(treatment, when, also_if_missing=False) for treatment, when in given.get("never_if_known", [])
    ]
    limits += [Limit(f"> {most}", when) for most, when in given.get("max_dose", [])]
    chosen = Roles(
        arguments.treatment,
        arguments.outcome,
        _is_higher_better(arguments, follow_up, table),
        tuple(name for name in dict.fromkeys([*covariates, *adjust_only]) if name not in excluded),
        _joined(arguments.event),
        dict(_amount(text, "Training=2000") for text in given.get("cost", [])),
        _bands(given.get("bands", []), given.get("band_names", [])),
        tuple(adjust_only),
        tuple(given.get("where", [])),
        follow_up,
        group,
        tuple(limits),
        dict([_amount(given["capacity"], "B=0.2")] if "capacity" in given else []),
        arguments.randomized,
        also,
        is_direction_confirmed=arguments.event_is is not None,
        start_column=arguments.start_column,
        date_order=arguments.date_order and arguments.date_order.replace("-", "_"),
        is_group_the_patient=is_patient,
        dosing=dosing,
        outcome_name=arguments.outcome_name or "",
    )
    chosen, choices = (chosen, []) if arguments.covariates else _without_needless(table, chosen, unsuitable)
    return chosen, [*remarks, *choices]


def _grouping(table: pd.DataFrame, arguments: argparse.Namespace) -> tuple[str | None, bool, list[str]]:
    """The column of groups, whether they are patients, and notes on the rows."""
    rows = table[filtered(table, arguments.where or ())[0]]
    named = [
        arguments.treatment,
        arguments.outcome,
        *(arguments.covariates or ()),
        *(vars(arguments).get("adjust_only") or ()),
    ]
    found = repeating_identifier(rows.dropna(subset=[arguments.treatment]))
    if arguments.group or arguments.no_group or found is None or found in named:
        return arguments.group, found is not None and found == arguments.group, copies_note(rows)
    note = f"“{found}” repeats, so its rows are grouped as one patient's. If they are not, add --no-group."
    return found, True, [note, *copies_note(rows)]


def _is_higher_better(arguments: argparse.Namespace, follow_up: FollowUp | None, table: pd.DataFrame) -> bool:
    if arguments.event_is is None:
        return bool(arguments.better == "higher")
    if not (follow_up or arguments.event or table[arguments.outcome].nunique() == 2):
        raise InputError(
            f"--event-is is for an event, and “{arguments.outcome}” has many values. Use --better."
        )
    is_higher = (arguments.event_is == "good") == (follow_up is None or follow_up.counts_event)
    if arguments.better not in (None, "higher" if is_higher else "lower"):
        raise InputError(
            f"--better {arguments.better} contradicts --event-is {arguments.event_is}. Leave --better out."
        )
    return bool(is_higher)


def _dosing(arguments: argparse.Namespace) -> Dosing | None:
    if arguments.doses and arguments.dose_step is not None:
        raise InputError("Give either --doses or --dose-step.")
    own = Dosing(
        arguments.dose_step,
        tuple(arguments.doses or ()),
        arguments.dose_unit or "",
        arguments.dose_cost or 0.0,
    )
    return own if arguments.dose or own != Dosing() or getattr(arguments, "max_dose", None) else None


def _joined(labels: list[str] | None) -> str | None:
    return "|".join(labels) if labels else None


def _without_needless(
    table: pd.DataFrame, chosen: Roles, unsuitable: dict[str, str]
) -> tuple[Roles, list[str]]:
    chosen.check(table)
    named = {
        *chosen.adjust_only,
        *(Predicate.parse(limit.when, table.columns).column for limit in chosen.limits),
    }
    left_out = unsuitable | {
        name: why for name, why in needless_columns(table, chosen).items() if name not in named
    }
    covariates = tuple(name for name in chosen.covariates if name not in left_out)
    not_used = "Not used: " + ", ".join(f"{name} ({why})" for name, why in left_out.items()) + "."
    if not covariates:
        raise InputError(f"No covariate is left. {not_used} Add a column that was known before treatment.")
    return replace(chosen, covariates=covariates), [
        *[not_used] * bool(left_out),
        f"Covariates: {', '.join(covariates)}.",
        "Each must have been known before treatment; use --covariates or --exclude if not.",
    ]


def _amount(text: str, example: str) -> tuple[str, float]:
    label, amount = pair(text, example)
    try:
        return label, float(amount)
    except ValueError as error:
        raise InputError(f"“{amount}” is not a number. Write it as in {example}.") from error


def _follow_up(arguments: argparse.Namespace) -> FollowUp | None:
    parts = (
        arguments.event_column,
        arguments.horizon,
        arguments.measure,
        arguments.competing,
        arguments.censored,
    )
    if all(part is None for part in parts):
        return None
    if arguments.event_column is None or arguments.horizon is None:
        raise InputError("A time to an event needs both --event-column and --horizon.")
    # Beside a competing event, "lower is better" can only be said of the time that is lost.
    usual = "time-lost" if arguments.competing and arguments.better != "higher" else "restricted-mean"
    measure = (arguments.measure or usual).replace("-", "_")
    return FollowUp(
        arguments.event_column,
        arguments.horizon,
        measure,
        _joined(arguments.competing),
        _joined(arguments.censored),
    )


def _bands(cuts: list[str], names: list[str]) -> Bands | None:
    if not cuts and not names:
        return None
    parsed = [found for cut in cuts if (found := re.fullmatch(r"(<=?)? *(-?\d*\.?\d+)", cut))]
    if not cuts or len(parsed) < len(cuts):
        raise InputError("--bands takes the upper ends of all bands but the last, such as '<=21' '<49'.")
    return Bands(tuple(float(cut[2]) for cut in parsed), tuple(cut[1] == "<" for cut in parsed), tuple(names))
