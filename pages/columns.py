import math

import streamlit as st

from perso.cohort.bands import Bands
from perso.cohort.giveaways import giveaways
from perso.cohort.observations import MAX_TREATMENTS
from perso.cohort.predicates import Limit
from perso.reading.frames import holds_numbers
from perso.report import tables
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
        help=f"What each patient got: 2 to {MAX_TREATMENTS} labels, or a dose to cut into bands.",
        **session.bound("treatment", choices.treatment),
    )
    if choices.is_dose:
        is_banded = session.bound(("banded", choices.treatment), choices.bands is not None)
        st.toggle("Cut this dose into bands", **is_banded)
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
    st.selectbox(
        "Outcome",
        list(choices.table.columns),
        index=None,
        placeholder="Choose a column",
        help="How each patient did: a number, or two labels such as Yes and No.",
        **session.bound("outcome", choices.outcome),
    )
    if choices.outcome is not None and holds_numbers(choices.table[choices.outcome]):
        about = "Such as days to death, where some patients' follow-up ended before any event."
        st.toggle(
            "This is a time to an event",
            help=about,
            **session.bound(("timed", choices.outcome), choices.is_timed),
        )
    if choices.is_timed:
        _follow_up(choices)
    if choices.event_labels:
        event = session.bound(("event", choices.event_column), choices.event)
        st.radio("The event to count", choices.event_labels, None, plain, horizontal=True, **event)
    if choices.event_column is None or (choices.event_labels and not choices.event):
        return
    if choices.is_timed:
        what, words = f"the time until {choices.event_column} = {choices.event}", ("Sooner", "Later")
    else:
        what = f"the rate of {choices.outcome} = {choices.event}" if choices.event else choices.outcome
        words = ("Lower", "Higher")
    direction = session.asked(choices.direction_topic)
    st.radio(
        f"For {plain(what)}",
        [False, True],
        None,
        lambda up: f"{words[up]} is better",
        horizontal=True,
        **direction,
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
        about = "How far to look, in the time column's units."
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
    st.radio(
        "Measure",
        list(measures),
        format_func=measures.__getitem__,
        **session.asked("measure", "restricted_mean"),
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
    is_rate = choices.follow_up.measure == "event_free" if choices.follow_up else choices.event is not None
    unit = "as a share of one event: 0.02 is 2 events per 100 patients" if is_rate else "in its own units"
    st.caption(f"A cost counts against the outcome, {unit}.")
    with st.container(horizontal=True):
        for label in choices.treatment_labels:
            cost = session.asked(choices.cost_topic(label), 0.0)
            st.number_input(f"Cost of {plain(label)}", format="%g", step=1.0, width=220, **cost)


def ask_limits(choices: Choices) -> None:
    topic = ("limits", choices.treatment)
    texts = [
        f"Never give {each.treatment} when {each.when}{', or it is missing' * each.also_if_missing}"
        for each in choices.limits
    ]
    removable(topic, texts)
    with st.container(horizontal=True, vertical_alignment="bottom"):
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
choices = state.choices()

left, right = st.columns(2, gap="large")
with left:
    ask_treatment(choices)
with right:
    ask_outcome(choices)
if choices.bands:
    ask_bands(choices, choices.bands)

ask_further_outcomes(choices)

st.subheader("What was known before treatment?", anchor=False)
st.write(
    "These are the covariates. Tick everything that may have guided the choice of treatment. **Untick anything "
    "recorded afterwards**, such as length of stay or a later test: it makes the guideline wrong."
)
ask_covariates(choices)
ask_adjust_only(choices)

if choices.still_needed:
    st.info(plain(choices.still_needed))
    st.stop()
with st.expander("Costs of the treatments", expanded=bool(choices.roles().costs)):
    ask_costs(choices)
with st.expander("Several rows for each patient, or several sites", expanded=choices.group is not None):
    ask_group(choices)
with st.expander("Clinical limits and capacity", expanded=bool(choices.limits or choices.capacity)):
    ask_limits(choices)
    ask_capacity(choices)

cohort = state.cohort()
st.subheader("The cohort", anchor=False)
st.write(f"{plain(cohort.rows_sentence)} The aim is **{plain(cohort.aim)}**.")
widgets.table(tables.raw_outcomes(cohort))
widgets.warnings(session.once("giveaways", state.cohort_key(), lambda: giveaways(cohort)))
navigation.button_to("guideline", "Next: learn the guideline")
