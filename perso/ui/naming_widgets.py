"""Names and units for what a guideline shows, offered where the file has only codes."""

import re
from collections.abc import Hashable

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
    labels = [] if study.dosing or study.bands else choices.treatment_labels[:_MOST_NAMED]
    asked = guideline.columns if guideline else ()
    codes = [each.name for each in asked if _LIKE_A_CODE.fullmatch(names.get(each.name) or each.title)]
    if labels and are_codes(labels):
        codes = [*(label for label in labels if label not in study.arm_names), *codes]
    if not guideline and not (codes or study.arm_names):
        return
    hint = f": {plain(', '.join(codes[:4]))} will read as code" if codes else ""
    # Its label changes as names are given, which would close it but for the key.
    with st.expander(f"Names and units{hint}", key="names and units", on_change="rerun"):
        if labels:
            with st.container(horizontal=True):
                for label in labels:
                    _entry(("arm names", study.treatment), label, f"Call treatment {plain(label)}")
            st.caption(
                "Name the treatments before you edit: the guideline is learned again under their new names."
            )
        for column in asked:
            with st.container(horizontal=True):
                _entry("names", column.name, f"Show {plain(column.name)} as")
                if column.kind == "number" and not column.levels:
                    _entry("units", column.name, f"Unit of {plain(column.name)}")


def _entry(topic: Hashable, name: str, label: str) -> None:
    answers = session.answers()
    key = session.showing((topic, name), answers.get(topic, {}).get(name, ""))
    had_result = state.result() is not None

    def record() -> None:
        answers[topic] = answers.get(topic, {}) | {name: tab_state()[key].strip()}
        answers["learn now"] = had_result

    st.text_input(label, key=key, on_change=record, width=260)
