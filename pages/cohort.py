from collections.abc import Sequence
from typing import Any

import pandas as pd
import streamlit as st

from perso.analysis.recipe import OTHER_DATA, Recipe
from perso.analysis.settled_recipe import SettledRecipe, is_settled
from perso.datasets import iwpc
from perso.datasets.samples import EXAMPLE_GUIDELINE, SAMPLES, Sample, source_of
from perso.drawing.formats import to_svg
from perso.errors import InputError, listed
from perso.guideline.rule import Guideline
from perso.reading.cells import MISSING_MARKS
from perso.reading.frames import as_given
from perso.reading.options import Visits
from perso.reading.tables import Reading
from perso.reading.visits import VisitLayout, conflicting_columns
from perso.report import diagram
from perso.study.events import distinct_labels
from perso.study.summary import describe_columns, notes_on_rows
from perso.ui import (
    navigation,
    reading_widgets,
    session,
    settled_state,
    state,
    widgets,
)
from perso.ui.condition_widgets import add_button, condition, removable
from perso.ui.text import plain


def ask_filters(table: pd.DataFrame) -> None:
    removable("filters", [f"Only rows with {text}" for text in session.answers().get("filters", ())])
    with st.container(horizontal=True, vertical_alignment="bottom"):
        add_button("Add filter", "filters", condition(table, list(table.columns), "Keep"), "Keep")


def uploader() -> None:
    about = (
        "CSV or other text, Excel, Parquet, SPSS, Stata, SAS or R. It stays on the computer that runs perso."
    )
    session.upload_box(
        "Upload a table of past patients",
        "cohort",
        lambda name, data: state.open_file(name, data, source_of(data)),
        about,
    )


def samples(is_first_visit: bool) -> None:
    def open_sample(sample: Sample) -> None:
        state.open_file(sample.title, sample.data(), sample.source, sample.study)
        session.answers()["title"] = sample.guideline_title

    with st.container(horizontal=not is_first_visit):
        for sample in SAMPLES:
            st.button(
                f"Sample: {sample.title}",
                help=sample.about,
                on_click=open_sample,
                args=[sample],
                width="stretch",
            )


def resume() -> None:
    def receive(name: str, data: bytes) -> None:
        saved: Recipe | SettledRecipe
        if is_settled(data):
            saved = settled_state.resume(data)
        else:
            state.resume(saved := Recipe.from_json(data))
            session.answers().pop(settled_state.CHOSEN, None)
        session.answers()["resumed"] = (name, saved.fingerprint, saved.version_note)

    resumed = session.answers().get("resumed")
    with st.expander("Resume a saved analysis", expanded=bool(resumed)):
        session.upload_box("Settings saved from this cohort (analysis.json)", "settings", receive)
        if resumed:
            st.success(f"Loaded {plain(resumed[0])}.")
            if resumed[1] != state.fingerprint():
                st.warning(OTHER_DATA)
            if resumed[2]:
                st.info(plain(resumed[2]))


def iwpc_offer() -> None:
    def simulate() -> None:
        table, study = iwpc.simulated_cohort(state.table())
        state.open_file(
            "IWPC with simulated treatment", table.to_csv(index=False).encode(), iwpc.SOURCE, study
        )

    st.info(
        "This is the public IWPC warfarin file. It records each patient's right dose, but no treatment or "
        "outcome. Kallus (2017, section 4.1) **simulates** the dose given from body mass index, and counts "
        "wrong doses."
    )
    st.button("Use the paper's set-up (simulated treatment)", on_click=simulate, type="primary")


def _several(label: str, name: str, options: list[str], **more: Any) -> None:
    chosen = list(session.answers().get(("read", name)) or [])
    st.multiselect(
        label,
        list(dict.fromkeys(options + chosen)),
        placeholder="None",
        **session.bound(("read", name), chosen),
        **more,
    )


def ask_types(names: list[str]) -> None:
    with st.container(horizontal=True):
        _several("Read as categories", "categories", names, help="Such as hospitals coded 1, 2, 3.")
        _several("Read as numbers", "numbers", names)
        marks = [mark.upper() for mark in MISSING_MARKS if mark]
        _several(
            "Real labels, not missing values", "not_missing", marks, help="Such as NA for noradrenaline."
        )
    st.checkbox("Keep labels such as Yes and YES apart", **session.asked(("read", "exact_labels"), False))


def ask_missing_codes(reading: Reading) -> None:
    marked = dict(state.read_options().missing)

    def toggle(name: str, codes: Sequence[str]) -> None:
        now = tuple(sorted(set(marked.get(name, ())) ^ set(codes)))
        session.answers()["read", "missing"] = {
            each: own for each, own in (marked | {name: now}).items() if own
        }

    for name in dict.fromkeys([*marked, *reading.suspected_codes]):
        for is_marked, codes in ((True, marked.get(name)), (False, reading.suspected_codes.get(name))):
            if codes:
                label = f"In {plain(name)}, {plain(listed(sorted(codes)))} means missing"
                key = session.showing(("code", name, *sorted(codes)), is_marked)
                st.checkbox(label, key=key, on_change=toggle, args=(name, codes))
    with st.container(horizontal=True, vertical_alignment="bottom"):
        column = st.selectbox(
            "Another code for missing: column",
            list(as_given(reading.table).columns),
            None,
            placeholder="Choose a column",
        )
        typed = st.text_input("Code").strip()
        st.button("Mark as missing", disabled=not (column and typed), on_click=toggle, args=(column, [typed]))


