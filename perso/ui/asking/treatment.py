"""Asks for the treatment, its doses or bands, and what it costs."""

import streamlit as st

from perso.study.bands import Bands
from perso.study.doses import MAX_TREATMENTS
from perso.ui import session
from perso.ui.choices import Choices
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
    choices.treatment_column.ask_kind()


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


def ask_costs(choices: Choices) -> None:
    is_rate = (
        choices.measure in ("event_free", "incidence") if choices.follow_up else choices.event is not None
    )
    unit = "as a share of one event: 0.02 is 2 events per 100 patients" if is_rate else "in its own units"
    st.caption(f"A cost counts against the outcome, {unit}.")
    with st.container(horizontal=True):
        choices.treatment_column.ask_unit_cost()
        for label in choices.treatment_labels:
            cost = session.asked(choices.cost_topic(label), 0.0)
            st.number_input(f"Cost of {plain(label)}", format="%g", step=1.0, width=220, **cost)
