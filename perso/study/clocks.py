"""Time zero: whether treatment began before follow-up did, or after it, or patients joined late."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from perso.errors import InputError
from perso.reading.dates import days_between
from perso.reading.frames import holds_numbers
from perso.study.calendar import first_date
from perso.study.doubts import Doubt, Gravity, Remedy, dismissal
from perso.study.events import distinct_labels
from perso.study.signs import (
    BEYOND_CHANCE,
    BIRTH,
    SLIPS,
    TIME,
    chance_of_difference,
    days_of,
    holds_dates,
    is_named,
    numbers_of,
    words_of,
)
from perso.study.study import Study
from perso.study.treatments import means_nothing

_TREATING = (
    r"treat|\btx|\btrt|\brx|surg|\bop\b|operat|transplant|procedure|therap|first dose|initiat|interven"
)
_WAIT = rf"wait|({TIME}) (to|until|till|before) ({_TREATING})|^ttt$"
_NO_WAIT = r"duration|length|dose|\b(on|of) (treat|therap|drug)|stop|\bend|\bage\b|onset|door|symptom"
_ENTRY = r"entry|enter|\bt? ?start|enrol|trunc|begin|^(t|time) [01]$|join|regist|recruit|\bfrom$|^time in$|inclusion"
_HISTORY = r"^prev|^prior|history|\bhx|hx$|^cur|^known|^ever"
_IN_USE = (
    r"meds\b|^on |\bcurr?(ent|ently)?\b|\btak(es|ing)\b|\busers?\b|\buses?$|baseline|\bbl\b|\bprior\b|^prev|"
    r"\bever\b|history|\bhx\b|chronic|\bhome (med|drug|oxygen|therap)|existing|already|at (entry|enrol|exam|visit)"
)
_BEGINNING = r"(first|1 st|initial) dose|(start|initiation) (date|day|time)"
_ALREADY = "patients were already taking it when follow-up began"
_OF_PREVALENT_USERS = (
    "They were given it for being ill, their covariates were measured on it, and those whom it harmed early are "
    "missing. Only patients who are followed from their first dose can show what it does."
)
_FEWEST_TIMES = 8
_MOST_STATUSES = 7
_FILLERS = (0, -1, -9, -99, -999, 999, 9999, 99999)


def _are_spans(study: Study, rows: pd.DataFrame) -> bool:
    """Whether the outcome counts from the start already, so that the start date serves the other columns."""
    return study.start_column is None or (
        bool(study.treated_at or study.entry)
        and holds_numbers(rows[study.outcome])
        and not holds_numbers(rows[study.start_column])
    )


def outcome_since_start(rows: pd.DataFrame, study: Study) -> pd.Series:
    if _are_spans(study, rows):
        return rows[study.outcome]
    return days_between(rows[study.start_column], rows[study.outcome], study.date_order)


def since_start(rows: pd.DataFrame, name: str, study: Study) -> np.ndarray:
    """A column of times or of dates, on the clock of the follow-up."""
    values = rows[name]
    if study.start_column is None:
        if holds_numbers(values):
            return numbers_of(values)
        raise InputError(
            f"“{name}” must hold times as numbers. If it holds dates, name the date at which follow-up began "
            "(--start-column)."
        )
    start = rows[study.start_column]
    if holds_numbers(values) and (not holds_numbers(start) or values.median() < start.min()):
        return numbers_of(values)
    return numbers_of(days_between(start, values, study.date_order))


def untreated_arms(waits: np.ndarray, times: np.ndarray | None, arms: np.ndarray) -> np.ndarray:
    """For each arm, whether its patients have no wait: it is blank, zero or a filler, or their whole follow-up."""
    is_none = np.isnan(waits) if times is None else np.isnan(waits) | (waits >= times)
    found = []
    for arm in range(arms.max() + 1):
        own = arms == arm
        is_filler = np.isin(waits[own], _FILLERS)
        found.append((is_none[own] | is_filler).mean() >= 1 - SLIPS)
    return np.array(found)


def interval_start(rows: pd.DataFrame, study: Study) -> str | None:
    """The column in which each of a patient's rows starts where another stops."""
    if not (study.follow_up and study.group and study.is_group_the_patient):
        return None
    if (stops := days_of(rows[study.outcome], study.date_order)) is None:
        return None
    ids = pd.factorize(rows[study.group])[0]
    order = np.lexsort((stops, ids))
    follows = (np.diff(ids[order]) == 0) & (ids[order][1:] >= 0)
    free = rows.columns.difference([*study.columns_with_roles, *study.dismissed], sort=False)
    for name in [*filter(None, [study.start_column]), *free] if follows.any() else ():
        is_time = holds_numbers(rows[name]) or holds_dates(rows[name])
        if not is_time or (starts := days_of(rows[name], study.date_order)) is None:
            continue
        gaps = starts[order][1:] - stops[order][:-1]
        if max((gaps[follows] == 0).mean(), (gaps[follows] == 1).mean()) > 0.5:
            return str(name)
    return None


