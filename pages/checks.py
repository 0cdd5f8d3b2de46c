import streamlit as st

from perso.report.naming import named
from perso.ui import navigation, result_widgets, state
from perso.ui.text import plain

navigation.begin("Should I believe it?")
result = state.require_result()
headline = named(result, state.display()).answer.headline
st.write(f"**{plain(headline)}**")
result_widgets.checks(result)
navigation.button_to("compare", "Next: compare methods", request="compare now")
