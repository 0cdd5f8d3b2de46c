"""Asks how the study was done: who decided, when the clock started, and what a row is."""

from collections.abc import Callable, Hashable, Mapping
from typing import Any

import streamlit as st

from perso.study.signs import looks_randomized
from perso.ui import session
from perso.ui.asking.outcome import ask_unclear_labels
from perso.ui.choices import Choices
from perso.ui.workspaces import tab_state

_STARTS = {
    "unknown": "I am not sure",
    "together": "When treatment was decided, and patients were new to it",
    "wait": "Before that: patients waited for the treatment",
    "already": "After that: patients were already on it",
}
_ROWS = {
    "patient": "A patient",
    "visit": "A visit: a patient has several",
    "interval": "An interval, with a start and a stop",
    "count": "A count of patients",
}
_MORE = ("sampling_weight", "exposure", "untreated", "arm_columns", "dismissed")


def ask_design(choices: Choices) -> None:
    st.subheader("How was the study done?", anchor=False)
    decided, started, rows = st.columns([3, 4, 3], gap="medium")
    with decided:
        _ask_who_decided(choices)
    with rows:
        _ask_rows(choices)
    if not choices.is_randomized:
        with started:
            _ask_start(choices)


def _radio(
    question: str, titles: Mapping[str, str], topic: Hashable, current: str, on: Callable[[str], None]
) -> None:
    key = session.showing(topic, current)
    st.radio(
        question,
        list(titles),
        format_func=titles.__getitem__,
        key=key,
        on_change=lambda: on(tab_state()[key]),
    )


def _ask_column(
    choices: Choices, label: str, name: str, about: str | None = None, none: str = "None"
) -> None:
    columns = [each for each in choices.table.columns if each not in (choices.treatment, choices.outcome)]
    current = session.bound(choices.design_topic(name), choices.design[name] or None)
    st.selectbox(label, columns, None, placeholder=none, help=about, **current)


def _ask_who_decided(choices: Choices) -> None:
    st.markdown(":small[How was treatment decided?]")
    about = "Tick this only for a trial in which chance alone decided who got what."
    st.checkbox(
        "Treatment was randomized", help=about, **session.asked(("randomized", choices.treatment), False)
    )
    if not choices.is_randomized:
        is_trial = looks_randomized(choices.table[choices.treatment])
        st.caption(
            "This looks like a trial. If so, tick it." if is_trial else "Otherwise the clinicians chose it."
        )
    if choices.is_randomized or (choices.group and not choices.is_group_the_patient):
        site = None if choices.is_group_the_patient else choices.group
        _ask_group(
            choices, "If it went by site, the column of sites", site, False, "None: patient by patient"
        )


def _ask_group(choices: Choices, label: str, current: str | None, is_patient: bool, none: str) -> None:
    key = session.showing(("group", is_patient), current)

    def record() -> None:
        choices.answers["group"] = tab_state()[key]
        choices.answers["is patient", tab_state()[key]] = is_patient

    st.selectbox(label, list(choices.table.columns), None, placeholder=none, key=key, on_change=record)


def _ask_start(choices: Choices) -> None:
    design, topic = choices.design, choices.design_topic("start")
    if design["treated_at"] or choices.answers.get(topic) == "wait":
        start = "wait"
    elif design["are_new_users"] is False:
        start = "already"
    else:
        start = "together" if design["are_new_users"] or design["is_design_confirmed"] else "unknown"

    def record(answer: str) -> None:
        are_new = {"together": True, "already": False}.get(answer)
        choices.set_design(start=answer, are_new_users=are_new, is_design_confirmed=False)
        choices.set_design(treated_at=None, landmark=None)

    _radio("When did follow-up start?", _STARTS, topic, start, record)
    if start == "wait" and not choices.is_timed:
        st.warning(
            "A wait can be allowed for only if the outcome is the time to the event. Choose that time above."
        )
    elif start == "wait":
        _ask_column(choices, "The wait, or the date of treatment", "treated_at", none="Choose a column")
        about = "Patients who are still followed then are compared, by the treatment that they had by then."
        landmark = session.bound(choices.design_topic("landmark"), design["landmark"])
        st.number_input(
            "Landmark", 0.0, None, None, 1.0, "%g", help=about, placeholder="The median wait", **landmark
        )
    if start == "together" or design["treated_at"]:
        about = "Until you confirm this, records that were not randomized say “Consider” at most."
        confirmed = session.asked(choices.design_topic("is_design_confirmed"), False)
        st.checkbox("All that guided it is ticked below", help=about, **confirmed)


