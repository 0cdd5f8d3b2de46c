import streamlit as st

from perso.cohort.summary import describe_columns
from perso.datasets import iwpc
from perso.errors import InputError
from perso.ui import condition_widgets, file_widgets, navigation, reading_widgets, session, state, widgets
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
        reading_widgets.layout(source)
        st.button("Detect everything again", on_click=reading_widgets.forget)
    file_widgets.resume()
    st.stop()

st.write(plain(f"{reading.summary} {source.credit}"))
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
    reading_widgets.missing_codes(reading)
    reading_widgets.layout(source)
    reading_widgets.types(list(reading.table.columns))
with st.expander("Leave out some rows", expanded=bool(session.answers().get("filters"))):
    condition_widgets.filters(reading.table)
    widgets.table(state.row_counts())
file_widgets.resume()

preview, contents = st.tabs(["First rows", "What each column holds"])
preview.dataframe(reading.table.head(100), hide_index=True, placeholder="")
summary = session.once("summary", state.table_key(), lambda: describe_columns(reading.table))
contents.dataframe(summary, hide_index=True)
