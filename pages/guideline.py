import streamlit as st

from perso.ui import export_widgets, method_widgets, navigation, result_widgets, session, state, widgets
from perso.ui.text import plain

navigation.begin("Who should get what?")
cohort = state.require_cohort()
st.write(
    f"Choosing **{plain(cohort.roles.treatment)}** for **{plain(cohort.aim)}**, from {plain(cohort.size_text)} "
    f"and {cohort.X.shape[1]} covariates."
)
settings = method_widgets.method_settings()
if not state.result():
    method_widgets.expected_wait(cohort, settings)
    start = st.empty()
    if not (start.button("Learn guideline", type="primary") or session.answers().pop("learn now", False)):
        st.stop()
    with widgets.showing_progress():
        state.learn()
    start.empty()

result = state.require_result()
result_widgets.guideline(result)
result_widgets.evidence(result)
with st.container(horizontal=True):
    navigation.button_to("checks", "Next: check it")
    navigation.button_to("export", "Export", primary=False)
    export_widgets.settings_download(with_edits=False)
