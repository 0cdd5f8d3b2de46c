import streamlit as st

from perso.cohort.doubting import doubts_about
from perso.errors import InputError, listed
from perso.study.design import design_doubts
from perso.ui import benefit_widgets, doubt_widgets, navigation, session, settled_widgets, state
from perso.ui.asking.covariates import ask_adjust_only, ask_covariates, ask_limits
from perso.ui.asking.design import ask_design, ask_group, ask_more_design
from perso.ui.asking.outcome import ask_further_outcomes, ask_outcome, show_outcomes
from perso.ui.asking.treatment import ask_bands, ask_costs, ask_treatment
from perso.ui.text import plain

navigation.begin("Which column is which?")
state.require_rows()
if settled_widgets.chosen_on_columns_page():
    st.stop()
choices = state.choices()

left, right = st.columns(2, gap="large")
with left:
    ask_treatment(choices)
with right:
    ask_outcome(choices)
if proposed := [name for role, name in choices.proposed.items() if role not in choices.answers]:
    st.caption(f"Proposed by name: {plain(listed(proposed, 'and'))}.")
if choices.bands:
    ask_bands(choices, choices.bands)
outcomes = st.container()
if choices.treatment is not None:
    ask_design(choices)
grave_doubts = st.container()

about = (
    "Tick all that may have guided the treatment. A later test or a length of stay makes the guideline wrong."
)
st.subheader("What was known before treatment?", anchor=False, help=about)
st.write("**Untick anything recorded afterwards.**")
ask_covariates(choices)
if choices.treatment is not None:
    benefit_widgets.ask_in_advance(choices)
ask_further_outcomes(choices)
with outcomes:
    show_outcomes(choices)
if choices.treatment is not None:
    ask_more_design(choices)
if choices.still_needed:
    st.info(plain(choices.still_needed))
    st.stop()

study = choices.study()
is_used = (
    study.costs or study.group or study.limits or study.capacity or study.adjust_only or study.outcome_name
) or choices.treatment_column.has_own_grid
with st.expander("Names, costs, groups and limits", expanded=bool(is_used)):
    name = session.asked(("outcome name", choices.outcome), "")
    st.text_input("A plain name for the outcome", placeholder="Such as death", width=420, **name)
    choices.treatment_column.ask_grid()
    ask_costs(choices)
    ask_group(choices)
    ask_adjust_only(choices)
    ask_limits(choices)
    choices.treatment_column.ask_capacity(choices.capacity)

study.check(choices.table)
try:
    cohort = state.cohort()
except InputError:  # a doubt's remedy may be all that is needed
    with grave_doubts:
        doubt_widgets.doubts([doubt for doubt in design_doubts(choices.table, study) if doubt.withholds])
    raise
st.write(
    f"{plain(cohort.rows_sentence)} The aim is **{plain(cohort.aim)}**. {plain(cohort.outcome.how_read)}"
)
doubts = session.once("doubts", state.cohort_key(), lambda: doubts_about(cohort))
with grave_doubts:
    doubt_widgets.doubts([doubt for doubt in doubts if doubt.withholds])
doubt_widgets.doubts([doubt for doubt in doubts if not doubt.withholds])
navigation.button_to_answer()
