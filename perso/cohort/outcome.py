"""An outcome column as numbers: a measurement, an event, or a mean grade."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from perso.cohort.kinds.numbers import Number
from perso.cohort.kinds.outcomes import Mark, outcome_kind
from perso.errors import InputError, listed, quoted
from perso.reading.frames import holds_numbers
from perso.reading.labels import label_of, usual_event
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
    doubts: tuple[str, ...] = ()
    mark: Mark | None = None
    competing: pd.Series | None = None  # the competing event's incidence, to report beside it
    # (rows, 2): the time; and 1 for the event, 2 for a competing one, or else 0.
    history: np.ndarray | None = None
    # (rows, times): as ``values``, for having had the event by each of some even steps up to the horizon.
    incidence: np.ndarray | None = None

    @property
    def kind(self) -> Number:
        return outcome_kind(self.values, self.mark)


def event_name(values: pd.Series, events: list[str], study: Study) -> str:
    """Of "died = Yes", only "died" needs saying."""
    is_plain = events == [usual_event(distinct_labels(values))] and not re.search(
        "status|cens|outcome", str(values.name), re.I
    )
    return study.outcome_name or (str(values.name) if is_plain else f"{values.name} = {listed(events)}")


def plain_outcome(values: pd.Series, study: Study) -> Outcome:
    labels, doubts = distinct_labels(values), list[str]()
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
        doubts.append(
            f"“{values.name}” holds the codes {listed(counts, 'and')}, and nothing says which is the event. "
            f"{labels[1]} was counted. If that is wrong, the answer is upside down: say which with --event."
        )
    if len(events) in (0, len(labels)):
        raise InputError(
            f"“{study.event}” counts {'every' if events else 'no'} patient as having the event. Correct --event."
        )
    doubts += _doubts_about(values, labels, events, study)
    name, had_event = event_name(values, events, study), is_any_of(values, events).astype(float)
    return Outcome(had_event, name, listed(events), counted_sentence(values, events), tuple(doubts))


def _doubts_about(values: pd.Series, labels: list[str], events: list[str], study: Study) -> list[str]:
    doubts, is_good = [], seems_good(str(values.name), events, labels)
    if is_good not in (None, study.higher_is_better) and not study.is_direction_confirmed:
        doubts.append(
            f"The aim is {'more' if study.higher_is_better else 'fewer'} patients with “{values.name} = "
            f"{listed(events)}”, which sounds like a {'good' if is_good else 'bad'} event. Check --better, or "
            "confirm with --event-is."
        )
    places = [labels.index(event) for event in events]
    if holds_numbers(values) and len(events) > 1 and min(places) > 0 and max(places) < len(labels) - 1:
        doubts.append(
            f"“{values.name}” has codes on both sides of the event's, such as {labels[0]} and {labels[-1]}. They count "
            "as no event; if one means that the outcome is not known, mark it with --missing."
        )
    elif unknown := [label for label in labels if label not in events and _NO_GRADE.search(label)]:
        doubts.append(
            f"In “{values.name}”, {quoted(unknown)} counts as no event. If it is not known, mark it with --missing."
        )
    return doubts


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
