import html
import math
from functools import partial
from operator import setitem
from typing import Any

import pandas as pd
import streamlit as st

from perso.errors import InputError
from perso.guideline import tree
from perso.guideline.chart import TOTAL, points_text, total_text
from perso.guideline.groups import Group
from perso.guideline.rule import Guideline
from perso.reading.columns import Column
from perso.reading.tables import Reading
from perso.report import exports, prescriptions
from perso.report.bedside import advice, cells, outlook
from perso.report.bedside.advice import Advice
from perso.ui import guideline_widgets, navigation, reading_widgets, session, settled_state, state, widgets
from perso.ui.text import plain
from perso.ui.workspaces import tab_state

_SCOPE = "read patients"
_COLOURS = {advice.ADVISED: "#0072B2", advice.WARNED: "#D55E00", advice.NEUTRAL: "#888888"}


class Form:
    """One patient's answers. Each question is drawn once, when it is first needed."""

    def __init__(self, guideline: Guideline, patient: int) -> None:
        self.guideline = guideline
        self.patient = patient
        self.drawn: set[str] = set()
        self.known: dict[str, Any] = {}

    @property
    def table(self) -> pd.DataFrame:
        unknown = dict.fromkeys((column.name for column in self.guideline.columns), math.nan)
        return pd.DataFrame([unknown | self.known], index=[0])

    def ask(self, name: str) -> bool:
        """Whether it has been answered."""
        if name not in self.drawn:
            self.drawn.add(name)
            if name == TOTAL.name:
                self._ask_chart()
            else:
                self._ask_column(self.guideline.columns_by_name[name])
        return name in self.known

    def _ask_chart(self) -> None:
        assert self.guideline.chart
        answered = [self.ask(line.column) for line in self.guideline.chart.lines]
        if all(answered):
            self.known[TOTAL.name] = self.guideline.totals(self.table)[0]
            st.write(f"**Total: {total_text(self.known[TOTAL.name])}**")

    def _ask_column(self, column: Column) -> None:
        # Each key names the patient, so that one patient's answers never carry over to the next.
        value_key, unknown_key = (
            session.key_for((self.patient, column, part)) for part in ("value", "unknown")
        )
        is_unknown = st.session_state.get(unknown_key, False)
        label = plain(cells.title_of(column))
        hint = plain(cells.hint_for(column)) or None
        common: dict[str, Any] = {"key": value_key, "help": hint, "disabled": is_unknown, "width": 320}
        value: str | float | None
        with st.container(horizontal=True, vertical_alignment="bottom"):
            if column.levels:
                others = [] if column.kind == "number" else [cells.SOMETHING_ELSE]
                value = st.selectbox(label, [*column.levels, *others], None, placeholder="Choose", **common)
            else:
                value = st.number_input(label, value=None, step=1.0, format="%g", **common)
            st.checkbox("Not known", key=unknown_key)
            if is_unknown or value is not None:
                self.known[column.name] = math.nan if is_unknown else value
                self._show_points(column)

    def _show_points(self, column: Column) -> None:
        for line in self.guideline.chart.lines if self.guideline.chart else ():
            if line.column == column.name:
                points = line.points_of(column, column.read(self.table[column.name]))[0]
                st.html(f'<b style="line-height:2.5rem">{points_text(points)}</b>', width="content")


def _show(headline: str, text: str = "", tone: str = advice.NEUTRAL) -> None:
    st.html(
        f'<div role="status" style="background:{_COLOURS[tone]}22;border-radius:8px;padding:0.7rem 1rem;'
        f'min-height:5.5rem"><div style="font-size:2rem;font-weight:700;line-height:1.2">'
        f"{html.escape(headline)}</div>{html.escape(text)}</div>"
    )


