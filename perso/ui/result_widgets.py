"""A result, as the Guideline, Checks, Edit and Validate pages show it."""

import streamlit as st

from perso.analysis.pipeline import Result
from perso.report import charts, findings, tables
from perso.ui import state, widgets
from perso.ui.text import plain


def guideline(result: Result) -> None:
    widgets.verdict(result.verdict)
    widgets.warnings(result.warnings)
    widgets.diagram(shown := state.display().shown(result.guideline))
    st.subheader("The rule in words", anchor=False)
    widgets.sentences(shown)


def evidence(result: Result) -> None:
    st.subheader("What following it would achieve", anchor=False)
    widgets.table(tables.evaluation(result))
    st.caption(f"Brackets hold 95% intervals; a positive gain is better. {plain(result.provenance)}")
    st.subheader("The evidence for each group", anchor=False)
    widgets.table(tables.groups(state.display().shown(result.guideline)))
    st.caption(tables.about_groups(result))


def checks(result: Result) -> None:
    checks, scores = result.checks, result.value.scores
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
