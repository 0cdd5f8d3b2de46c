import streamlit as st

from perso.analysis.fixed_guideline import assess_elsewhere
from perso.report.document import Document
from perso.ui import file_widgets, navigation, result_widgets, session, state, validation_widgets, widgets
from perso.ui.text import plain

navigation.begin("Does it hold for other patients?")
st.write("Open a saved guideline here, and the other cohort on the Cohort and Columns pages.")
if not (saved := file_widgets.saved_guideline()):
    st.stop()
cohort = state.require_cohort()
st.write(
    f"This cohort's aim is **{plain(cohort.aim)}**. Check that it is the guideline's. "
    + plain(" ".join(saved.caption))
)
if not (guideline := validation_widgets.matched(saved, cohort)):
    st.stop()

made_from = (state.cohort_key(), state.settings().random_state, guideline)
if not (result := session.kept("validation", made_from)):
    if st.button("Validate", type="primary"):
        with widgets.showing_progress():
            session.keep("validation", made_from, assess_elsewhere(guideline, cohort, state.scores()))
        st.rerun()
    st.stop()

result_widgets.guideline(result)
result_widgets.evidence(result)
st.subheader("Results by subgroup", anchor=False)
by = [name for name in session.answers().get("subgroups", []) if name in cohort.table]
st.multiselect(
    "Subgroups",
    list(cohort.table.columns),
    placeholder="Such as sex, race or site",
    **session.bound("subgroups", by),
)
document = session.once(
    "validation document",
    (result, state.display(), by),
    lambda: Document(cohort, result, state.display(), state.settings().random_state, by=tuple(by)),
)
for table in document.subgroups:
    widgets.table(table)
report = session.once("validation.html", document, document.html)
st.download_button("Download validation report", report, "validation.html", "text/html", on_click="ignore")
result_widgets.checks(result)