def clock_doubts(rows: pd.DataFrame, arms: np.ndarray, study: Study, free: Sequence[str]) -> Iterator[Doubt]:
    times = _follow_up_times(rows, study)
    wait = None
    is_of_survival = (
        study.follow_up or rows[study.outcome].nunique() <= _MOST_STATUSES or is_named(study.outcome, TIME)
    )
    if is_of_survival and not (study.is_randomized or study.treated_at):
        wait = _wait(rows, arms, times, study, study.form.possible_waits(free))
    elif study.treated_at and not study.is_randomized:
        wait = _begun_before(study.treated_at, _as_times(rows, study.treated_at, study), study)
    if wait:
        yield wait
    if times is not None and not study.entry:
        others = [name for name in free if not (wait and name in wait.columns)]
        if entry := next((name for name in others if _is_entry(rows, name, arms, times, study)), None):
            yield _of_entry(rows[entry], arms)


def _follow_up_times(rows: pd.DataFrame, study: Study) -> np.ndarray | None:
    try:
        times = outcome_since_start(rows, study)
    except InputError:  # building the cohort explains it
        return None
    return numbers_of(times) if study.follow_up and holds_numbers(times) else None


def _as_times(rows: pd.DataFrame, name: str, study: Study) -> np.ndarray | None:
    if not (holds_numbers(rows[name]) or holds_dates(rows[name])):
        return None
    try:
        return since_start(rows, name, study)
    except InputError:
        return None


def times_within_follow_up(rows: pd.DataFrame, study: Study, names: Sequence[str]) -> list[str]:
    """Such as the day of a relapse."""
    if (times := _follow_up_times(rows, study)) is None:
        return []
    numeric = [name for name in names if holds_numbers(rows[name]) and rows[name].nunique() >= _FEWEST_TIMES]
    return [name for name in numeric if _never_passes(numbers_of(rows[name]), times)]


def _had_to_survive(earlier: np.ndarray, times: np.ndarray) -> bool:
    """A time that often ends with the follow-up is another outcome's."""
    return bool((earlier == times).sum() <= (~np.isnan(earlier)).sum() / 10) and _never_passes(earlier, times)


def _never_passes(earlier: np.ndarray, times: np.ndarray) -> bool:
    """Whether one time never passes the other, though it often would if they were unrelated."""
    is_known = ~np.isnan(earlier + times)
    earlier, times = earlier[is_known], times[is_known]
    if len(earlier) < _FEWEST_TIMES or (earlier < 0).mean() > SLIPS:
        return False
    by_chance = np.searchsorted(np.sort(times), earlier).sum() / len(times)
    return bool(by_chance > -np.log(BEYOND_CHANCE) and (earlier > times).sum() <= SLIPS * by_chance)


class _Wait(NamedTuple):
    column: str
    start: str | None  # the column of dates that it counts from, if the study names none
    waits: np.ndarray | None  # of the treated; None if they are dates with nothing to count from


def _wait(
    rows: pd.DataFrame, arms: np.ndarray, times: np.ndarray | None, study: Study, free: Sequence[str]
) -> Doubt | None:
    found = [wait for name in free if (wait := _as_wait(rows, name, arms, times, study, free))]
    if not found:
        return None
    wait = min(
        found, key=lambda own: (own.waits is None, own.start is not None, not is_named(own.column, _WAIT))
    )
    return _begun_before(wait.column, wait.waits, study) or _of_wait(wait, study)


