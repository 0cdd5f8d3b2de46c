"""What the pages show of points charts: what a tree costs against one, and the edits of one."""

from collections.abc import Callable
from functools import partial

import streamlit as st

from perso.analysis.pipeline import Result
from perso.analysis.tree_or_chart import FormCost
from perso.guideline.chart import MAX_POINTS, NOT_KNOWN, Line
from perso.guideline.questions import as_written
from perso.guideline.rule import Guideline
from perso.reading.labels import label_of
from perso.ui import jobs, session, state
from perso.ui.text import plain

Edit = Callable[[], Guideline] | None
_JOB = "tree or chart"


def tree_or_chart(result: Result) -> None:
    """Call it last, into a place kept for it: it waits for the other form, and the answer should not."""
    if result.other_form is None:
        return
    key = state.result_key()
    if jobs.result(_JOB, key) is None:
        jobs.start(_JOB, key, lambda: [result.form_cost()])
    found: list[FormCost | None] = jobs.wait_for(_JOB, key) or [None]
    if (cost := found[0]) is None:
        return
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(plain(cost.sentence(result.units)))
        if method := cost.better_method:
            label = "Show the tree" if cost.has_chart else "Show the points chart"
            st.button(label, on_click=session.answers().update, args=[{"method": method, "learn now": True}])


def edits_for(guideline: Guideline) -> dict[str, Callable[..., Edit]]:
    """By name, for the Edit page. Each draws its widgets, and gives the edit once it is complete."""
    if guideline.chart is None:
        return {}
    edits = {"Change points": _change_points, "Remove a line": _remove_line, "Split a band": _split_band}
    if any(line.cuts for line in guideline.chart.lines):
        edits["Move a line's cut"] = _move_cut
    return edits


def _line(guideline: Guideline, with_cuts: bool = False) -> Line:
    assert guideline.chart
    lines = {line.column: line for line in guideline.chart.lines if line.cuts or not with_cuts}
    columns = state.display().shown(guideline).columns_by_name
    return lines[st.selectbox("Line", list(lines), format_func=lambda name: columns[name].title)]


def _change_points(guideline: Guideline, _: object) -> Edit:
    line = _line(guideline)
    texts = [*line.texts(guideline.columns_by_name[line.column]), NOT_KNOWN]
    entry = st.selectbox("For", range(len(texts)), format_func=texts.__getitem__)
    now = (*line.points, line.unknown)[entry]
    key = session.key_for(("points", line, entry))
    points = st.number_input("Points", -MAX_POINTS, MAX_POINTS, now, key=key)
    return None if points == now else partial(guideline.set_points, line.column, entry + 1, points)


def _move_cut(guideline: Guideline, _: object) -> Edit:
    line = _line(guideline, with_cuts=True)
    cuts = [as_written(cut)[0] for cut in line.cuts]
    place = st.selectbox("Cut", range(len(cuts)), format_func=lambda at: label_of(cuts[at]))
    key = session.key_for(("cut", line, place))
    value = st.number_input("Move it to", value=cuts[place], step=1.0, format="%g", key=key)
    return None if value == cuts[place] else partial(guideline.set_cut, line.column, place + 1, value)


def _remove_line(guideline: Guideline, _: object) -> Edit:
    return partial(guideline.remove_line, _line(guideline).column)


def _split_band(guideline: Guideline, _: object) -> Edit:
    who = guideline.who()
    group = st.selectbox("In group", range(len(who)), format_func=lambda at: f"{at + 1}: {who[at]}")
    start = st.number_input("From a total of", value=None, step=1)
    give = st.selectbox("Give", guideline.treatments, None, format_func=guideline.kind.name)
    if start is None or give is None:
        return None
    return partial(guideline.split_band, group + 1, start, give)
