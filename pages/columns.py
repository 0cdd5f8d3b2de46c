import math

import streamlit as st

from perso.cohort.doubting import doubts_about
from perso.errors import InputError, listed
from perso.reading.frames import LATER, holds_numbers
from perso.reading.labels import label_of
from perso.report import tables
from perso.study.bands import Bands
from perso.study.doses import MAX_TREATMENTS, unit_in
from perso.study.predicates import Limit
from perso.ui import navigation, session, state, widgets
from perso.ui.choices import Choices
from perso.ui.condition_widgets import add_button, condition, removable
from perso.ui.text import plain


def ask_treatment(choices: Choices) -> None:
    st.selectbox(
        "Treatment given",
        list(choices.table.columns),
        index=None,
        placeholder="Choose a column",
        help=f"What each patient got: 2 to {MAX_TREATMENTS} labels, or a dose.",
        **session.bound("treatment", choices.treatment),
    )
    if choices.is_dose:
        with st.container(horizontal=True):
            if not choices.answers.get(("banded", choices.treatment)):
                about = "A number, so that 35 lies between 30 and 40. The advice is then a dose."
                st.toggle(
                    "This is a dose",
                    help=about,
                    **session.bound(("is dose", choices.treatment), bool(choices.dosing)),
                )
            st.toggle(
                "Cut it into bands", **session.bound(("banded", choices.treatment), choices.bands is not None)
            )
    if choices.treatment is not None:
        about = "Tick this only for a trial in which chance alone decided who got what."
        st.checkbox(
            "Treatment was randomized", help=about, **session.asked(("randomized", choices.treatment), False)
        )


def ask_further_outcomes(choices: Choices) -> None:
    st.multiselect(
        "Further outcomes to report, such as harms",
        [name for name in choices.table.columns if name not in (choices.treatment, choices.outcome)],
        placeholder="None",
        help="They are shown by treatment and under the guideline, but play no part in the advice.",
        **session.bound("also", list(choices.also)),
    )
    for name in choices.also:
        if labels := choices.unclear_labels(name):
            label, event = f"The label of {plain(name)} to count", session.asked(("also event", name))
            st.selectbox(label, labels, None, placeholder="Choose", width=320, **event)


def ask_bands(choices: Choices, current: Bands) -> None:
    with st.container(border=True):
        n_bands = session.bound(("bands", choices.treatment), len(current.cuts) + 1)
        st.number_input("Number of dose bands", 2, MAX_TREATMENTS, width=200, **n_bands)
        for i, doses in enumerate(current.ranges()):
            name, side, cut = st.columns(3, vertical_alignment="bottom")
            label = f"Name of band {i + 1} ({plain(doses)})"
            name.text_input(label, placeholder=doses, **session.asked(choices.band_topic("name", i), ""))
            if i < len(current.cuts):
                side.selectbox(
                    f"Band {i + 1} has doses",
                    [False, True],
                    format_func=lambda starts_next: "under" if starts_next else "of at most",
                    **session.bound(choices.band_topic("starts", i), current.starts_band[i]),
                )
                limit = session.bound(choices.band_topic("cut", i), current.cuts[i])
                cut.number_input(f"Limit of band {i + 1}", format="%g", step=1.0, **limit)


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


def ask_group(choices: Choices) -> None:
    st.selectbox(
        "Column of patients or sites",
        list(choices.table.columns),
        index=None,
        placeholder="None: each row is a different patient",
        help="Its rows stay together in every test, and the intervals allow for their likeness.",
        **session.bound("group", choices.group),
    )


