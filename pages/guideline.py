import streamlit as st

from perso.analysis.forecast import long_wait
from perso.cohort.cohort import Cohort
from perso.learners.registry import Settings
from perso.report.findings import wait_sentence
from perso.ui import (
    benefit_widgets,
    chart_widgets,
    jobs,
    method_widgets,
    naming_widgets,
    navigation,
    result_widgets,
    session,
    settled_state,
    settled_widgets,
    state,
)
from perso.ui.text import plain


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


navigation.begin("Who should get what?")
if settled_state.is_chosen():
    settled_widgets.answer()
    st.stop()
cohort, settings = state.require_cohort(), state.settings()
state.learn_if_asked()
is_running = jobs.is_running("result", state.result_key())
learned = state.result()
method_widgets.choice(settings, learned)
answer = st.container()
benefit_widgets.worth(cohort, learned)
naming_widgets.section(learned.guideline if learned else None)
method_widgets.advanced(settings)
with answer:
    if not state.result():
        covariates = "1 covariate" if cohort.X.shape[1] == 1 else f"{cohort.X.shape[1]} covariates"
        st.write(f"The aim is **{plain(cohort.aim)}**, from {plain(cohort.size_text)} and {covariates}.")
        expected_wait(cohort, settings)
        if not is_running:
            st.button("Learn guideline", type="primary", on_click=state.learn)
    if not (result := state.result()):
        if jobs.wait_for("result", state.result_key()):
            st.rerun()
        st.stop()
    result_widgets.guideline(result, is_editable=True)
    other_form = st.container()
    with st.container(horizontal=True):
        navigation.button_to("compare", "Next: compare methods", request="compare now")
        navigation.button_to("checks", "See the checks", primary=False)
        result_widgets.diagram_download(result)
        switch_evidence(settings)
result_widgets.evidence(result)
result_widgets.subgroups(result)
with other_form:
    chart_widgets.tree_or_chart(result)
