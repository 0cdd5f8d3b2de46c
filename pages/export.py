import streamlit as st

from perso.report.exports import EXPORTS
from perso.ui import navigation, session, state, widgets

navigation.begin("Take the guideline with you")
result = state.require_result()
guideline = state.shareable(result.guideline)
st.write(
    "No file holds a patient's row. Each diagram carries the verdict, and says that it is not validated."
)

for place, export in zip(st.columns(len(EXPORTS)), EXPORTS, strict=True):
    label = f"Download {export.extension.upper()}"
    content = export.of(guideline)
    place.download_button(
        label, content, export.file_name, export.media_type, on_click="ignore", width="stretch"
    )
    place.caption(export.good_for)

smallest = session.bound("smallest count", state.smallest_count())
st.number_input(
    "Hide counts of patients below", 0, help="A small count can point to a patient.", width=260, **smallest
)
widgets.diagram(guideline)
