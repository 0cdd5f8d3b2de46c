from collections.abc import Callable
from functools import partial

import streamlit as st

from perso.analysis.fixed_guideline import blank_protocol
from perso.cohort.cohort import Cohort
from perso.errors import InputError
from perso.guideline import tree, wording
from perso.guideline.questions import AtMost, as_written
from perso.guideline.rule import Guideline
from perso.reading.labels import label_of
from perso.report import findings
from perso.report.diagram import Part
from perso.report.naming import named
from perso.ui import (
    chart_widgets,
    condition_widgets,
    jobs,
    navigation,
    result_widgets,
    session,
    state,
    widgets,
)
from perso.ui.text import plain

Edit = Callable[[], Guideline] | None


def _group(guideline: Guideline) -> int:
    titles = [
        f"Group {at}: {label_of(leaf.treatment)}" for at, (leaf, _) in enumerate(guideline.leaves, start=1)
    ]
    return (
        titles.index(
            st.selectbox("Group", titles, min(session.answers().get("group to edit", 0), len(titles) - 1))
        )
        + 1
    )


def _question(guideline: Guideline, with_threshold: bool) -> int | None:
    columns = state.display().shown(guideline).columns_by_name
    numbers = {
        f"Question {number}: {wording.question_text(branch.question, columns[branch.question.column])}": number
        for number, (branch, _) in enumerate(tree.branches(guideline.root), start=1)
        if isinstance(branch.question, AtMost) or not with_threshold
    }
    start = next(
        (at for at, own in enumerate(numbers.values()) if own == session.answers().get("question number")), 0
    )
    return numbers.get(
        st.selectbox("Question", list(numbers), start, placeholder="There is none to change") or ""
    )


def _treatment(guideline: Guideline) -> object:
    return st.selectbox("Give", guideline.treatments, None, label_of, placeholder="Choose a treatment")


def _change_treatment(guideline: Guideline, cohort: Cohort) -> Edit:
    group, treatment = _group(guideline), _treatment(guideline)
    return None if treatment is None else partial(guideline.set_treatment, group, treatment)


def _move_threshold(guideline: Guideline, cohort: Cohort) -> Edit:
    if (number := _question(guideline, with_threshold=True)) is None:
        return None
    question = tree.branches(guideline.root)[number - 1][0].question
    assert isinstance(question, AtMost)
    threshold = st.number_input(
        "New threshold", value=as_written(question.threshold)[0], step=1.0, format="%g"
    )
    return partial(guideline.set_threshold, number, threshold)


def _remove_question(guideline: Guideline, cohort: Cohort) -> Edit:
    number = _question(guideline, with_threshold=False)
    keep = st.selectbox(
        "Everyone then follows", ["yes", "no"], format_func=lambda side: f"the {side.title()} arrow"
    )
    return None if number is None else partial(guideline.remove_question, number, keep)


def _add_question(guideline: Guideline, cohort: Cohort) -> Edit:
    group, askable = _group(guideline), [name for name in cohort.X if name not in cohort.study.adjust_only]
    when, treatment = condition_widgets.condition(cohort.X, askable, "If"), _treatment(guideline)
    if_missing = st.checkbox("Also if missing")
    if when is None or treatment is None:
        return None
    return partial(guideline.add_question, group, when, treatment, cohort.X, if_missing)


_EDITS = {
    "Change a treatment": _change_treatment,
    "Round a threshold": _move_threshold,
    "Remove a question": _remove_question,
    "Add a question": _add_question,
}


def editor(history: list[Guideline], cohort: Cohort) -> None:
    edits = _EDITS | chart_widgets.edits_for(history[-1])
    if session.answers().get("edit") not in edits:
        session.answers().pop("edit", None)
    with st.container(border=True):
        kind = st.radio(
            "Edit",
            list(edits),
            horizontal=True,
            label_visibility="collapsed",
            **session.asked("edit", next(iter(_EDITS))),
        )
        with st.container(horizontal=True, vertical_alignment="bottom"):
            edit = edits[kind](history[-1], cohort)
        with st.container(horizontal=True):
            is_applied = st.button("Apply", type="primary", disabled=edit is None)
            st.button("Undo", disabled=len(history) < 2, on_click=state.set_edits, args=[history[:-1]])
            st.button("Discard all edits", on_click=state.set_edits, args=[[]])
        if is_applied and edit:
            try:
                state.set_edits([*history, edit()])
                st.rerun()
            except InputError as error:
                st.error(plain(error))


def point_at(guideline: Guideline, part: Part) -> None:
    """Set the editor to the box that was clicked."""
    if part.groups:
        session.answers().update({"edit": "Change a treatment", "group to edit": part.groups[0]})
    elif part.questions[0] < len(branches := tree.branches(guideline.root)):
        question = branches[part.questions[0]][0].question
        kind = "Round a threshold" if isinstance(question, AtMost) else "Remove a question"
        session.answers().update({"edit": kind, "question number": part.questions[0] + 1})


def show(guideline: Guideline) -> None:
    if part := widgets.diagram(state.display().shown(guideline), number_questions=True, is_clickable=True):
        session.answers()["part to edit"] = part
        st.rerun()


navigation.begin("What if we changed it?")
cohort, learned = state.require_cohort(), jobs.wait_for("result", state.result_key())
# Until something is edited, the page follows the learned guideline.
history = state.edits() if state.edited() else [learned.guideline] if learned else []
if not state.edited():
    st.write(
        "Edit the learned guideline, or enter your hospital's protocol, and see what each change gains or costs."
    )
    with st.container(horizontal=True):
        if not learned:
            navigation.button_to("guideline", "Learn a guideline first")
        st.button("Enter a protocol from scratch", on_click=lambda: state.set_edits([blank_protocol(cohort)]))
if not history:
    st.stop()

if (clicked := session.answers().pop("part to edit", None)) is not None:
    point_at(history[-1], clicked)
editor(history, cohort)
if not history[-1].is_edited:
    show(history[-1])
    st.stop()

result = state.edited_result(history[-1])
for finding in findings.of_edits(result, history, learned.guideline if learned else None):
    widgets.finding(finding)
widgets.warnings(result.warnings)
show(result.guideline)
st.caption(" ".join((*result.guideline.marks, result.guideline.notice)))
widgets.answer(named(result, state.display()).answer)
result_widgets.evidence(result)
navigation.button_to("export", "Export the edited guideline")
