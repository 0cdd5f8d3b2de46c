import streamlit as st

from perso.ui import navigation, result_widgets, state
from perso.ui.text import plain

navigation.begin("Should I believe it?")
result = state.require_result()
st.write(f"**{plain(result.answer.headline)}**")
result_widgets.checks(result)
navigation.button_to("compare", "Next: compare methods", request="compare now")
