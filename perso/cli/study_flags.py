"""The flags that describe a study, and the Study that they make."""

import argparse
import re
import shlex
from collections.abc import Iterator
from typing import Any

import pandas as pd

from perso.cli import benefit_flags, design_flags, visit_flags
from perso.cli.reading_flags import COLUMNS, pair
from perso.cohort.censoring import MEASURES
from perso.cohort.follow_up import time_unit
from perso.errors import InputError
from perso.reading.frames import holds_numbers
from perso.study.bands import Bands
from perso.study.defaults import Completed, completed, not_used_sentence
from perso.study.doses import MAX_TREATMENTS, Dosing
from perso.study.predicates import Limit
from perso.study.rows import filtered
from perso.study.signs import looks_randomized
from perso.study.study import FollowUp, Study
from perso.study.summary import copies_note


def declare(parser: argparse.ArgumentParser) -> None:
    flag = parser.add_argument_group("columns (the first three are required)").add_argument
    flag("--treatment", metavar="COLUMN", help="what each patient was given")
    flag("--name-arm", action="append", metavar="CODE=NAME", help="a name for a coded treatment; repeatable")
    flag("--outcome", metavar="COLUMN", help="how they did: a number, two labels, or a time to an event")
    flag("--better", choices=["lower", "higher"], help="for the number, the event's rate, or the time")
    flag("--outcome-name", metavar="NAME", help="a plain name for it, or for the event, such as death")
    flag("--event-is", choices=["bad", "good"], help="for an event, in place of --better")
    labels: dict[str, Any] = {"action": "append", "metavar": "LABEL"}
    flag(
        "--event", **labels, help="what counts (default: Yes, True or 1); repeatable; or a cut such as '>=3'"
    )
    flag("--covariates", **COLUMNS, help="known before treatment (default: all but identifiers and the like)")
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
    flag("--time-unit", metavar="UNIT", help="of the times, such as months (default: from the column's name)")
    flag("--measure", choices=[each.replace("_", "-") for each in MEASURES], help="default: restricted-mean")
    flag(
        "--competing",
        **labels,
        help="in the event column: another event, after which the first cannot happen; repeatable",
    )
    flag(
        "--censored",
        **labels,
        help="in the event column: follow-up ended; needed only if several labels mean it; repeatable",
    )
    flag("--start-column", metavar="COLUMN", help="the first date, if the outcome is the last")
    flag("--date-order", choices=["day-first", "month-first"], help="needed only if the dates do not show it")
    design_flags.declare(parser)
    visit_flags.declare(parser)
    benefit_flags.declare(parser)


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
    if arguments.arms and arguments.treatment is None:
        arguments.treatment = arguments.arms[0]
    given = vars(arguments) | {"better": arguments.better or arguments.event_is}
    if absent := [f"--{name}" for name in ("treatment", "outcome", "better") if given[name] is None]:
        other = " For an event, --event-is bad or good can replace --better." if "--better" in absent else ""
        raise InputError(f"These are required: {', '.join(absent)}.{other} See --help.")


def study(table: pd.DataFrame, arguments: argparse.Namespace) -> tuple[Study, list[str]]:
    """The study, and sentences on what was chosen for the user."""
    asked = design_flags.with_design(_as_asked(table, arguments), table, arguments)
    found = completed(benefit_flags.with_stakes(asked, table, arguments), table)
    return found.study, list(_remarks(found, table))


