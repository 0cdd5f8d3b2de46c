"""The choice of a method, where the guideline is learned."""

import streamlit as st

from perso.analysis.pipeline import Result
from perso.learners.registry import GUIDELINE_METHODS, Settings
from perso.search.shapes import MAX_DEPTH
from perso.ui import session, state
from perso.ui.workspaces import tab_state

_WHEN = {
    "auto": "For most studies",
    "pt": "A quick look at a trial",
    "opt": "A trial's best small tree",
    "points": "If many things matter",
}
_CRITERIA = {"impurity": "Raw outcomes (as published)", "doubly_robust": "Adjusted outcomes (doubly robust)"}
_USUAL_DEPTHS = (1, 2, 3, 4)


def choice(settings: Settings, result: Result | None) -> None:
    with st.container(horizontal=True, key="method", vertical_alignment="center"):
        st.radio(
            "Method",
            list(GUIDELINE_METHODS),
            format_func=lambda key: GUIDELINE_METHODS[key].title,
            captions=[_WHEN.get(key, method.about) for key, method in GUIDELINE_METHODS.items()],
            horizontal=True,
            label_visibility="collapsed",
            **session.bound("method", settings.method),
        )
        if settings.method in ("pt", "opt"):
            _depth(settings)
        if result and settings.method == "opt":
            is_proved = getattr(result.learner, "is_optimal_", False)
            st.badge(
                "Proved optimal" if is_proved else "Not proved optimal",
                color="green" if is_proved else "orange",
            )


def _depth(settings: Settings) -> None:
    """A second widget for the answer that "Advanced" also holds, where any depth can be typed."""
    key, answers = session.showing("depth at a click", settings.max_depth), session.answers()
    st.segmented_control(
        "Depth",
        list(dict.fromkeys([*_USUAL_DEPTHS, settings.max_depth])),
        required=True,
        format_func=lambda depth: f"Depth {depth}" if depth == 1 else str(depth),
        label_visibility="collapsed",
        key=key,
        on_change=lambda: answers.update({("max_depth", settings.method): tab_state()[key]}),
    )


def advanced(settings: Settings) -> None:
    bound = {
        name: session.bound((name, settings.method), getattr(settings, name))
        for name in state.usual_settings(settings.method)
    }
    section = st.expander("Advanced")
    section.caption(GUIDELINE_METHODS[settings.method].about)
    with section, st.container(horizontal=True):
        if "max_depth" in bound:
            st.number_input(
                "Most questions in a row", 0, MAX_DEPTH, help="The tree's depth.", **bound["max_depth"]
            )
        if "min_samples_leaf" in bound:
            about = "The fewest past patients of a treatment that a group must have."
            st.number_input("Smallest group", 1, help=about, **bound["min_samples_leaf"])
        if "criterion" in bound:
            st.selectbox(
                "Judge a split by", list(_CRITERIA), format_func=_CRITERIA.__getitem__, **bound["criterion"]
            )
        if "time_limit" in bound:
            about = "For each search. When it is up, the best tree so far is used, marked as not proved."
            st.number_input(
                "Time limit (seconds)",
                0.0,
                step=10.0,
                format="%g",
                value=None,
                placeholder="None",
                help=about,
                **bound["time_limit"],
            )
        if "n_leaves" in bound:
            about = "Empty lets the evidence choose. The Trade-offs page shows what each size gains."
            st.number_input(
                "Most groups", 1, value=None, placeholder="Automatic", help=about, **bound["n_leaves"]
            )
        about = "The same data, settings and seed give the same guideline."
        st.number_input(
            "Random seed", 0, 2**32 - 1, help=about, **session.bound("seed", settings.random_state)
        )
