import streamlit as st

from perso.cohort.giveaways import giveaways
from perso.report import tables
from perso.ui import condition_widgets, navigation, role_widgets, session, state, widgets
from perso.ui.text import plain

navigation.begin("Which column is which?")
choices = state.choices()

left, right = st.columns(2, gap="large")
with left:
    role_widgets.treatment(choices)
with right:
    role_widgets.outcome(choices)
if choices.bands:
    role_widgets.bands(choices, choices.bands)

st.subheader("What was known before treatment?", anchor=False)
st.write(
    "These are the covariates. Tick everything that may have guided the choice of treatment. **Untick anything "
    "recorded afterwards**, such as length of stay or a later test: it makes the guideline wrong."
)
role_widgets.covariates(choices)
role_widgets.adjust_only(choices)

if choices.still_needed:
    st.info(choices.still_needed)
    st.stop()
with st.expander("Costs of the treatments", expanded=bool(choices.roles().costs)):
    role_widgets.costs(choices)
with st.expander("Several rows for each patient, or several sites", expanded=choices.group is not None):
    role_widgets.group(choices)
with st.expander("Clinical limits and capacity", expanded=bool(choices.limits or choices.capacity)):
    condition_widgets.limits(choices)
    condition_widgets.capacity(choices)

cohort = state.cohort()
st.subheader("The cohort", anchor=False)
st.write(f"{plain(cohort.rows_sentence)} The aim is **{plain(cohort.aim)}**.")
widgets.table(tables.raw_outcomes(cohort))
widgets.warnings(session.once("giveaways", state.cohort_key(), lambda: giveaways(cohort)))
navigation.button_to("guideline", "Next: learn the guideline")