def _as_wait(
    rows: pd.DataFrame,
    name: str,
    arms: np.ndarray,
    times: np.ndarray | None,
    study: Study,
    free: Sequence[str],
) -> _Wait | None:
    values, is_called_wait = rows[name], is_named(name, _WAIT)
    is_other_thing = is_named(name, f"{_NO_WAIT}|{BIRTH}") and not is_named(name, _BEGINNING)
    if is_other_thing or values.nunique() < (3 if is_called_wait else _FEWEST_TIMES):
        return None
    is_date = holds_dates(values)
    if not (is_date or holds_numbers(values)):
        return None
    start = None
    if is_date and not holds_numbers(values) and study.start_column is None:
        start = first_date(
            rows, study, [each for each in free if each != name and not holds_numbers(rows[each])]
        )
    waits = _as_times(rows, name, replace(study, start_column=start or study.start_column))
    if waits is None:
        has_none = untreated_arms(np.where(values.isna(), np.nan, 1.0), None, arms)
    else:
        has_none = untreated_arms(waits, times, arms)
    if has_none.all():
        return None
    is_treated = ~has_none[arms]
    is_survived = (
        waits is not None and times is not None and _had_to_survive(waits[is_treated], times[is_treated])
    )
    if waits is not None and times is not None and has_none.any():
        # The textbook's way to write a wait: the untreated have their whole follow-up, and the treated have less.
        is_whole = (waits == times)[~is_treated].mean() >= 1 - SLIPS
        is_survived |= bool(is_whole and (waits < times)[is_treated].mean() > 0.9)
    if has_none.any():
        is_blank = values[~is_treated].isna().mean() >= 1 - SLIPS
        is_wait = is_survived or is_called_wait or is_date or (is_blank and is_named(name, f"{TIME}|delay"))
    else:
        is_everyones = values.isna().mean() <= SLIPS
        is_wait = is_survived and is_everyones and (is_called_wait or is_named(name, _TREATING))
    return _Wait(name, start, None if waits is None else waits[is_treated]) if is_wait else None


def _begun_before(name: str, waits: np.ndarray | None, study: Study) -> Doubt | None:
    if waits is None or study.are_new_users:
        return None
    early = ((waits < 0) & ~np.isin(waits, _FILLERS)).sum()
    if early <= SLIPS * (~np.isnan(waits)).sum():
        return None
    return Doubt(
        "prevalent_users",
        (name,),
        f"By “{name}”, {early:,} patients began the treatment before follow-up did. {_OF_PREVALENT_USERS}",
        (Remedy("Leave them out of the file, or say that they were new to it", ("--new-users",)),),
        Gravity.WITHHOLDS,
        f"“{name}” shows that {_ALREADY}",
    )


def usual_landmark(waits: np.ndarray, horizon: float) -> float:
    """By which half of the treated had been treated; but it leaves at least half of the horizon."""
    return float(np.quantile(waits[~np.isnan(waits)], 0.5, method="higher").clip(0, horizon / 2))


def _of_wait(wait: _Wait, study: Study) -> Doubt:
    name = wait.column
    if study.follow_up is None:
        arguments: tuple[str, ...] = ("--treated-at", name, "--event-column", "COLUMN", "--horizon", "TIME")
        remedy = Remedy("Make the outcome the time to the event, and compare from a landmark", arguments)
    elif wait.waits is None:
        arguments = ("--treated-at", name, "--start-column", "COLUMN")
        remedy = Remedy("Name the date at which follow-up began, and compare from a landmark", arguments)
    else:
        landmark = usual_landmark(wait.waits, study.follow_up.horizon)
        arguments = ("--treated-at", name, "--landmark", f"{landmark:g}")
        changes: dict[str, object] = {"treated_at": name, "landmark": landmark}
        if wait.start:
            arguments += ("--start-column", wait.start)
            changes["start_column"] = wait.start
        remedy = Remedy(f"Compare those still followed at {landmark:g}", arguments, changes)
    return Doubt(
        "immortal_time",
        (name,),
        f"“{name}” shows that treatment came some time after follow-up began. Only those who survived the wait could "
        "have it, and the wait is counted as its benefit.",
        (remedy, dismissal(name, "Take it as no wait for treatment")),
        Gravity.WITHHOLDS,
        f"patients had to survive a wait (“{name}”) to be treated",
    )


