"""A result, as the Answer, Checks, Edit and Validate pages show it."""

from functools import partial

import streamlit as st

from perso.analysis.pipeline import Result
from perso.drawing.formats import to_svg
from perso.report import diagram, sections, tables
from perso.report.naming import named
from perso.report.pictograms import effect_picture
from perso.ui import doubt_widgets, navigation, session, state, widgets
from perso.ui.text import plain


def guideline(result: Result, is_editable: bool = False) -> None:
    result = named(result, state.display())
    widgets.warnings(result.guideline.marks)
    shown, icons = state.display().shown(result.guideline), effect_picture(result)
    words, picture = st.columns([5, 3]) if icons else (st.container(), st.container())
    with words:
        widgets.answer(result.answer)
    if icons:
        with picture:
            widgets.picture(to_svg(icons), icons.words)
    doubt_widgets.doubts(result.doubts, learns_again=True)
    clicked = widgets.diagram(shown, is_clickable=shown.get_n_leaves() > 1)
    notes = (
        note.removeprefix(result.answer.text).strip() for note in shown.footnotes if note not in shown.marks
    )
    hint = []
    if shown.get_n_leaves() > 1:
        hint.append(f"Click a group for its evidence{', or a question to edit it' if is_editable else ''}.")
    st.caption(plain(" ".join((*hint, shown.notice, *notes))))
    if clicked and clicked.groups:
        _groups(result, clicked.groups)
    elif clicked and is_editable:
        session.answers()["part to edit"] = clicked
        navigation.go("edit")


@st.dialog("The evidence for this group", width="large")
def _groups(result: Result, positions: tuple[int, ...]) -> None:
    position = positions[0]
    if len(positions) > 1:
        position = st.selectbox(
            "This box holds several groups", positions, format_func=lambda at: f"Group {at + 1}"
        )
    _group(result, position)


def _group(result: Result, position: int) -> None:
    display, cohort = state.display(), state.cohort()
    shown, found = display.shown(result.guideline), result.answer.assessment.groups[position]
    leaf, units = shown.groups[position], result.answer.group_units
    st.markdown(f"**{plain(shown.sentences()[position])}**")
    if leaf.advantage:
        st.write(plain(f"Advantage: {tables.advantage_text(shown, leaf, units)}."))
    if found.standing:
        widgets.table(tables.outcomes_in(found.standing, units))
    asked = [
        cohort.study.treatment,
        cohort.study.outcome,
        *(column.name for column in shown.asked),
        *cohort.study.covariates,
    ]
    rows = sorted(result.answer.assessment.scores.data.positions[found.rows])[:1000]
    st.caption("Its past patients, the first 1,000" if len(found.rows) > 1000 else "Its past patients")
    st.dataframe(
        cohort.table.iloc[rows][list(dict.fromkeys(asked))], hide_index=True, height=240, placeholder=""
    )


def diagram_download(result: Result) -> None:
    display = state.display()
    drawn = partial(diagram.render, display.shown(named(result, display).guideline), "png")
    st.download_button("Download the diagram", drawn, "guideline.png", "image/png", on_click="ignore")


def evidence(result: Result) -> None:
    display = state.display()
    widgets.sections(sections.evidence(result, state.cohort(), display), (result, display))


def subgroups(result: Result) -> None:
    cohort, display = state.cohort(), state.display()
    by = session.bound("subgroups", list(display.by))
    st.multiselect(
        "Show the results by",
        list(cohort.table.columns),
        placeholder="Such as sex, age or site",
        width=420,
        **by,
    )
    widgets.sections(sections.subgroups(result, cohort, display), (result, display))


def checks(result: Result) -> None:
    widgets.sections(sections.checks(result), result)
