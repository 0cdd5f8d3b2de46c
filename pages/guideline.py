import streamlit as st

from perso.analysis.forecast import long_wait
from perso.analysis.pipeline import Result
from perso.cohort.cohort import Cohort
from perso.guideline.rule import Guideline
from perso.learners.registry import GUIDELINE_METHODS, Settings
from perso.report.findings import wait_sentence
from perso.search.shapes import MAX_DEPTH
from perso.ui import jobs, navigation, result_widgets, session, state, widgets
from perso.ui.text import plain

_CRITERIA = {"impurity": "Raw outcomes (as published)", "doubly_robust": "Adjusted outcomes (doubly robust)"}


def method_settings(settings: Settings) -> None:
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
    with st.spinner("Estimating the wait"):
        [seconds] = session.once("wait", state.result_key(), lambda: [long_wait(cohort, settings)])
    if seconds:
        st.info(f"{wait_sentence(seconds, settings)} You can cancel at any time.", icon=":material/schedule:")


def wait_for_result() -> Result | None:
    progress, place, drawn = st.container(), st.empty(), list[Guideline]()

    def show_draft() -> None:
        if not drawn and state.drafts():
            drawn.append(state.display().shown(state.drafts()[-1]))
            with place.container():
                st.info("A draft. No advice is stronger than “Consider” until the checks are in.")
                widgets.diagram(drawn[0])

    with progress:
        result: Result | None = jobs.wait_for("result", state.result_key(), show_draft)
    return result


navigation.begin("Who should get what?")
cohort, settings = state.require_cohort(), state.settings()
state.learn_if_asked()
answer, is_running = st.container(), jobs.is_running("result", state.result_key())
method_settings(settings)
with answer:
    if not state.result():
        covariates = "1 covariate" if cohort.X.shape[1] == 1 else f"{cohort.X.shape[1]} covariates"
        st.write(f"The aim is **{plain(cohort.aim)}**, from {plain(cohort.size_text)} and {covariates}.")
        expected_wait(cohort, settings)
        if not is_running:
            st.button("Learn guideline", type="primary", on_click=state.learn)
    if not (result := state.result()):
        if wait_for_result():
            st.rerun()
        st.stop()
    result_widgets.guideline(result, is_editable=True)
    with st.container(horizontal=True):
        navigation.button_to("export", "Next: export")
        navigation.button_to("checks", "See the checks", primary=False)
        switch_evidence(settings)
result_widgets.evidence(result)
result_widgets.subgroups(result)