def _as_asked(table: pd.DataFrame, arguments: argparse.Namespace) -> Study:
    given = {name: value for name, value in vars(arguments).items() if value is not None}
    follow_up = _follow_up(arguments)
    return Study(
        treatment=arguments.treatment,
        arm_names=dict(pair(text, "1=Aspirin") for text in given.get("name_arm", [])),
        dosing=dosing(arguments),
        bands=_bands(given.get("bands", []), given.get("band_names", [])),
        costs=dict(_amount(text, "Training=2000") for text in given.get("cost", [])),
        outcome=arguments.outcome,
        higher_is_better=_is_higher_better(arguments, follow_up, table),
        is_direction_confirmed=arguments.event_is is not None,
        outcome_name=arguments.outcome_name or "",
        event=_joined(arguments.event),
        follow_up=follow_up,
        start_column=arguments.start_column,
        date_order=arguments.date_order and arguments.date_order.replace("-", "_"),
        also=design_flags.further_outcomes(arguments.also, table),
        covariates=tuple(given.get("covariates", [])),
        excluded=tuple(given.get("exclude", [])),
        adjust_only=tuple(given.get("adjust_only", [])),
        filters=tuple(given.get("where", [])),
        group=arguments.group,
        is_group_the_patient=False if arguments.no_group else None,
        limits=limits(arguments),
        capacity=dict([_amount(given["capacity"], "B=0.2")] if "capacity" in given else []),
    )


def _remarks(found: Completed, table: pd.DataFrame) -> Iterator[str]:
    study = found.study
    if "group" in found.assumed:
        if study.is_group_the_patient:
            yield f"“{study.group}” repeats, so its rows are grouped as one patient's. If they are not, add --no-group."
        else:
            flag = shlex.join(["--group", str(study.group)])
            yield f"Rows with the same “{study.group}” are not independent, so they are grouped, as by {flag}."
    if "entry" in found.assumed:
        yield f"Each row is an interval from “{study.entry}” to “{study.outcome}” (--entry)."
    rows = table[filtered(table, study.filters)[0]]
    yield from copies_note(rows)
    if study.follow_up and holds_numbers(times := rows[study.outcome]) and not time_unit(times, study)[0]:
        yield f"The unit of “{study.outcome}” is not known. Name it with --time-unit, such as --time-unit months."
    if not (study.is_randomized or study.is_design_confirmed) and looks_randomized(table[study.treatment]):
        yield f"“{study.treatment}” looks like a trial's. If it was randomized, add --randomized."
    if "dosing" in found.assumed:
        yield f"“{study.treatment}” has over {MAX_TREATMENTS} values, so it is treated as a dose."
    if found.ignored:
        yield not_used_sentence(found.ignored)
    for why in dict.fromkeys(found.after.values()):
        names = ", ".join(name for name, own in found.after.items() if own == why)
        yield f"Recorded after treatment ({why}), so not adjusted for: {names}."
    if found.after:
        yield "Report any of these as a further outcome with --also, or put it back with --before."
    if "covariates" in found.assumed:
        yield f"Covariates: {', '.join(study.covariates)}."
        yield "Each must have been known before treatment; use --after or --covariates if not."


def limits(arguments: argparse.Namespace) -> tuple[Limit, ...]:
    given = {name: value for name, value in vars(arguments).items() if value is not None}
    always = [Limit(treatment, when) for treatment, when in given.get("never", [])]
    if_known = [Limit(treatment, when, False) for treatment, when in given.get("never_if_known", [])]
    on_doses = [Limit(f"> {most}", when) for most, when in given.get("max_dose", [])]
    return (*always, *if_known, *on_doses)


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


def dosing(arguments: argparse.Namespace) -> Dosing | None:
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
        raise InputError(
            "A time to an event needs both --event-column and --horizon, the time up to which patients are compared."
        )
    # Beside a competing event, "lower is better" can only be said of the time that is lost.
    usual = "time-lost" if arguments.competing and arguments.better != "higher" else "restricted-mean"
    measure = (arguments.measure or usual).replace("-", "_")
    return FollowUp(
        arguments.event_column,
        arguments.horizon,
        measure,
        _joined(arguments.competing),
        _joined(arguments.censored),
        arguments.time_unit or "",
    )


def _bands(cuts: list[str], names: list[str]) -> Bands | None:
    if not cuts and not names:
        return None
    parsed = [found for cut in cuts if (found := re.fullmatch(r"(<=?)? *(-?\d*\.?\d+)", cut))]
    if not cuts or len(parsed) < len(cuts):
        raise InputError("--bands takes the upper ends of all bands but the last, such as '<=21' '<49'.")
    return Bands(tuple(float(cut[2]) for cut in parsed), tuple(cut[1] == "<" for cut in parsed), tuple(names))
