from functools import partial

import streamlit as st

from perso.analysis.comparison import Comparison, Matching, compare, usual_methods
from perso.analysis.learning_curve import learning_curve
from perso.cohort.cohort import Cohort
from perso.drawing.formats import to_svg
from perso.learners.registry import METHODS
from perso.report import charts, contest, findings
from perso.ui import jobs, navigation, session, state, widgets
from perso.ui.text import plain


def ask_methods(cohort: Cohort) -> list[str]:
    chosen = session.asked("methods", usual_methods(cohort))
    return st.multiselect("Methods", list(METHODS), format_func=lambda key: METHODS[key].title, **chosen)


def ask_matching(cohort: Cohort) -> Matching:
    with st.container(horizontal=True):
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


def show_picture(comparison: Comparison) -> None:
    scene = contest.picture(comparison)
    widgets.picture(to_svg(scene), f"The methods compared. {scene.words}", scene.width)


def show_results(comparison: Comparison) -> None:
    widgets.statement(*contest.verdict(comparison))
    show_picture(comparison)
    if "P1" in (table := contest.table(comparison)) or "P2" in table:
        st.markdown(f"{plain(contest.ABOUT_P1)}  \n{plain(contest.ABOUT_P2)}")
    widgets.table(table)
    if (matches := findings.matches(comparison)).is_concern:
        widgets.finding(matches)
    st.caption(plain(" ".join(contest.small_print(comparison))))


navigation.begin("Would another method do better?")
cohort, settings = state.require_cohort(), state.settings()
results = st.container()
with st.expander("Other methods, and how patients are matched"):
    keys, matching = ask_methods(cohort), ask_matching(cohort)
made_from = state.comparison_key()
so_far = session.once("comparison so far", made_from, list[Comparison])
drawn: list[Comparison] = []


def work() -> Comparison:
    so_far.extend(compare(cohort, settings, matching, keys))
    return so_far[-1]


def show_so_far() -> None:
    if so_far and (latest := so_far[-1]).families and latest not in drawn:
        drawn.append(latest)
        with partial_results:
            show_picture(latest)


is_asked = session.answers().pop("compare now", False)
with results:
    if not (jobs.result("comparison", made_from) or jobs.is_running("comparison", made_from)):
        if is_asked:
            jobs.start("comparison", made_from, work)
        else:
            st.write(
                "The trees, the points chart and the paper's regressions are each scored on the same patients."
            )
            st.button(
                "Compare methods", type="primary", on_click=jobs.start, args=["comparison", made_from, work]
            )
    progress, partial_results = st.container(), st.empty()
    with progress:
        comparison = jobs.wait_for("comparison", made_from, show_so_far) or st.stop()
    partial_results.empty()
    show_results(comparison)
    navigation.button_to("export", "Next: export")

with st.expander("How good are the matches?"):
    st.write(findings.matches(comparison).sentence)
    st.dataframe(comparison.test.quality.by_covariate.round(3), hide_index=True)

st.subheader("Would more patients help?", anchor=False)
draw = partial(learning_curve, cohort, settings)
if curve := jobs.on_request("curve", state.result_key(), draw, "Draw the learning curve", primary=False):
    widgets.finding(findings.more_patients(curve))
    widgets.chart(charts.gains(curve.gains, curve.units, "Patients learned from"))
