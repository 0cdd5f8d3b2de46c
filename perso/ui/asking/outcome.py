"""Asks for the outcome, and for further ones."""

from collections.abc import Iterable

import streamlit as st

from perso.errors import InputError, listed
from perso.reading.frames import LATER, holds_numbers
from perso.reading.labels import label_of
from perso.report import tables
from perso.ui import session, state, widgets
from perso.ui.choices import Choices
from perso.ui.text import plain


def ask_outcome(choices: Choices) -> None:
    baseline_only = choices.table.attrs.get(LATER, {})
    st.selectbox(
        "Outcome",
        [name for name in choices.table.columns if name not in baseline_only],
        index=None,
        placeholder="Choose a column",
        help="How each patient did: a number, a grade, an event such as Yes or No, or the last date of follow-up.",
        **session.bound("outcome", choices.outcome),
    )
    if choices.outcome is None:
        return
    if choices.may_have_start:
        _start(choices)
    if (
        choices.is_timed
        or choices.is_dated
        or (holds_numbers(choices.table[choices.outcome]) and len(choices.event_labels) != 2)
    ):
        about = "Such as days to death, where some patients' follow-up ended before any event."
        st.toggle(
            "This is a time to an event",
            help=about,
            **session.bound(("timed", choices.outcome), choices.is_timed),
        )
    if choices.is_timed:
        _follow_up(choices)
    if choices.may_be_measured:
        st.toggle(
            "Count some grades as an event",
            help="Otherwise their mean is used.",
            **session.asked(("is cut", choices.outcome), False),
        )
    if choices.is_event:
        _event(choices)
    else:
        question, words = f"For {plain(choices.outcome)}", ("Lower is better", "Higher is better")
        st.radio(
            question,
            [False, True],
            None,
            words.__getitem__,
            horizontal=True,
            **session.asked(choices.direction_topic),
        )


def _start(choices: Choices) -> None:
    dates = [name for name in choices.table.columns if name != choices.outcome]
    st.selectbox(
        "Start date",
        dates,
        None,
        placeholder="Choose a column",
        **session.bound("start column", choices.start_column),
    )
    if len(choices.date_orders) > 1:
        titles = {"day_first": "Day first", "month_first": "Month first"}
        order = session.asked(("date order", choices.start_column, choices.outcome))
        st.radio(
            "How are the dates written?", list(titles), None, titles.__getitem__, horizontal=True, **order
        )


def _event(choices: Choices) -> None:
    labels, topic = choices.event_labels, ("event", choices.event_column)
    if len(labels) == 2:
        counts = choices.table[choices.event_column].map(label_of).value_counts()
        captions, current = (
            [f"{counts[label]:,} rows" for label in labels],
            session.bound(topic, choices.event),
        )
        st.radio("The event to count", labels, None, plain, captions=captions, horizontal=True, **current)
    elif labels:
        st.multiselect("The values that count as the event", labels, **session.bound(topic, choices.events))
    if choices.other_statuses:
        about = "Any other is a competing event: one after which the event can no longer happen."
        ended = session.bound(("censored", choices.event_column), choices.censored)
        st.multiselect(
            "The values that mean only that follow-up ended", choices.other_statuses, help=about, **ended
        )
    if choices.events:
        question = f"Is {plain(choices.event_column)} = {plain(listed(choices.events))} good or bad?"
        st.radio(
            question,
            [False, True],
            None,
            ("Bad", "Good").__getitem__,
            horizontal=True,
            **session.asked(choices.direction_topic),
        )


def _follow_up(choices: Choices) -> None:
    with st.container(horizontal=True):
        about = "Says whether the event was seen, or follow-up ended without it."
        status = session.bound("event column", choices.event_column)
        st.selectbox(
            "Event column",
            list(choices.table.columns),
            None,
            placeholder="Choose a column",
            help=about,
            **status,
        )
        about = "How far to look, in the time column's units; for dates, in days."
        st.number_input(
            "Horizon",
            0.0,
            value=None,
            step=1.0,
            format="%g",
            help=about,
            **session.asked(("horizon", choices.outcome)),
        )
        topic = ("time unit", choices.outcome)
        units = dict.fromkeys(
            filter(None, ["hours", "days", "weeks", "months", "years", choices.answers.get(topic)])
        )
        st.selectbox("Unit of time", list(units), None, placeholder="From its name", **session.asked(topic))
    measures = {
        "restricted_mean": "Time without the event (restricted mean)",
        "event_free": "No event by the horizon",
    }
    with_rivals = {"time_lost": "Time lost to the event", "incidence": "Cumulative incidence by the horizon"}
    measures = (
        with_rivals | measures if choices.measure in with_rivals or choices.other_statuses else measures
    )
    st.radio(
        "Measure",
        list(measures),
        format_func=measures.__getitem__,
        **session.bound("measure", choices.measure),
    )


def show_outcomes(choices: Choices) -> None:
    """As soon as there is an outcome to show, so that a wrong direction is seen at once."""
    if choices.still_needed and not choices.lacks_only_direction:
        return
    try:
        cohort = state.cohort()
    except InputError:  # it is explained below, beside the choices that cause it
        return
    widgets.table(tables.raw_outcomes(cohort, says_best=not choices.still_needed))


def ask_further_outcomes(choices: Choices) -> None:
    st.multiselect(
        "Further outcomes to report, such as harms",
        [name for name in choices.table.columns if name not in (choices.treatment, choices.outcome)],
        placeholder="None",
        help="They are shown by treatment and under the guideline. A treatment that kills more is not advised.",
        **session.bound("also", list(choices.also)),
    )
    with st.container(horizontal=True):
        for name in [name for name in choices.later_columns if choices.can_be_reported(name)][:6]:
            added = {"also": [*choices.also, name]}
            st.button(
                f"Report {plain(name)}", icon=":material/add:", on_click=choices.answers.update, args=[added]
            )
    ask_unclear_labels(choices, choices.also)


def ask_unclear_labels(choices: Choices, names: Iterable[str]) -> None:
    for name in names:
        if labels := choices.unclear_labels(name):
            label, event = f"The label of {plain(name)} to count", session.asked(("also event", name))
            st.selectbox(label, labels, None, placeholder="Choose", width=320, **event)
