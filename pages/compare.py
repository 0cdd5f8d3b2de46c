import streamlit as st

from perso.analysis.comparison import compare
from perso.analysis.learning_curve import learning_curve
from perso.report import charts, findings
from perso.ui import comparison_widgets, navigation, session, state, widgets

navigation.begin("Would another method do better?")
cohort, settings = state.require_cohort(), state.settings()
st.write(
    "Some patients are held out. For each treatment that one of them did not get, the most similar patient who "
    "did get it stands in. Every method learns from the remaining patients and is scored on the same matches."
)
keys = comparison_widgets.methods()
matching = comparison_widgets.matching(cohort)
made_from = state.comparison_key()
comparison = session.kept("comparison", made_from)

start, progress, results = st.empty(), st.container(), st.empty()
if not comparison:
    if not start.button("Compare methods", type="primary"):
        st.stop()
    with progress, widgets.showing_progress():
        for comparison in compare(cohort, settings, matching, keys):
            with results.container():
                comparison_widgets.partial_results(comparison)
    session.keep("comparison", made_from, comparison)
    st.rerun()

comparison_widgets.results(comparison)
st.subheader("How good are the matches?", anchor=False)
widgets.finding(findings.matches(comparison))
with st.expander("By covariate"):
    st.dataframe(comparison.test.quality.by_covariate.round(3), hide_index=True)

st.subheader("Would more patients help?", anchor=False)
if curve := session.kept("curve", state.result_key()):
    widgets.finding(findings.more_patients(curve))
    widgets.chart(charts.gains(curve.gains, curve.units, "Patients learned from"))
    st.caption("The Guideline page's method, learned from parts of the cohort and scored as on that page.")
elif st.button("Draw the learning curve"):
    with widgets.showing_progress():
        session.keep("curve", state.result_key(), learning_curve(cohort, settings))
    st.rerun()
navigation.button_to("export", "Next: export")
