"""Opening a file, and correcting how it is read."""

import streamlit as st

from perso.datasets import iwpc
from perso.datasets.samples import SAMPLES, Sample, source_of
from perso.ui import session, state

_ENCODINGS = ("utf-8", "utf-16", "cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256")
_ASIAN_ENCODINGS = ("shift_jis", "gb18030", "big5", "euc_kr")


def uploader() -> None:
    # A new key for each opened file empties the widget, so that it never names a file that is not the open one.
    key = f"upload-{session.source()}"

    def on_upload() -> None:
        if upload := st.session_state[key]:
            state.open_file(upload.name, upload.getvalue(), source_of(upload.getvalue()))

    st.file_uploader("Upload a table with one row for each past patient", key=key, on_change=on_upload)


def samples() -> None:
    def open_sample(sample: Sample) -> None:
        state.open_file(sample.title, sample.data(), sample.source, sample.roles)

    for place, sample in zip(st.columns(len(SAMPLES)), SAMPLES, strict=True):
        place.button(f"Sample: {sample.title}", on_click=open_sample, args=[sample], width="stretch")
        place.caption(sample.about)


def reading_options() -> None:
    detect = {"index": None, "placeholder": "Detect"}
    with st.container(horizontal=True):
        st.selectbox("Text encoding", (*_ENCODINGS, *_ASIAN_ENCODINGS), **detect, **session.asked("encoding"))
        marks = {".": "Point (1.5)", ",": "Comma (1,5)"}
        st.selectbox("Decimal mark", list(marks), format_func=marks.get, **detect, **session.asked("decimal"))


def iwpc_offer() -> None:
    def simulate() -> None:
        table, roles = iwpc.simulated_cohort(state.table())
        state.open_file(
            "IWPC with simulated treatment", table.to_csv(index=False).encode(), iwpc.SOURCE, roles
        )

    st.info(
        "This is the public IWPC warfarin file. It records each patient's right dose, but no treatment or "
        "outcome. Kallus (2017, section 4.1) **simulates** the dose given from body mass index, and counts "
        "wrong doses."
    )
    st.button("Use the paper's set-up (simulated treatment)", on_click=simulate, type="primary")
