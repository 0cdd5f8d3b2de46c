import streamlit as st

from perso.analysis.forecast import expected_search_seconds
from perso.cohort.cohort import Cohort
from perso.learners.registry import GUIDELINE_METHODS, Settings
from perso.report.findings import duration
from perso.search.shapes import MAX_DEPTH
from perso.ui import guideline_widgets, navigation, result_widgets, session, state, widgets
from perso.ui.text import plain

_CRITERIA = {"impurity": "Raw outcomes (as published)", "doubly_robust": "Adjusted outcomes (doubly robust)"}
_LONG_WAIT_SECONDS = 45


def method_settings() -> Settings:
    settings = state.settings()
    bound = {
        name: session.bound((name, settings.method), getattr(settings, name))
        for name in state.usual_settings(settings.method)
    }
    advanced = st.expander("Advanced")
    advanced.radio(
        "Method",
        list(GUIDELINE_METHODS),
        format_func=lambda key: GUIDELINE_METHODS[key].title,
        horizontal=True,
        **session.bound("method", settings.method),
    )
    advanced.caption(GUIDELINE_METHODS[settings.method].about)
    with advanced, st.container(horizontal=True):
        st.number_input(
            "Most questions in a row", 0, MAX_DEPTH, help="The tree's depth.", **bound["max_depth"]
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
    return settings


def switch_evidence(settings: Settings) -> None:
    is_guess = settings.evidence == "best_guess"
    if settings.evidence:
        st.button(
            "Back to what the evidence shows" if is_guess else "Explore a best guess",
            help="A best guess may also ask questions that are merely probable. It is marked as exploratory.",
            on_click=session.answers().update,
            args=[{("evidence", settings.method): "shown" if is_guess else "best_guess", "learn now": True}],
        )


def expected_wait(cohort: Cohort, settings: Settings) -> None:
    if (settings.max_depth or 0) < 3 or (settings.max_depth == 3 and cohort.X.size < 100_000):
        return
    with st.spinner("Estimating the wait"):
        seconds = session.once("wait", state.result_key(), lambda: expected_search_seconds(cohort, settings))
    if seconds > _LONG_WAIT_SECONDS:
        st.info(
            f"Expect to wait {duration(seconds)}; you can cancel at any time. Fewer questions in a row, or "
            "fewer covariates, are much faster.",
            icon=":material/schedule:",
        )


navigation.begin("Who should get what?")
cohort = state.require_cohort()
st.write(
    f"Choosing **{plain(cohort.roles.treatment)}** for **{plain(cohort.aim)}**, from {plain(cohort.size_text)} "
    f"and {cohort.X.shape[1]} covariates."
)
settings = method_settings()
is_asked = session.answers().pop("learn now", False)
if not state.result():
    expected_wait(cohort, settings)
    start = st.empty()
    if not (start.button("Learn guideline", type="primary") or is_asked):
        st.stop()
    with widgets.showing_progress():
        state.learn()
    start.empty()

result = state.require_result()
result_widgets.guideline(result)
switch_evidence(settings)
result_widgets.evidence(result)
result_widgets.subgroups(result)
with st.container(horizontal=True):
    navigation.button_to("checks", "Next: check it")
    navigation.button_to("export", "Export", primary=False)
    guideline_widgets.settings_download(with_edits=False)
