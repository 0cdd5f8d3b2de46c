import streamlit as st

from perso.report import exports
from perso.report.document import Document
from perso.ui import export_widgets, navigation, session, state, widgets

navigation.begin("Take the guideline with you")
result = export_widgets.chosen_result()
comparison = session.kept("comparison", state.comparison_key())
document = Document(state.cohort(), result, state.display(), state.settings().random_state, comparison)
st.write(
    "No file holds a patient's row. Each carries the verdict, and says that the guideline is not validated."
    + ("" if comparison else " To have other methods in the report, run Compare first.")
)
export_widgets.downloads(exports.FOR_A_COMMITTEE, document)
st.write("The diagram alone:")
export_widgets.downloads(exports.DIAGRAMS, document)
export_widgets.settings_download(with_edits=result.guideline.is_edited)
with st.expander("Names, units and small counts"):
    export_widgets.display_options(result.guideline)
widgets.diagram(document.guideline)
