"""Opening a cohort, saved settings or a saved guideline."""

import streamlit as st

from perso.analysis.recipe import OTHER_DATA, Recipe
from perso.datasets import iwpc
from perso.datasets.samples import SAMPLES, Sample, source_of
from perso.guideline.rule import Guideline
from perso.ui import session, state
from perso.ui.text import plain


def uploader() -> None:
    label = "Upload a table with one row for each past patient: CSV or other text, Excel, Parquet, SPSS, Stata or SAS"
    session.upload_box(label, "cohort", lambda name, data: state.open_file(name, data, source_of(data)))


def samples() -> None:
    def open_sample(sample: Sample) -> None:
        state.open_file(sample.title, sample.data(), sample.source, sample.roles)

    for place, sample in zip(st.columns(len(SAMPLES)), SAMPLES, strict=True):
        place.button(f"Sample: {sample.title}", on_click=open_sample, args=[sample], width="stretch")
        place.caption(sample.about)


def resume() -> None:
    def receive(name: str, data: bytes) -> None:
        state.resume(saved := Recipe.from_json(data))
        session.answers()["resumed"] = (name, saved.fingerprint)

    resumed = session.answers().get("resumed")
    with st.expander("Resume a saved analysis", expanded=bool(resumed)):
        session.upload_box("Settings saved from this cohort (analysis.json)", "settings", receive)
        if resumed:
            st.success(f"Loaded {plain(resumed[0])}.")
            if resumed[1] != state.fingerprint():
                st.warning(OTHER_DATA)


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
