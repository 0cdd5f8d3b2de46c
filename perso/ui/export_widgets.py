"""The downloads of the Export page, and how a guideline is shown."""

from collections.abc import Sequence
from functools import partial

import streamlit as st

from perso.analysis.pipeline import Result
from perso.guideline.rule import Guideline
from perso.report.document import Document
from perso.report.exports import SETTINGS_FILE, Export
from perso.ui import session, state
from perso.ui.text import plain


def chosen_result() -> Result:
    """The learned guideline or the edited one, whichever the user has; a choice if both."""
    state.require_cohort()
    learned, edited = state.result(), state.edited()
    if learned and edited:
        titles = {True: "The edited guideline", False: "The learned guideline"}
        if not st.radio(
            "Which guideline?",
            list(titles),
            0,
            titles.__getitem__,
            horizontal=True,
            **session.asked("use edited", True),
        ):
            return learned
    if edited:
        with st.spinner("Evaluating the edited guideline"):
            return state.edited_result(edited)
    return state.require_result()


def downloads(exports: Sequence[Export], document: Document) -> None:
    made_from = (document.result, document.display, document.comparison)
    for place, export in zip(st.columns(len(exports)), exports, strict=True):
        content = session.once(export.file_name, made_from, partial(export.of, document))
        label = f"Download {export.label}"
        place.download_button(
            label, content, export.file_name, export.media_type, on_click="ignore", width="stretch"
        )
        place.caption(export.good_for)


def settings_download(with_edits: bool = True) -> None:
    about = (
        "A small file of every choice, without data. Load it with the same cohort to get the same guideline."
    )
    content = state.recipe(with_edits).to_json()
    st.download_button(
        "Save the settings", content, SETTINGS_FILE, "application/json", help=about, on_click="ignore"
    )


def display_options(guideline: Guideline) -> None:
    smallest = session.bound("smallest count", state.display().hide_counts_below)
    st.number_input(
        "Hide counts of patients below",
        0,
        help="A small count can point to a patient.",
        width=260,
        **smallest,
    )
    for column in guideline.columns:
        with st.container(horizontal=True):
            _entry("names", column.name, f"Show {plain(column.name)} as")
            if column.kind == "number":
                _entry("units", column.name, f"Unit of {plain(column.name)}")


def _entry(topic: str, name: str, label: str) -> None:
    key = session.showing((topic, name), session.answers().get(topic, {}).get(name, ""))

    def record() -> None:
        session.answers()[topic] = session.answers().get(topic, {}) | {name: st.session_state[key].strip()}

    st.text_input(label, key=key, on_change=record, width=320)