def ask_merges(reading: Reading) -> None:
    merged = state.read_options().merged

    def toggle(name: str, old: str, new: str) -> None:
        own = dict(merged.get(name, {}).items() ^ {(old, new)})
        session.answers()["read", "merged"] = {
            each: pairs for each, pairs in {**merged, name: own}.items() if pairs
        }

    done = [(name, *pair) for name, own in merged.items() for pair in own.items()]
    for name, old, new in (*done, *reading.suspected_slips):
        key = session.showing(("merge", name, old, new), (name, old, new) in done)
        st.checkbox(
            f"In {plain(name)}, {plain(old)} means {plain(new)}",
            key=key,
            on_change=toggle,
            args=(name, old, new),
        )
    few = [name for name, values in as_given(reading.table).items() if 2 < values.head(5000).nunique() <= 40]
    with st.container(horizontal=True, vertical_alignment="bottom"):
        if column := st.selectbox("Merge two labels: column", few, None, placeholder="Choose a column"):
            labels = distinct_labels(reading.table[column])
            pair = [
                st.selectbox(label, labels, None, placeholder="Choose")
                for label in ("Read this label", "as this one")
            ]
            st.button(
                "Merge", disabled=None in pair or pair[0] == pair[1], on_click=toggle, args=(column, *pair)
            )


def ask_visits(layout: VisitLayout, table: pd.DataFrame) -> None:
    with st.container(border=True):
        st.write(f"{plain(layout.sentence)} **Which visit holds the outcome?**")
        with st.container(horizontal=True, vertical_alignment="bottom"):
            start = layout.visits.index(layout.baseline) if layout.baseline else None
            baseline = st.selectbox("Baseline visit", layout.visits, start, placeholder="Choose")
            later = st.selectbox(
                "Outcome visit",
                [each for each in layout.visits if each != baseline],
                None,
                placeholder="Choose",
            )
            kinds = conflicting_columns(table, [layout.patient, layout.column])[:1]
            only = {
                name: st.selectbox(f"Rows with {plain(name)}", distinct_labels(table[name]), None) or ""
                for name in kinds
            }
            chosen = {
                ("read", "visits"): Visits(layout.patient, layout.column, baseline or "", later or "", only)
            }
            is_ready = bool(baseline and later and all(only.values()))
            st.button(
                "Use these visits",
                type="primary",
                disabled=not is_ready,
                on_click=session.answers().update,
                args=[chosen],
            )
            st.button("Keep every row", on_click=session.answers().update, args=[{"keep visits": True}])


def example() -> None:
    scene = diagram.picture(Guideline.load(EXAMPLE_GUIDELINE)).padded(8)
    st.caption("An example, from the synthetic warfarin sample")
    widgets.picture(to_svg(scene), f"An example guideline. {scene.words}")


navigation.begin("perso")
st.write("From a spreadsheet of past patients to a one-page treatment guideline, and whether to believe it.")
left, right = (st.container(), None) if session.source() else st.columns([2, 3], gap="large")
with left:
    uploader()
    samples(is_first_visit=right is not None)
if not (source := session.source()):
    with right or left:
        example()
    st.stop()

st.subheader(plain(source.name), anchor=False)
try:
    reading = state.reading()
except InputError as error:
    st.error(plain(error))
    with st.expander("How the file is read", expanded=True):
        reading_widgets.layout(source)
        st.button("Detect everything again", on_click=reading_widgets.forget, args=["read"])
    resume()
    st.stop()

st.write(plain(f"{reading.summary} {source.credit}"))
if iwpc.is_iwpc(reading.table):
    iwpc_offer()
if layout := state.open_visits():
    ask_visits(layout, reading.table)
elif state.read_options().visits:
    st.button("Choose other visits", on_click=session.answers().pop, args=[("read", "visits"), None])

with st.container(horizontal=True):
    if state.choices().still_needed:
        navigation.button_to("columns", "Next: choose the columns")
    else:
        navigation.button_to_answer()
        navigation.button_to("columns", "Review the columns", primary=False)

notes = [*reading.notes, *session.once("row notes", state.table_key(), lambda: notes_on_rows(reading.table))]
with st.expander("How the file is read", expanded=bool(reading.notes)):
    st.markdown("\n".join(f"- {plain(note)}" for note in notes) or "Nothing had to be changed.")
    ask_missing_codes(reading)
    ask_merges(reading)
    reading_widgets.layout(source)
    ask_types(list(as_given(reading.table).columns))
with st.expander("Leave out some rows", expanded=bool(session.answers().get("filters"))):
    ask_filters(reading.table)
    widgets.table(state.row_counts())
resume()

preview, contents = st.tabs(["First rows", "What each column holds"])
preview.dataframe(reading.table.head(100), hide_index=True, placeholder="")
summary = session.once("summary", state.table_key(), lambda: describe_columns(reading.table))
contents.dataframe(summary, hide_index=True)
