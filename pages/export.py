from collections.abc import Sequence
from functools import partial

import streamlit as st

from perso.report import exports
from perso.report.diagram import missing_letters, standing_alone
from perso.report.document import Document
from perso.report.exports import Export
from perso.ui import (
    guideline_widgets,
    jobs,
    naming_widgets,
    navigation,
    session,
    settled_state,
    settled_widgets,
    state,
    widgets,
)


def downloads(exports: Sequence[Export], document: Document) -> None:
    row = st.container(horizontal=True)
    for export in exports:
        content = partial(export.of, document)  # made when it is clicked, so that the page shows at once
        place, label = row.container(width=225, gap="xsmall"), f"Download {export.label}"
        place.download_button(
            label, content, export.file_name, export.media_type, on_click="ignore", width="stretch"
        )
        place.caption(export.good_for)


def small_counts() -> None:
    smallest = session.bound("smallest count", state.display().hide_counts_below)
    st.number_input(
        "Hide counts of patients below",
        0,
        help="A small count can point to a patient.",
        width=260,
        **smallest,
    )


navigation.begin("Take the guideline with you")
if settled_state.is_chosen():
    settled_widgets.export()
    st.stop()
result = guideline_widgets.chosen_result()
comparison = jobs.result("comparison", state.comparison_key())
document = Document(state.cohort(), result, state.display(), state.settings().random_state, comparison)
st.text_input("Title", placeholder=result.guideline.title, width=520, **session.asked("title", ""))
st.write("No file holds a patient's row.")
widgets.warnings(filter(None, [missing_letters(standing_alone(document.guideline))]))
downloads(exports.DOCUMENTS, document)
st.write("For the bedside:")
downloads(exports.AT_THE_BEDSIDE, document)
st.write("The diagram alone:")
downloads(exports.DIAGRAMS, document)
guideline_widgets.settings_download(with_edits=result.guideline.is_edited)
naming_widgets.section(result.guideline)
with st.expander("Small counts"):
    small_counts()
widgets.diagram(document.guideline)
