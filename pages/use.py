import html
import math
from functools import partial
from operator import setitem
from typing import Any

import pandas as pd
import streamlit as st

from perso.errors import InputError
from perso.guideline import tree
from perso.guideline.groups import NO_ADVICE, Group
from perso.guideline.rule import Guideline
from perso.reading.columns import Column
from perso.reading.tables import Reading
from perso.report import prescriptions
from perso.report.look_up import look_up_page
from perso.report.nodes import leaf_lines
from perso.ui import guideline_widgets, navigation, reading_widgets, session, state, widgets
from perso.ui.text import plain
from perso.ui.workspaces import tab_state

_UNANSWERED = object()
_SCOPE = "read patients"


def _ask(column: Column, patient: object) -> Any:
    # Each key names the patient, so that one patient's answers never carry over to the next.
    value_key, unknown_key = (session.key_for((patient, column, part)) for part in ("value", "unknown"))
    label = plain(column.title + (f" ({column.unit})" if column.unit else ""))
    value: str | float | None
    is_unknown = st.session_state.get(unknown_key, False)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        if column.levels:
            value = st.selectbox(
                label,
                column.levels,
                None,
                placeholder="Choose",
                key=value_key,
                disabled=is_unknown,
                width=320,
            )
        else:
            value = st.number_input(
                label, value=None, step=1.0, format="%g", key=value_key, disabled=is_unknown, width=320
            )
        st.checkbox("Not known", key=unknown_key)
    return math.nan if is_unknown else _UNANSWERED if value is None else value


def _advice(text: str, reason: str, is_neutral: bool) -> None:
    st.html(
        f'<div role="status" style="background:{"#888888" if is_neutral else "#0072B2"}22;border-radius:8px;'
        f'padding:0.7rem 1rem;min-height:5.5rem"><div style="font-size:2rem;font-weight:700;line-height:1.2">'
        f"{html.escape(text)}</div>{html.escape(reason)}</div>"
    )


def one_patient(guideline: Guideline) -> None:
    number, known = st.session_state.setdefault("patient", 0), dict[str, Any]()
    answer = st.container()
    node, path = tree.follow(guideline.root, guideline.columns_by_name, known)
    while isinstance(node, tree.Branch):
        column = guideline.columns_by_name[node.question.column]
        if (value := _ask(column, number)) is _UNANSWERED:
            break
        known[column.name] = value
        node, path = tree.follow(guideline.root, guideline.columns_by_name, known)
    if isinstance(node, Group):
        patient = pd.DataFrame([dict.fromkeys(guideline.columns_by_name, math.nan) | known], index=[0])
        advice = guideline.explain(patient).iloc[0]
        with answer:
            text, meaning, _ = leaf_lines(guideline, node, path)
            _advice(text, f"{meaning}. " * bool(meaning) + advice["Reason"], node.strength == NO_ADVICE)
            widgets.warnings(filter(None, [advice["Check"]]))
    else:
        with answer:
            _advice("Answer the questions below", "", True)
    st.button("Next patient", on_click=lambda: setitem(tab_state(), "patient", number + 1))
    widgets.diagram(guideline, highlight=path)


def many_patients(guideline: Guideline) -> None:
    def receive(name: str, data: bytes) -> None:
        session.uploads()["patients"] = session.Source(name, data)
        reading_widgets.forget(_SCOPE)

    needed = ", ".join(column.name for column in guideline.asked)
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
        advice = prescriptions.advice_table(guideline, reading)
        return reading, advice, prescriptions.as_csv(reading, advice)

    try:
        reading, advice, content = session.once("prescriptions", (source, guideline, how_read), advise)
    except InputError as error:
        st.error(plain(f"{source.name}: {error}"))
        return
    st.write(plain(f"{source.name}: {reading.summary} {' '.join(reading.notes)}"))
    if n_flagged := (advice["Check"] != "").sum():
        widgets.warnings([f"{n_flagged:,} row(s) need a second look. See the Check column."])
    st.download_button(
        "Download prescriptions", content, "prescriptions.csv", "text/csv", on_click="ignore", type="primary"
    )
    asked = reading.table[[column.name for column in guideline.asked]]
    shown = advice.merge(asked, left_index=True, right_index=True, suffixes=("", " (value)"))
    st.dataframe(shown.head(1000), hide_index=True, placeholder="")


navigation.begin("What should this patient get?")
if not (guideline := guideline_widgets.saved_guideline()):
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
about = "One file with this look-up, and no patient's data."
st.download_button(
    "Download for use offline",
    partial(look_up_page, guideline),
    "look-up.html",
    "text/html",
    help=about,
    on_click="ignore",
)