def ask_covariates(choices: Choices) -> None:
    def tick(names: list[str]) -> None:
        choices.answers.update({("covariate", name): name in names for name in choices.candidates})

    suitable = [name for name in choices.candidates if name not in choices.unsuitable]
    with st.container(horizontal=True):
        st.button("Tick all suitable", on_click=tick, args=[suitable])
        st.button("Untick all", on_click=tick, args=[[]])
    names, ticked = choices.candidates, set(choices.covariates)
    places = st.columns(3)
    for position, name in enumerate(names):
        why = f" :gray[({choices.unsuitable[name]})]" if name in choices.unsuitable else ""
        place = places[position // math.ceil(len(names) / len(places))]
        place.checkbox(plain(name) + why, **session.bound(("covariate", name), name in ticked))


def ask_adjust_only(choices: Choices) -> None:
    st.multiselect(
        "Adjust for these, but keep them out of the rule",
        choices.covariates,
        placeholder="None",
        help="Such as race or hospital. They are used to compare like with like, and never asked about.",
        **session.bound("adjust only", choices.adjust_only),
    )


def ask_costs(choices: Choices) -> None:
    is_rate = (
        choices.measure in ("event_free", "incidence") if choices.follow_up else choices.event is not None
    )
    unit = "as a share of one event: 0.02 is 2 events per 100 patients" if is_rate else "in its own units"
    st.caption(f"A cost counts against the outcome, {unit}.")
    with st.container(horizontal=True):
        if choices.dosing:
            st.number_input(
                "Cost of each unit of dose",
                format="%g",
                width=220,
                **session.asked(("dose cost", choices.treatment), 0.0),
            )
        for label in choices.treatment_labels:
            cost = session.asked(choices.cost_topic(label), 0.0)
            st.number_input(f"Cost of {plain(label)}", format="%g", step=1.0, width=220, **cost)


def ask_doses(choices: Choices) -> None:
    step, values, unit = (("dose " + part, choices.treatment) for part in ("step", "values", "unit"))
    with st.container(horizontal=True):
        st.number_input(
            "Step between doses",
            0.0,
            value=None,
            format="%g",
            placeholder="Those in common use",
            **session.asked(step),
        )
        st.text_input("Or a list of doses", placeholder="2.5, 5, 10", **session.asked(values, ""))
        st.text_input("Unit", placeholder=unit_in(choices.treatment), **session.asked(unit, ""))


def show_outcomes(choices: Choices) -> None:
    """As soon as there is an outcome to show, so that a wrong direction is seen at once."""
    if choices.still_needed and not choices.lacks_only_direction:
        return
    try:
        cohort = state.cohort()
    except InputError:  # it is explained below, beside the choices that cause it
        return
    widgets.table(tables.raw_outcomes(cohort, says_best=not choices.still_needed))


def ask_limits(choices: Choices) -> None:
    topic = ("limits", choices.treatment)
    texts = [
        f"Never give {each.treatment} when {each.when}{', or it is missing' * each.also_if_missing}"
        for each in choices.limits
    ]
    removable(topic, texts)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        if choices.dosing:
            most = st.number_input("Never give more than", value=None, format="%g", step=1.0)
            treatment = None if most is None else f"> {label_of(most)}"
        else:
            treatment = st.selectbox(
                "Never give", choices.treatment_labels, None, placeholder="Choose a treatment"
            )
        when = condition(choices.table, choices.covariates, "When")
    with st.container(horizontal=True, vertical_alignment="center"):
        if_missing = st.checkbox("Also when the value is missing", value=True)
        add_button(
            "Add limit", topic, Limit(treatment, when, if_missing) if treatment and when else None, "When"
        )


def ask_capacity(choices: Choices) -> None:
    with st.container(horizontal=True):
        scarce = session.bound(("scarce", choices.treatment), next(iter(choices.capacity), None))
        options = list(dict.fromkeys([*choices.treatment_labels, *choices.capacity]))
        st.selectbox("A treatment in short supply", options, None, placeholder="None", **scarce)
        if choices.capacity:
            st.number_input(
                "Most patients who can get it (%)",
                0.0,
                100.0,
                step=5.0,
                format="%g",
                **session.asked("capacity", 20.0),
            )


navigation.begin("Which column is which?")
state.require_rows()
choices = state.choices()

left, right = st.columns(2, gap="large")
with left:
    ask_treatment(choices)
with right:
    ask_outcome(choices)
if proposed := [name for role, name in choices.proposed.items() if role not in choices.answers]:
    st.caption(f"Proposed by name: {plain(listed(proposed, 'and'))}.")
if choices.bands:
    ask_bands(choices, choices.bands)
outcomes = st.container()

about = (
    "Tick all that may have guided the treatment. A later test or a length of stay makes the guideline wrong."
)
st.subheader("What was known before treatment?", anchor=False, help=about)
st.write("**Untick anything recorded afterwards.**")
ask_covariates(choices)
ask_further_outcomes(choices)
with outcomes:
    show_outcomes(choices)
if choices.still_needed:
    st.info(plain(choices.still_needed))
    st.stop()

study = choices.study()
is_used = (
    study.costs or study.group or study.limits or study.capacity or study.adjust_only or study.outcome_name
)
with st.expander("Names, costs, groups and limits", expanded=bool(is_used)):
    name = session.asked(("outcome name", choices.outcome), "")
    st.text_input("A plain name for the outcome", placeholder="Such as death", width=420, **name)
    if choices.dosing:
        ask_doses(choices)
    ask_costs(choices)
    ask_group(choices)
    ask_adjust_only(choices)
    ask_limits(choices)
    if not choices.dosing:
        ask_capacity(choices)

cohort = state.cohort()
st.write(
    f"{plain(cohort.rows_sentence)} The aim is **{plain(cohort.aim)}**. {plain(cohort.outcome.how_read)}"
)
widgets.warnings(
    doubt.text for doubt in session.once("doubts", state.cohort_key(), lambda: doubts_about(cohort))
)
navigation.button_to_answer()
