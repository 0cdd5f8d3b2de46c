from dataclasses import replace
from functools import partial

import streamlit as st

from perso.analysis.trade_offs import gain_by_questions
from perso.report import charts
from perso.ui import jobs, navigation, session, state, widgets

navigation.begin("What does a simpler or cheaper rule give up?")
cohort, settings = state.require_cohort(), state.settings()
made_from = (state.cohort_key(), replace(settings, n_leaves=None))
st.write(
    "Gains are for the recommended tree, on patients that it did not learn from. Bars are 95% intervals."
)

st.subheader("Size against benefit", anchor=False)
if sizes := jobs.on_request(
    "sizes", made_from, partial(gain_by_questions, cohort, settings), "Chart gain against size"
):
    widgets.chart(charts.gains(sizes.gains, sizes.units, "Most questions in the guideline"))
    with st.container(horizontal=True, vertical_alignment="bottom"):
        n_questions = st.selectbox(
            "Most questions", list(sizes.gains), 1 if len(sizes.gains) > 1 else 0, width=160
        )
        if st.button("Use this size", type="primary"):
            session.answers().update(
                {"method": "auto", ("n_leaves", "auto"): n_questions + 1, "learn now": True}
            )
            navigation.go("guideline")

state.choices().treatment_column.chart_shares(cohort, settings, state.result_key())
