"""Which guideline a page works on: the learned, the edited or a saved one."""

import streamlit as st

from perso.analysis.pipeline import Result
from perso.guideline.rule import Guideline
from perso.report.exports import SETTINGS_FILE
from perso.ui import jobs, session, state
from perso.ui.text import plain


def chosen_result() -> Result:
    """The learned guideline or the edited one, whichever the user has; a choice if both."""
    state.require_cohort()
    learned, edited = jobs.wait_for("result", state.result_key()), state.edited()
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
        return state.edited_result(edited)
    return state.require_result()


def settings_download(with_edits: bool = True) -> None:
    about = (
        "A small file of every choice, without data. Load it with the same cohort to get the same guideline."
    )
    content = state.recipe(with_edits).to_json()
    st.download_button(
        "Save the settings", content, SETTINGS_FILE, "application/json", help=about, on_click="ignore"
    )


def saved_guideline() -> Guideline | None:
    def receive(name: str, data: bytes) -> None:
        session.uploads()["guideline"] = (name, Guideline.from_json(data))

    if not (opened := session.uploads().get("guideline")):
        session.upload_box("Open a saved guideline (guideline.json)", "guideline", receive)
        return None
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(f"Using the saved guideline **{plain(opened[0])}**.", width="content")
        st.button("Close it", on_click=session.uploads().pop, args=["guideline", None])
    return opened[1]
