"""Names and units for what a guideline shows, offered where the file has only codes."""

import re

import streamlit as st

from perso.guideline.rule import Guideline
from perso.reading.labels import are_codes
from perso.ui import session, state
from perso.ui.text import plain
from perso.ui.workspaces import tab_state

_MOST_NAMED = 12
_LIKE_A_CODE = re.compile(r"[a-z]+\d\w*|\w+_\w+|\w{1,2}")


def section(guideline: Guideline | None) -> None:
    """Before a guideline is learned, only the treatments can be named."""
    choices, names = state.choices(), state.display().names
    study = choices.study()
    labels = [] if study.bands else choices.treatment_labels[:_MOST_NAMED]
    asked = guideline.columns if guideline else ()
    codes = [each.name for each in asked if _LIKE_A_CODE.fullmatch(names.get(each.name) or each.title)]
    if labels and are_codes(labels):
        codes = [*(label for label in labels if label not in study.arm_names), *codes]
    if not guideline and not (codes or study.arm_names):
        return
    offer = st.empty()
    if codes:
        offer.caption(
            f"A colleague may not know what these stand for: {plain(', '.join(codes))}. Name them here."
        )
    with st.expander("Names and units"):
        if labels:
            _arm_names(study.treatment, labels)
        for column in asked:
            with st.container(horizontal=True):
                _entry("names", column.name, f"Show {plain(column.name)} as")
                if column.kind == "number" and not column.levels:
                    _entry("units", column.name, f"Unit of {plain(column.name)}")


def _arm_names(treatment: str, labels: list[str]) -> None:
    """All at once, since the guideline is then learned again under its new names."""
    answers, topic, had_result = session.answers(), ("arm names", treatment), state.result() is not None
    if state.edited():
        st.caption("To name the treatments, first discard the edits: those are made under the present names.")
        return
    keys = {label: session.key_for((topic, label)) for label in labels}

    def record() -> None:
        answers[topic] = {label: tab_state()[key].strip() for label, key in keys.items()}
        answers["learn now"] = had_result

    with st.form("arm names", border=False), st.container(horizontal=True, vertical_alignment="bottom"):
        for label, key in keys.items():
            st.text_input(
                f"Call treatment {plain(label)}", answers.get(topic, {}).get(label, ""), key=key, width=180
            )
        st.form_submit_button("Use these names", on_click=record)


def _entry(topic: str, name: str, label: str) -> None:
    answers = session.answers()
    key = session.showing((topic, name), answers.get(topic, {}).get(name, ""))

    def record() -> None:
        answers[topic] = answers.get(topic, {}) | {name: tab_state()[key].strip()}

    st.text_input(label, key=key, on_change=record, width=260)