def _ask_rows(choices: Choices) -> None:
    design, topic = choices.design, choices.design_topic("row")
    if design["count"]:
        row = "count"
    elif choices.is_group_the_patient and design["entry"]:
        row = "interval"
    else:
        row = choices.answers.get(topic, "visit" if choices.is_group_the_patient else "patient")

    def record(answer: str) -> None:
        choices.set_design(row=answer, count=None, entry=None)
        if answer in ("patient", "count") and choices.is_group_the_patient:
            choices.answers["group"] = None

    titles = {
        name: title for name, title in _ROWS.items() if name != "interval" or choices.is_timed or row == name
    }
    _radio("What does one row stand for?", titles, topic, row, record)
    if row == "count":
        _ask_column(choices, "The number of patients", "count", none="Choose a column")
    if row in ("visit", "interval"):
        patient = choices.group if choices.is_group_the_patient else None
        _ask_group(choices, "The column of patients", patient, True, "Choose a column")
    if row == "interval":
        _ask_column(choices, "The start of each interval", "entry", none="Choose a column")


def ask_more_design(choices: Choices) -> None:
    design = choices.design
    is_late = design["entry"] and not choices.is_group_the_patient
    is_used = is_late or choices.negative_controls or any(design[name] for name in _MORE)
    with st.expander("Weights, dates and other features of the study", expanded=bool(is_used)):
        left, right = st.columns(2, gap="large")
        with left:
            _ask_column(
                choices, "Sampling weight", "sampling_weight", "For a survey, or cases and sampled controls."
            )
            if not choices.is_timed:
                _ask_column(
                    choices, "Time at risk", "exposure", "The outcome is then a count, compared as a rate."
                )
            elif not choices.is_group_the_patient:
                _ask_column(
                    choices,
                    "Time of late entry",
                    "entry",
                    "When each patient joined, on the outcome's clock.",
                )
            _ask_calendar(choices)
        with right:
            _ask_as_it_comes(choices)
            _ask_negative_controls(choices)
            if design["dismissed"]:
                dismissed = _several(choices, "dismissed")
                st.multiselect("Columns whose doubts you dismissed", list(design["dismissed"]), **dismissed)


def _recorded(choices: Choices, name: str, current: Any, stored: Callable[[Any], Any]) -> dict[str, Any]:
    key = session.showing(choices.design_topic(name), current)
    return {"key": key, "on_change": lambda: choices.set_design(**{name: stored(tab_state()[key])})}


def _several(choices: Choices, name: str) -> dict[str, Any]:
    return _recorded(choices, name, list(choices.answers.get(choices.design_topic(name), ())), tuple)


def _ask_calendar(choices: Choices) -> None:
    st.selectbox(
        "Calendar time",
        list(choices.table.columns),
        None,
        placeholder="None",
        help="A date or a year. It is adjusted for and never asked about; years with no choice are left out.",
        **_recorded(choices, "calendar", choices.design["calendar"] or None, lambda name: name or ""),
    )


def _ask_as_it_comes(choices: Choices) -> None:
    untreated = _recorded(
        choices, "untreated", choices.design["untreated"] or "", lambda text: text.strip() or None
    )
    st.text_input(
        "If a blank treatment means none, its name", placeholder="Such as No treatment", **untreated
    )
    about = "Two or more columns of 1 and 0, one of which is chosen as the treatment above."
    arms = _several(choices, "arm_columns")
    st.multiselect(
        "A column for each arm", list(choices.table.columns), placeholder="None", help=about, **arms
    )


def _ask_negative_controls(choices: Choices) -> None:
    st.multiselect(
        "Outcomes that the treatment cannot affect",
        [name for name in choices.table.columns if name not in (choices.treatment, choices.outcome)],
        placeholder="None",
        help="Negative controls. An effect on one shows that the patients were not alike.",
        **session.bound("negative controls", list(choices.negative_controls)),
    )
    ask_unclear_labels(choices, choices.negative_controls)


def ask_group(choices: Choices) -> None:
    st.selectbox(
        "Column of patients or sites",
        list(choices.table.columns),
        index=None,
        placeholder="None: each row is a different patient",
        help="Its rows stay together in every test, and the intervals allow for their likeness.",
        **session.bound("group", choices.group),
    )
