import streamlit as st

from perso.analysis.learning import analyse
from perso.report import tables
from perso.ui import method_widgets, navigation, state, widgets
from perso.ui.text import plain

navigation.begin("Who should get what?")
cohort = state.require_cohort()
st.write(
    f"Choosing **{plain(cohort.roles.treatment)}** for **{plain(cohort.aim)}**, from {len(cohort.y):,} patients "
    f"and {cohort.X.shape[1]} covariates."
)
settings = method_widgets.method_settings()
if not state.result():
    method_widgets.expected_wait(cohort, settings)
    start = st.empty()
    if not start.button("Learn guideline", type="primary"):
        st.stop()
    with widgets.showing_progress():
        state.set_result(analyse(cohort, settings))
    start.empty()

result = state.require_result()
guideline = state.shareable(result.guideline)
widgets.verdict(result.verdict)
for warning in result.warnings:
    st.warning(plain(warning), icon=":material/warning:")
widgets.diagram(guideline)

st.subheader("The rule in words", anchor=False)
widgets.sentences(guideline)

st.subheader("What following it would achieve", anchor=False)
widgets.table(tables.evaluation(result))
st.caption(f"Brackets hold 95% intervals; a positive gain is better. {plain(result.provenance)}")

st.subheader("The evidence for each group", anchor=False)
widgets.table(tables.groups(guideline))
st.caption(
    "The advantage is over the next best treatment, adjusted for the covariates, and reduced for the luck "
    "that goes into picking a group. Groups with thin evidence have a dashed border in the diagram."
)
with st.container(horizontal=True):
    navigation.button_to("checks", "Next: check it")
    navigation.button_to("export", "Export", primary=False)
