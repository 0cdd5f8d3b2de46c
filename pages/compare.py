from functools import partial

import streamlit as st

from perso.analysis.comparison import Comparison, Matching, compare
from perso.analysis.learning_curve import learning_curve
from perso.cohort.cohort import Cohort
from perso.learners.registry import METHODS, QUICK_METHODS
from perso.report import charts, findings, tables
from perso.ui import jobs, navigation, session, state, widgets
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


def show_results(comparison: Comparison) -> None:
    better = "right" if comparison.units.higher_is_better else "left"
    st.write(f"Further {better} is better; a method beats another only if its gain's interval is above zero.")
    widgets.chart(charts.comparison(comparison))
    titles, chosen = list(comparison.advice), session.answers().get("versus")
    current = chosen if chosen in titles else comparison.best_single
    versus = st.selectbox("Show gains over", titles, width=420, **session.bound("versus", current))
    widgets.table(tables.comparison(comparison, versus))
    st.caption(findings.ABOUT_P1_AND_P2)
    tree, forest = (METHODS[key].title for key in (state.settings().method, "pf"))
    if {tree, forest} <= comparison.advice.keys():
        lead = comparison.units.with_interval(comparison.gain(forest, tree))
        st.write(
            f"**The price of a readable rule.** A forest of hundreds of trees, which nobody could follow on paper, "
            f"gains {lead} over “{tree}”."
        )
    for why in comparison.notes:
        st.info(plain(why))


navigation.begin("Would another method do better?")
cohort, settings = state.require_cohort(), state.settings()
st.write("Every method learns from some of the patients, and is scored on the same others.")
keys = ask_methods()
matching = ask_matching(cohort)
made_from = state.comparison_key()
so_far = session.once("comparison so far", made_from, list[Comparison])


def work() -> Comparison:
    so_far.extend(compare(cohort, settings, matching, keys))
    return so_far[-1]


def show_so_far() -> None:
    if so_far:
        with partial_results:
            widgets.table(tables.comparison(so_far[-1], so_far[-1].best_single))


if not (jobs.result("comparison", made_from) or jobs.is_running("comparison", made_from)):
    st.button("Compare methods", type="primary", on_click=jobs.start, args=["comparison", made_from, work])
progress, partial_results = st.container(), st.empty()
with progress:
    comparison = jobs.wait_for("comparison", made_from, show_so_far) or st.stop()
partial_results.empty()

show_results(comparison)
st.subheader("How good are the matches?", anchor=False)
widgets.finding(findings.matches(comparison))
with st.expander("By covariate"):
    st.dataframe(comparison.test.quality.by_covariate.round(3), hide_index=True)

st.subheader("Would more patients help?", anchor=False)
draw = partial(learning_curve, cohort, settings)
if curve := jobs.on_request("curve", state.result_key(), draw, "Draw the learning curve", primary=False):
    widgets.finding(findings.more_patients(curve))
    widgets.chart(charts.gains(curve.gains, curve.units, "Patients learned from"))
navigation.button_to("export", "Next: export")
