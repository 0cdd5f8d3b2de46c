"""The choice of a method and its settings."""

import streamlit as st

from perso.methods import GUIDELINE_METHODS, Settings
from perso.ui import session, state

_CRITERIA = {"impurity": "Raw outcomes (as published)", "doubly_robust": "Adjusted outcomes (doubly robust)"}
_DEEPEST = 20


def method_settings() -> Settings:
    settings = state.settings()
    st.radio(
        "Method",
        list(GUIDELINE_METHODS),
        format_func=lambda key: GUIDELINE_METHODS[key].title,
        horizontal=True,
        **session.bound("method", settings.method),
    )
    st.caption(GUIDELINE_METHODS[settings.method].about)
    bound = {
        name: session.bound((name, settings.method), getattr(settings, name))
        for name in state.usual_settings(settings.method)
    }
    with st.expander("Advanced"), st.container(horizontal=True):
        st.number_input(
            "Most questions in a row", 1, _DEEPEST, help="The tree's depth.", **bound["max_depth"]
        )
        about = "The fewest past patients of a treatment that a group must have."
        st.number_input("Smallest group", 1, help=about, **bound["min_samples_leaf"])
        if "criterion" in bound:
            st.selectbox(
                "Judge a split by", list(_CRITERIA), format_func=_CRITERIA.__getitem__, **bound["criterion"]
            )
        if "time_limit" in bound:
            about = "For each search. When it is up, the best tree so far is used, marked as not proved."
            st.number_input(
                "Time limit (seconds)", 1, value=None, placeholder="None", help=about, **bound["time_limit"]
            )
        about = "The same data, settings and seed give the same guideline."
        st.number_input(
            "Random seed", 0, 2**32 - 1, help=about, **session.bound("seed", settings.random_state)
        )
    return settings
