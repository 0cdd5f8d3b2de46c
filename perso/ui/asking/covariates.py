"""Asks what was known before treatment, and what the rule may do with it."""

import math

import streamlit as st

from perso.study.predicates import Limit
from perso.ui import session
from perso.ui.choices import Choices
from perso.ui.condition_widgets import add_button, condition, removable
from perso.ui.text import plain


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


def ask_limits(choices: Choices) -> None:
    topic = ("limits", choices.treatment)
    texts = [
        f"Never give {each.treatment} when {each.when}{', or it is missing' if each.also_if_missing else ''}"
        for each in choices.limits
    ]
    removable(topic, texts)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        treatment = choices.treatment_column.ask_banned()
        when = condition(choices.table, choices.covariates, "When")
    with st.container(horizontal=True, vertical_alignment="center"):
        if_missing = st.checkbox("Also when the value is missing", value=True)
        add_button(
            "Add limit", topic, Limit(treatment, when, if_missing) if treatment and when else None, "When"
        )
