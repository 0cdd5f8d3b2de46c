"""An outcome column as numbers: a measurement, an event, or a mean grade."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from perso.cohort.kinds.numbers import Number
from perso.cohort.kinds.outcomes import Mark, outcome_kind
from perso.cohort.timing import Timing
from perso.errors import InputError, listed, quoted
from perso.reading.frames import holds_numbers
from perso.reading.labels import label_of, usual_event
from perso.study.doubts import Doubt, Gravity, Remedy
from perso.study.events import (
    counted_sentence,
    distinct_labels,
    grades_of,
    is_any_of,
    labels_named,
    seems_good,
    which_event,
)
from perso.study.study import Study

_NO_GRADE = re.compile(
    r"unknown|missing|refused|not (known|done|applicable|assessed|recorded)|don.t know|lost", re.I
)


@dataclass(frozen=True, eq=False)
class Outcome:
    values: np.ndarray
    name: str
    event: str | None = None  # the label or labels that count
    how_read: str = ""  # a sentence that the answer carries
    doubts: tuple[Doubt, ...] = ()
    mark: Mark | None = None
    competing: pd.Series | None = None  # the competing event's incidence, to report beside it
    timing: Timing | None = None

    @property
    def kind(self) -> Number:
        return outcome_kind(self.values, self.mark)


def event_name(values: pd.Series, events: list[str], study: Study) -> str:
    """Of "died = Yes", only "died" needs saying."""
    is_plain = events == [usual_event(distinct_labels(values))] and not re.search(
        "status|cens|outcome", str(values.name), re.I
    )
    return study.outcome_name or (str(values.name) if is_plain else f"{values.name} = {listed(events)}")


def unsure_event(values: pd.Series, text: str) -> Doubt:
    remedies = (
        Remedy(f"Count {label} as the event", ("--event", label), {"event": label})
        for label in distinct_labels(values)
    )
    because = f"which value of “{values.name}” is the event was only guessed"
    return Doubt("event", (str(values.name),), text, tuple(remedies), Gravity.SERIOUS, because)


def plain_outcome(values: pd.Series, study: Study) -> Outcome:
    labels, doubts = distinct_labels(values), list[Doubt]()
    if len(labels) == 1:
        raise InputError(
            f"The outcome “{study.outcome}” is “{labels[0]}” for every patient who has one, so no treatment can be "
            "told from another. Choose an outcome that varies; if a blank means No, fill it in."
        )
    if study.event is not None:
        events = labels_named(values, study.event)
    elif usual := usual_event(labels):
        events = [usual]
    elif len(labels) > 2:
        return _measured(values)
    elif not holds_numbers(values):
        raise which_event(values)
    elif any(study.costs.values()) and values.max() - values.min() != 1:  # the costs are in these units
        return _measured(values)
    else:
        events, counts = (
            labels[1:],
            [f"{label} ({is_any_of(values, [label]).sum():,} patients)" for label in labels],
        )
        text = (
            f"“{values.name}” holds the codes {listed(counts, 'and')}, and nothing says which is the event. "
            f"{labels[1]} was counted. If that is wrong, the answer is upside down."
        )
        doubts.append(unsure_event(values, text))
    if len(events) in (0, len(labels)):
        raise InputError(
            f"“{study.event}” counts {'every' if events else 'no'} patient as having the event. Correct --event."
        )
    doubts += _doubts_about(values, labels, events, study)
    name, had_event = event_name(values, events, study), is_any_of(values, events).astype(float)
    return Outcome(had_event, name, listed(events), counted_sentence(values, events), tuple(doubts))


def _doubts_about(values: pd.Series, labels: list[str], events: list[str], study: Study) -> Iterator[Doubt]:
    name = str(values.name)
    is_good = seems_good(name, events, labels)
    if is_good not in (None, study.higher_is_better) and not study.is_direction_confirmed:
        aim, sounds, told = ("fewer", "good", "bad") if is_good else ("more", "bad", "good")
        turned = {"higher_is_better": is_good}
        yield Doubt(
            "direction",
            (name,),
            f"The aim is {aim} patients with “{name} = {listed(events)}”, which sounds like a {sounds} event.",
            (
                Remedy("Turn the aim round", ("--better", "higher" if is_good else "lower"), turned),
                Remedy(f"Confirm that it is {told}", ("--event-is", told), {"is_direction_confirmed": True}),
            ),
            Gravity.SERIOUS,
            "the aim may be upside down",
        )
    places = [labels.index(event) for event in events]
    if holds_numbers(values) and len(events) > 1 and min(places) > 0 and max(places) < len(labels) - 1:
        text = (
            f"“{name}” has codes on both sides of the event's, such as {labels[0]} and {labels[-1]}. They count as "
            "no event, though one may mean that the outcome is not known."
        )
        yield Doubt("unknown_code", (name,), text, (_as_missing(name, "CODE"),))
    elif unknown := [label for label in labels if label not in events and _NO_GRADE.search(label)]:
        text = f"In “{name}”, {quoted(unknown)} counts as no event, though it may mean that it is not known."
        yield Doubt("unknown_code", (name,), text, (_as_missing(name, unknown[0]),))


def _as_missing(name: str, code: str) -> Remedy:
    return Remedy("Mark it as missing", ("--missing", f"{name}={code}"))


def _measured(values: pd.Series) -> Outcome:
    labels, grades = distinct_labels(values), grades_of(values)
    if grades is None:
        raise InputError(
            f"The outcome “{values.name}” has {len(labels):,} different values ({quoted(values.unique(), 4)}). It must "
            "be a number, or two labels, or an ordered scale. Otherwise say which labels are the event (--event)."
        )
    if holds_numbers(values):
        return Outcome(grades, str(values.name))
    if unknown := [label for label in labels if _NO_GRADE.search(label)]:
        raise InputError(
            f"“{unknown[0]}” in “{values.name}” is no grade. Mark it with --missing '{values.name}={unknown[0]}'."
        )
    ends = (f"{label_of(grades[at])} ({values.iloc[at]})" for at in (grades.argmin(), grades.argmax()))
    return Outcome(
        grades,
        f"{values.name} grade",
        how_read=f"“{values.name}” is taken as a mean grade, from {' to '.join(ends)}.",
    )


def further_outcome(values: pd.Series, event: str | None) -> tuple[np.ndarray, str]:
    """Numbers, with NaN where none is recorded, and their name."""
    labels = distinct_labels(values)
    if len(labels) < 2:
        raise InputError(
            f"The further outcome “{values.name}” is the same for every patient who has it. Leave it out."
        )
    if event is None and len(labels) > 2 and (grades := grades_of(values)) is not None:
        return grades, str(values.name)
    if (event := event or usual_event(labels)) is None:
        raise InputError(
            f"Say which of {quoted(labels)} to count in the further outcome “{values.name}” "
            f"(--also '{values.name}={labels[-1]}')."
        )
    events = labels_named(values, event, "--also")
    name = str(values.name) if events == [usual_event(labels)] else f"{values.name} = {listed(events)}"
    return np.where(values.isna(), np.nan, is_any_of(values, events)), name
