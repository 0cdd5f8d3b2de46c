import streamlit as st

from perso.cohort.summary import describe_columns
from perso.datasets import iwpc
from perso.errors import InputError
from perso.ui import file_widgets, navigation, session, state
from perso.ui.text import plain

navigation.begin("Who are your past patients?")
st.write(
    "From what was known about each patient, what they were given and how they did, perso learns a one-page "
    "treatment guideline, and tells you whether to believe it. Your data stay on the computer that runs perso."
)
file_widgets.uploader()
file_widgets.samples()
if not (source := session.source()):
    st.stop()

st.subheader(plain(source.name), anchor=False)
try:
    reading = state.reading()
except InputError as error:
    st.error(plain(error))
    with st.expander("How the file is read", expanded=True):
        file_widgets.reading_options()
    st.stop()

st.write(f"{len(reading.table):,} rows and {reading.table.shape[1]:,} columns. {plain(source.credit)}")
if iwpc.is_iwpc(reading.table):
    file_widgets.iwpc_offer()
with st.container(horizontal=True):
    if state.choices().still_needed:
        navigation.button_to("columns", "Next: choose the columns")
    else:
        navigation.button_to("guideline", "Next: learn the guideline")
        navigation.button_to("columns", "Review the columns", primary=False)

with st.expander("How the file is read", expanded=bool(reading.notes)):
    st.markdown("\n".join(f"- {plain(note)}" for note in reading.notes) or "Nothing had to be changed.")
    file_widgets.reading_options()
preview, contents = st.tabs(["First rows", "What each column holds"])
preview.dataframe(reading.table.head(100), hide_index=True, placeholder="")
summary = session.once("summary", state.table_key(), lambda: describe_columns(reading.table))
contents.dataframe(summary, hide_index=True)
