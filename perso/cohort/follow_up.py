"""A time and a status column as an outcome: which status is the event, and which way is better."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import bdtr

from perso.cohort.censoring import censored_outcome
from perso.cohort.kinds.outcomes import mark_of
from perso.cohort.outcome import Outcome, event_name, unsure_event
from perso.cohort.timing import timing_of
from perso.errors import InputError, listed, quoted
from perso.inference.thresholds import THRESHOLDS
from perso.reading.frames import codes_of, holds_numbers
from perso.reading.labels import label_of, usual_event
from perso.reading.repeats import as_words
from perso.study.doubts import Doubt, Gravity, Remedy
from perso.study.events import (
    counted_sentence,
    distinct_labels,
    is_any_of,
    labels_named,
    seems_good,
    which_event,
)
from perso.study.signs import numbers_of
from perso.study.study import Study

_TIME_UNITS = {
    "hours": "hour|hrs?",
    "days": "day",
    "weeks": "week|wks?",
    "months": "month|mos?|mths?",
    "years": "year|yrs?",
}
_LONGEST_IN_MONTHS = 600  # fifty years
_BAD_NOUN = re.compile("^(death|relapse|recurrence|progression|stroke)$")
_ADAM_FLAG = re.compile(r"(^|[^a-z])cnsr")
_SAYS_CENSORED = re.compile(r"(?<!un)(?<!not.)censored|^(is.?)?(alive|surviv(ed|or)|living)$")
_MAY_SAY_CENSORED = re.compile(r"(^|[^a-z])cens(or|oring)?([^a-z]|$)")


class StatusReading(NamedTuple):
    """What a status column says of itself."""

    event: str | None
    note: str = ""
    is_sure: bool = True


def is_adam_flag(name: object) -> bool:
    return bool(_ADAM_FLAG.search(as_words(str(name))))


def read_status(status: pd.Series, times: pd.Series) -> StatusReading:
    labels, words = distinct_labels(status), as_words(str(status.name))
    if is_adam_flag(status.name) and (
        zero := next((each for each in labels if codes_of(status).get(each, each) == "0"), None)
    ):
        return StatusReading(
            zero,
            f"“{status.name}” was read as in CDISC ADaM: 0 is the event, and any other code is censored.",
        )
    if (
        len(labels) == 2
        and len(rest := [each for each in labels if not re.match("censor", each.lower())]) == 1
    ):
        return StatusReading(rest[0])
    if (yes := usual_event(labels)) is None:
        return StatusReading(None)
    no, outlasting = next(each for each in labels if each != yes), _outlasting(status, times)
    as_censored = (
        f"“{status.name}” was read as a flag of censoring: {no} is the event, and {yes} is censored."
    )
    if _SAYS_CENSORED.search(words):
        return StatusReading(no, as_censored, outlasting != no)
    if not _MAY_SAY_CENSORED.search(words) or outlasting == no:
        return StatusReading(yes)
    if outlasting == yes:
        return StatusReading(no, as_censored, False)
    return StatusReading(
        yes, f"“{status.name}” = {yes} was counted as the event, but its name may mean censored.", False
    )


def _outlasting(status: pd.Series, times: pd.Series) -> str | None:
    """The status that the longest times nearly all have. Follow-up ends for those still without the event."""
    labels = {value: label_of(value) for value in status.dropna().unique()}
    known = pd.DataFrame({"status": status.map(labels), "time": times}).dropna()
    if not holds_numbers(known["time"]) or known["status"].nunique() != 2:
        return None
    longest = known.loc[known["time"] >= known["time"].quantile(0.9), "status"]
    for label, share in known["status"].value_counts(normalize=True).items():
        n_others = int((longest != label).sum())
        is_beyond_chance = bdtr(n_others, len(longest), 1 - share) < THRESHOLDS.alarm
        if n_others < len(longest) * (1 - share) / 4 and is_beyond_chance:
            return str(label)
    return None


def timed_outcome(
    table: pd.DataFrame,
    treatment: pd.Series,
    study: Study,
    groups: pd.Series | None,
    weights: np.ndarray | None,
    file: pd.DataFrame,
) -> Outcome:
    """``table`` holds the rows that are analysed, and ``file`` every row."""
    assert study.follow_up
    follow_up, times = study.follow_up, table[study.outcome]
    status = table[follow_up.event_column]
    if not holds_numbers(times):
        raise InputError(
            f"“{study.outcome}” must hold times as numbers, such as days since treatment. If it holds the last date, "
            "name the first with --start-column."
        )
    events, competing, note, doubts = _statuses(status, times, study, file)
    doubts += _direction_doubts(status, events, study)
    X, had = table[study.predictors], [is_any_of(status, each) for each in (events, competing)]
    entries = numbers_of(table[study.entry]) if study.entry else np.zeros(len(table))
    values = censored_outcome(
        X, times, had[0], treatment, follow_up.horizon, follow_up.measure, had[1], groups, entries, weights
    )
    unit, unit_note = time_unit(times, study)
    event = event_name(status, events, study)
    horizon = f"{label_of(follow_up.horizon)} {unit or 'units of time'}"
    if study.outcome_name or _BAD_NOUN.search(event.lower()):
        free_time, free = f"{unit or 'time'} without {event}", f"no {event}"
    else:
        free_time, free = f"event-free {unit or 'time'}", "event-free"
    name = {
        "restricted_mean": f"{free_time}, up to {horizon}",
        "event_free": f"{free} at {horizon}",
        "incidence": f"{event} by {horizon}",
        "time_lost": f"{unit or 'time'} lost to {event}, up to {horizon}",
    }[follow_up.measure]
    n_in_time = (had[0] & (times <= follow_up.horizon)).sum()
    in_time = f", {n_in_time:,} of them by {horizon}" if n_in_time < had[0].sum() else ""
    how_read, rival = (
        " ".join(filter(None, (counted_sentence(status, events, in_time), note, unit_note))),
        None,
    )
    if competing:
        how_read += (
            f" A patient who first had a competing event ({status.name} = {listed(competing)}) counts as never "
            f"having {status.name} = {listed(events)}."
        )
    if (had[1] & (times <= follow_up.horizon)).any():
        rival = censored_outcome(
            X, times, had[1], treatment, follow_up.horizon, "incidence", had[0], groups, entries, weights
        )
        rival.name = f"{status.name} = {listed(competing)} by {horizon}"
    timing, mark = timing_of(values), mark_of(values)
    assert timing and mark
    is_time = follow_up.measure in ("restricted_mean", "time_lost")
    return Outcome(
        values.to_numpy(),
        name,
        listed(events),
        how_read,
        tuple(doubts),
        mark._replace(unit=unit) if is_time else mark,
        rival,
        replace(timing, name=f"{event} by {horizon}"),
    )


def ending_statuses(status: pd.Series, times: pd.Series, study: Study, file: pd.DataFrame) -> list[str]:
    """Those of the event, and of any competing one."""
    events, competing, *_ = _statuses(status, times, study, file)
    return [*events, *competing]


def time_unit(times: pd.Series, study: Study) -> tuple[str, str]:
    """The unit, if it can be told, and a note if it was assumed."""
    assert study.follow_up
    if study.start_column:
        return "days", ""
    if study.follow_up.unit:
        return study.follow_up.unit, ""
    for unit, pattern in _TIME_UNITS.items():
        if re.search(rf"{unit}|(^|[^a-z])({pattern})([^a-z]|$)", as_words(study.outcome)):
            return unit, ""
    if times.max() > _LONGEST_IN_MONTHS or study.follow_up.horizon in (365, 365.25):
        return "days", f"“{study.outcome}” was taken to be in days."
    return "", ""


def _named_in(status: pd.Series, file: pd.DataFrame, wanted: str, flag: str) -> list[str]:
    """A label may be only in rows that are not analysed, such as a patient's later intervals."""
    present = distinct_labels(status)
    return [label for label in labels_named(file[status.name], wanted, flag) if label in present]