def _is_entry(rows: pd.DataFrame, name: str, arms: np.ndarray, times: np.ndarray, study: Study) -> bool:
    if rows[name].nunique() < (3 if is_named(name, _ENTRY) else _FEWEST_TIMES):
        return False
    if rows[name].isna().mean() > SLIPS or (entries := _as_times(rows, name, study)) is None:
        return False
    if not _had_to_survive(entries, times):
        return False
    if is_named(name, _ENTRY):
        return True
    is_just_before = rows.columns.get_loc(study.outcome) - rows.columns.get_loc(name) == 1
    is_never_last = (entries < times)[~np.isnan(entries + times)].all()
    return bool(
        is_just_before and is_never_last and chance_of_difference(pd.Series(entries), arms) < BEYOND_CHANCE
    )


def _of_entry(entries: pd.Series, arms: np.ndarray) -> Doubt:
    name = str(entries.name)
    return Doubt(
        "late_entry",
        (name,),
        f"“{name}” shows that patients joined after the clock had started. Those who died sooner are not in the "
        "file, so survival looks longer than it is.",
        (
            Remedy(f"Count each patient only from {name}", ("--entry", name), {"entry": name}),
            dismissal(name, "Take it as an ordinary column"),
        ),
        Gravity.WITHHOLDS,
        f"patients had to survive until they joined (“{name}”)",
    )


def prevalence_doubts(table: pd.DataFrame, given: pd.Series, study: Study) -> Iterator[Doubt]:
    """Whether patients were on the treatment already. ``table`` is the whole file."""
    if study.is_randomized or study.are_new_users or study.treated_at:
        return
    name = study.treatment
    if study.are_new_users is False:
        text = f"Patients were already on “{name}” when follow-up began. {_OF_PREVALENT_USERS}"
        yield Doubt("prevalent_users", (name,), text, (), Gravity.WITHHOLDS, _ALREADY)
    elif not study.is_design_confirmed and _records_use(table, given, study):
        yield Doubt(
            "prevalent_users",
            (name,),
            f"“{name}” seems to record who was on the treatment already, and not who started it. {_OF_PREVALENT_USERS}",
            (Remedy("Say that they were new to it", ("--new-users",), {"are_new_users": True}),),
            Gravity.WITHHOLDS,
            f"“{name}” suggests that {_ALREADY}",
        )


def _records_use(table: pd.DataFrame, given: pd.Series, study: Study) -> bool:
    """By its name and labels; or it is part of a history, held only by those who had some disease already."""
    labels = distinct_labels(given)
    untreated = [label for label in labels if means_nothing(label) or is_named(label, r"^(non|never)")]
    if not untreated:
        return False
    says_new = is_named(study.treatment, r"\bnew\b|start|initiat|assign|discharge") or any(
        is_named(label, r"\bnew\b") for label in labels
    )
    if says_new:
        return False
    if is_named(study.treatment, _IN_USE) or any(
        is_named(label, r"^(on |taking)|(current|prevalent) use") for label in labels
    ):
        return True
    if (
        not study.follow_up
        or len(labels) != 2
        or any(is_named(name, r"\bnew\b|index|initiat") for name in table)
    ):
        return False
    is_treated = (
        table[study.treatment].notna() & (table[study.treatment].astype("str") != untreated[0])
    ).to_numpy()
    if holds_numbers(table[study.treatment]):
        is_treated = numbers_of(table[study.treatment]) > 0
    history = [name for name in table if is_named(name, _HISTORY) and table[name].nunique() == 2]
    return len(history) > 1 and any(_all_had(table[name], is_treated) for name in history)


def _all_had(disease: pd.Series, is_treated: np.ndarray) -> bool:
    held = disease[is_treated].dropna().unique()
    if len(held) != 1 or means_nothing(words_of(distinct_labels(pd.Series(held))[0])):
        return False
    return bool((disease == held[0]).mean() ** is_treated.sum() < BEYOND_CHANCE)
