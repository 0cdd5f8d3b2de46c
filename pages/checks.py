import streamlit as st

from perso.report import charts, findings, tables
from perso.ui import navigation, state, widgets

navigation.begin("Should I believe it?")
result = state.require_result()
checks, scores = result.checks, result.value.scores
widgets.verdict(result.verdict)

st.subheader("Did similar patients get different treatments?", anchor=False)
widgets.finding(findings.overlap(checks))
widgets.chart(charts.overlap(checks))
st.caption("Overlap of propensities. Treatments can be compared where both colours are present.")
widgets.table(tables.overlap(result))

st.subheader("Did adjustment make the patients comparable?", anchor=False)
widgets.finding(findings.balance(checks))
widgets.chart(charts.balance(checks))
st.caption(
    "Covariate balance, for those that differ most. Left of the dotted line counts as balanced. The outcome was "
    f"modelled by {scores.outcome_model}, and the choice of treatment by {scores.propensity_model}."
)

st.subheader("Are the groups sound, and would other patients give the same advice?", anchor=False)
widgets.finding(findings.balance_in_groups(checks))
widgets.finding(findings.stability(checks))
widgets.table(tables.group_checks(result))
st.caption("Differences are in standard deviations, before any adjustment.")

st.subheader("Could something unrecorded explain the gain?", anchor=False)
for finding in findings.hidden_confounding(checks):
    widgets.finding(finding)
navigation.button_to("compare", "Next: compare methods")