def _advice_for(form: Form) -> tuple[Advice | None, tree.Path]:
    """None until every question that it turns on is answered; and the patient's way so far."""
    guideline = form.guideline
    node, path = tree.follow(guideline.root, guideline.columns_by_name, form.known)
    while not isinstance(node, Group):
        if not form.ask(node.question.column):
            return None, path
        node, path = tree.follow(guideline.root, guideline.columns_by_name, form.known)
    try:
        if guideline.prescribe(form.table)[0] == node.treatment:
            return advice.of_groups(guideline)[guideline.group_of(form.table)[0]], path
    except InputError:
        pass  # with some values not asked for yet, every treatment may be limited
    # What may stand in for the group's treatment turns on the other limits.
    if not all(form.ask(ban.question.column) for ban in guideline.bans):
        return None, path
    try:
        return advice.in_place_of_barred(guideline, guideline.prescribe(form.table).tolist()[0]), path
    except InputError:
        return advice.ALL_BARRED, path


def one_patient(guideline: Guideline) -> None:
    number = st.session_state.setdefault("patient", 0)
    answer = st.container()
    questions, figures = st.columns(2)
    form = Form(guideline, number)
    with questions:
        found, path = _advice_for(form)
        st.button("Next patient", on_click=lambda: setitem(tab_state(), "patient", number + 1))
    with answer:
        if found is None:
            _show("Answer the questions below")
        else:
            _show(
                found.headline,
                f"{found.meaning}. {found.detail}" if found.meaning else found.detail,
                found.tone,
            )
        if found and found.treatment is not None:
            widgets.warnings(filter(None, guideline.flags(form.table)))
    if found and found.outlooks:
        figures.html(str(outlook.as_html(found.outlooks)))
    widgets.diagram(guideline, highlight=path)


def many_patients(guideline: Guideline) -> None:
    def receive(name: str, data: bytes) -> None:
        session.uploads()["patients"] = session.Source(name, data)
        reading_widgets.forget(_SCOPE)

    needed = ", ".join(prescriptions.needed_columns(guideline))
    session.upload_box(
        f"Upload a table of patients with the columns {plain(needed)}"
        if needed
        else "Upload a table of patients",
        "patients",
        receive,
    )
    if not (source := session.uploads().get("patients")):
        return
    with st.expander("How the file is read"):
        reading_widgets.layout(source, _SCOPE)
    how_read = state.read_options(_SCOPE), state.catalog(_SCOPE)

    def advise() -> tuple[Reading, pd.DataFrame, bytes]:
        reading = prescriptions.read_patients(source.data, guideline, *how_read)
        table = prescriptions.advice_table(guideline, reading)
        return reading, table, prescriptions.as_csv(reading, table)

    try:
        reading, table, content = session.once("prescriptions", (source, guideline, how_read), advise)
    except InputError as error:
        st.error(plain(f"{source.name}: {error}"))
        return
    st.write(plain(f"{source.name}: {reading.summary} {' '.join(reading.notes)}"))
    reading_widgets.unit_doubts(guideline, reading, _SCOPE)
    if n_flagged := (table["Check"] != "").sum():
        widgets.warnings([f"{n_flagged:,} row(s) need a second look. See the Check column."])
    st.download_button(
        "Download prescriptions", content, "prescriptions.csv", "text/csv", on_click="ignore", type="primary"
    )
    asked = guideline.readable(reading.table)[[column.name for column in guideline.asked]]
    shown = table.merge(asked, left_index=True, right_index=True, suffixes=("", " (value)"))
    st.dataframe(shown.head(1000), hide_index=True, placeholder="")


navigation.begin("What should this patient get?")
if not (guideline := guideline_widgets.saved_guideline() or settled_state.learned()):
    if not state.has_guideline():
        st.info("Open a saved guideline above, or learn one first.")
        navigation.button_to("cohort", "Go to Data", primary=False)
        st.stop()
    guideline = state.display().shown(guideline_widgets.chosen_result().guideline)

widgets.warnings(guideline.marks)
one, many = st.tabs(["One patient", "A file of patients"])
with one:
    one_patient(guideline)
with many:
    many_patients(guideline)
st.caption(f"**{guideline.notice}** {plain(' '.join(guideline.footnotes))}")
with st.container(horizontal=True):
    for export in exports.AT_THE_BEDSIDE:
        st.download_button(
            f"Download {export.label}",
            partial(export.of_guideline, guideline),
            export.file_name,
            export.media_type,
            help=export.good_for,
            on_click="ignore",
        )
