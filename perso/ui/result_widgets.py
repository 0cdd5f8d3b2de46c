"""A result, as the Guideline, Checks, Edit and Validate pages show it."""

from dataclasses import replace

import streamlit as st

from perso.analysis.pipeline import Result
from perso.report import charts, sections
from perso.ui import session, state, widgets


def guideline(result: Result) -> None:
    widgets.warnings([*result.warnings, *result.guideline.marks])
    widgets.answer(result.answer)
    shown = state.display().shown(result.guideline)
    widgets.diagram(replace(shown, verdict=shown.verdict.removeprefix(result.answer.text).strip()))
    if shown.get_n_leaves() > 1:
        st.subheader("The rule in words", anchor=False)
        widgets.sentences(shown)


def evidence(result: Result) -> None:
    widgets.sections(sections.evidence(result, state.display()))


def subgroups(result: Result) -> None:
    cohort, display = state.cohort(), state.display()
    st.multiselect(
        "Show the results by",
        list(cohort.table.columns),
        placeholder="Such as sex, age or site",
        width=420,
        **session.bound("subgroups", list(display.by)),
    )
    widgets.sections(sections.subgroups(result, cohort, display))


def checks(result: Result) -> None:
    assessment = result.answer.assessment
    scores = assessment.scores
    widgets.sections(sections.checks(result))
    st.subheader("Did similar patients get different treatments?", anchor=False)
    st.caption("Treatments can be compared where both colours are present.")
    widgets.chart(charts.overlap(assessment))
    if assessment.diagnostics:
        st.subheader("Did adjustment make the patients comparable?", anchor=False)
        st.caption(
            f"Left of the dotted line counts as balanced. The outcome was modelled by {scores.outcome_model}, and "
            f"the choice of treatment by {scores.propensity_model}."
        )
        widgets.chart(charts.balance(assessment.diagnostics))