def _statuses(
    status: pd.Series, times: pd.Series, study: Study, file: pd.DataFrame
) -> tuple[list[str], list[str], str, list[Doubt]]:
    """The labels of the event and of competing events, a note on how they were found, and doubts."""
    assert study.follow_up
    labels, own, follow_up = distinct_labels(status), read_status(status, times), study.follow_up
    competing, censored = (
        _named_in(status, file, wanted, flag) if wanted else []
        for wanted, flag in ((follow_up.competing, "--competing"), (follow_up.censored, "--censored"))
    )
    note, doubts = "", []
    if study.event is not None:
        events = _named_in(status, file, study.event, "--event") or labels_named(status, study.event)
        note = own.note if own.is_sure and events == [own.event] else ""
        if own.note and own.is_sure and own.event not in events:
            text = f"“{status.name}” = {listed(events)} was counted as told, but its name says that this is censored."
            doubts.append(Doubt("event", (str(status.name),), text))
    elif own.event is not None:
        events = [own.event]
        if own.is_sure:
            note = own.note
        else:
            doubts.append(unsure_event(status, own.note))
    elif len(labels) > 2:
        raise InputError(
            f"“{status.name}” has the values {quoted(labels, 12)}. Say which is the event (--event), and which is a "
            "competing event (--competing)."
        )
    else:
        raise which_event(status)
    if both := set(events) & {*competing, *censored} or set(competing) & set(censored):
        raise InputError(f"{quoted(sorted(both))} in “{status.name}” is given two meanings. Choose one.")
    rest = [label for label in labels if label not in (*events, *competing, *censored)]
    if len(rest) > (not follow_up.censored) and not is_adam_flag(status.name):
        raise InputError(
            f"“{status.name}” also has the values {quoted(rest, 12)}. Say which is a competing event (--competing), "
            "which is the event too (--event), and which means that follow-up ended (--censored)."
        )
    return events, competing, note, doubts


