import streamlit as st

from perso.analysis.comparison import Comparison, Matching, compare
from perso.analysis.learning_curve import learning_curve
from perso.cohort.cohort import Cohort
from perso.learners.registry import METHODS, QUICK_METHODS
from perso.report import charts, findings, tables
from perso.ui import navigation, session, state, widgets
from perso.ui.text import plain


def ask_methods() -> list[str]:
    return st.multiselect(
        "Methods",
        list(METHODS),
        format_func=lambda key: METHODS[key].title,
        **session.asked("methods", QUICK_METHODS),
    )


def ask_matching(cohort: Cohort) -> Matching:
    with st.expander("Advanced"), st.container(horizontal=True):
        optimal = cohort.treatment.nunique() == 2 and st.radio(
            "Submatching",
            [False, True],
            format_func=lambda is_optimal: "Optimal" if is_optimal else "Greedy",
            captions=[
                "Random patients, each with their nearest match",
                "The closest pairs: less typical patients",
            ],
            **session.asked("optimal", False),
        )
        label, size = "Pairs" if optimal else "Test patients", session.asked(state.TEST_SIZE_TOPICS[optimal])
        return Matching(
            optimal, st.number_input(label, 2, value=None, placeholder="Automatic", width=220, **size)
        )


def show_partial_results(comparison: Comparison) -> None:
    widgets.table(tables.comparison(comparison, comparison.best_single))


def show_results(comparison: Comparison) -> None:
    better = "right" if comparison.units.higher_is_better else "left"
    st.write(
        f"Further {better} is better, and the bars are 95% intervals. A method beats another only if the "
        "interval of its gain in the table is wholly above zero."
    )
    widgets.chart(charts.comparison(comparison))
    titles, chosen = list(comparison.advice), session.answers().get("versus")
    current = chosen if chosen in titles else comparison.best_single
    versus = st.selectbox("Show gains over", titles, width=420, **session.bound("versus", current))
    widgets.table(tables.comparison(comparison, versus))
    st.caption(
        "P1 and P2, the coefficients of personalization, are the share of the way from the best single treatment "
        "(P1), or from current practice (P2), to a perfect choice for everyone. They assume that a patient's "
        "outcomes under different treatments are independent, and can run high: trust the gains first."
    )
    tree, forest = (METHODS[key].title for key in (state.settings().method, "pf"))
    if {tree, forest} <= comparison.advice.keys():
        lead = comparison.units.with_interval(
            comparison.test.gain(comparison.advice[forest], comparison.advice[tree])
        )
        st.write(
            f"**The price of a readable rule.** A forest of hundreds of trees, which nobody could follow on paper, "
            f"gains {lead} over “{tree}”."
        )
    for title, why in comparison.left_out.items():
        st.info(f"{plain(title)} is left out. {plain(why)}")
    for why in comparison.test.undefined_because:
        st.info(why)


navigation.begin("Would another method do better?")
cohort, settings = state.require_cohort(), state.settings()
st.write(
    "Some patients are held out. For each treatment that one of them did not get, the most similar patient who "
    "did get it stands in. Every method learns from the remaining patients and is scored on the same matches."
)
keys = ask_methods()
matching = ask_matching(cohort)
made_from = state.comparison_key()
comparison = session.kept("comparison", made_from)

start, progress, results = st.empty(), st.container(), st.empty()
if not comparison:
    if not start.button("Compare methods", type="primary"):
        st.stop()
    with progress, widgets.showing_progress():
        for comparison in compare(cohort, settings, matching, keys):
            with results.container():
                show_partial_results(comparison)
    session.keep("comparison", made_from, comparison)
    st.rerun()

show_results(comparison)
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
