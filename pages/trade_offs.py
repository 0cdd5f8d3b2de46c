from dataclasses import replace
from functools import partial

import streamlit as st

from perso.analysis.trade_offs import gain_by_questions, gain_by_share
from perso.report import charts
from perso.study.events import distinct_labels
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

if cohort.dosing:
    st.stop()
st.subheader("Share treated against benefit", anchor=False)
labels = distinct_labels(cohort.treatment)
usual = next(iter(cohort.study.capacity), labels[-1])
scarce = st.selectbox(
    "Treatment in short supply", labels, labels.index(usual) if usual in labels else 0, width=320
)
work = partial(gain_by_share, cohort, settings, scarce)
if shares := jobs.on_request(
    "shares", (state.result_key(), scarce), work, "Chart gain against share treated", False
):
    widgets.chart(
        charts.gains(shares.gains, shares.units, f"Patients given {scarce} (%)", "doing without it")
    )
    st.caption(
        "The curve ends where more would not help. Set a capacity on the Columns page, under Clinical limits."
    )