def _direction_doubts(status: pd.Series, events: list[str], study: Study) -> list[Doubt]:
    assert study.follow_up
    wants_event = study.higher_is_better == study.follow_up.counts_event
    is_good, event = (
        seems_good(str(status.name), events, distinct_labels(status)),
        f"“{status.name} = {listed(events)}”",
    )
    if study.is_direction_confirmed or is_good == wants_event or (is_good is None and not wants_event):
        return []
    better = "higher" if study.higher_is_better else "lower"
    flags = f"--measure {study.follow_up.measure.replace('_', '-')} with --better {better}"
    aim = f"{'more' if wants_event else 'fewer'} patients with {event}"
    if is_good is None:
        text = f"The aim is {aim}. That is right only if it is a good event."
        confirmed, opposite = (
            {"is_direction_confirmed": True},
            "lower" if study.higher_is_better else "higher",
        )
        remedies = (
            Remedy(
                "Say that it is bad, and turn the aim round",
                ("--event-is", "bad", "--better", opposite),
                {**confirmed, "higher_is_better": not study.higher_is_better},
            ),
            Remedy("Confirm that it is good", ("--event-is", "good"), confirmed),
        )
        because = f"{event} may be a bad event"
        return [Doubt("direction", (str(status.name),), text, remedies, Gravity.SERIOUS, because)]
    raise InputError(
        f"{flags} asks for {aim}, which is a {'good' if is_good else 'bad'} event. "
        "Say --event-is good or --event-is bad in place of --better."
    )


def check_times(times: pd.Series, lines: pd.Index | None) -> None:
    """``times`` is indexed by row of the file."""
    if holds_numbers(times) and len(negative := times[times < 0]):
        row = int(negative.index[0])
        line = "" if lines is None else f" (line {lines[row]:,} of the file)"
        more = f", and in {len(negative) - 1:,} more" if len(negative) > 1 else ""
        raise InputError(
            f"“{times.name}” gives a negative time, {np.format_float_positional(negative.iloc[0], trim='-')}, in row "
            f"{row + 1:,}{line}{more}. Correct it, or mark it with --missing if it is a code."
        )
