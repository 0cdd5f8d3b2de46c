import streamlit as st

from perso.analysis.fixed_guideline import blank_protocol
from perso.report import findings
from perso.ui import edit_widgets, navigation, result_widgets, state, widgets

navigation.begin("What if we changed it?")
cohort, learned = state.require_cohort(), state.result()
# Until something is edited, the page follows the learned guideline.
history = state.edits() if state.edited() else [learned.guideline] if learned else []
if not state.edited():
    st.write(
        "Edit the learned guideline, or enter your hospital's protocol, and see what each change gains or costs."
    )
    with st.container(horizontal=True):
        if not learned:
            navigation.button_to("guideline", "Learn a guideline first")
        st.button("Enter a protocol from scratch", on_click=lambda: state.set_edits([blank_protocol(cohort)]))
if not history:
    st.stop()

edit_widgets.editor(history, cohort)
if not history[-1].is_edited:
    widgets.diagram(state.display().shown(history[-1]), number_questions=True)
    st.stop()

with widgets.showing_progress():
    result = state.edited_result(history[-1])
for finding in findings.of_edits(result, history, learned.guideline if learned else None):
    widgets.finding(finding)
widgets.warnings(result.warnings)
widgets.diagram(state.display().shown(result.guideline), number_questions=True)
result_widgets.evidence(result)
navigation.button_to("export", "Export the edited guideline")
