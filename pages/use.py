import streamlit as st

from perso.guideline.wording import DISCLAIMER
from perso.ui import export_widgets, file_widgets, navigation, state, use_widgets
from perso.ui.text import plain

navigation.begin("What should this patient get?")
if not (guideline := file_widgets.saved_guideline()):
    if not state.has_guideline():
        st.info("Open a saved guideline above, or learn one first.")
        navigation.button_to("cohort", "Go to Cohort", primary=False)
        st.stop()
    guideline = state.display().shown(export_widgets.chosen_result().guideline)

st.write(f"**{DISCLAIMER}** {plain(' '.join(guideline.footnotes))}")
one, many = st.tabs(["One patient", "A file of patients"])
with one:
    use_widgets.one_patient(guideline)
with many:
    use_widgets.many_patients(guideline)
