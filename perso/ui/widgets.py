"""Pieces that several pages show."""

import base64
import html
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from perso.evaluation.answer import Answer
from perso.guideline.rule import Guideline
from perso.guideline.tree import Path
from perso.report import diagram as drawing
from perso.report.findings import Finding
from perso.report.sections import Section
from perso.runtime import progress
from perso.ui.text import plain

# A diagram shrinks to fit the page, but no further than this; beyond that it scrolls.
_SMALLEST_SCALE, _SCROLLING_SCALE = 0.6, 0.8
_LAPTOP_POINTS = 740


@contextmanager
def showing_progress() -> Iterator[None]:
    """Pressing Cancel reruns the page, which Streamlit does by raising from the next update of the bar."""
    place = st.empty()
    with place.container(horizontal=True, vertical_alignment="bottom"):
        bar = st.progress(0.0, "Starting")
        st.button("Cancel")

    def show(fraction: float, text: str) -> None:
        bar.progress(fraction, plain(text or "Working"))

    try:
        with progress.listening(show):
            yield
    finally:
        place.empty()


def answer(found: Answer) -> None:
    box, icon = {
        "helps": (st.success, "check_circle"),
        "one_for_all": (st.success if found.best_treatment is not None else st.info, "groups"),
        "worse": (st.error, "dangerous"),
        "cannot_tell": (st.warning, "help"),
    }[found.finding]
    lines = [f"**{plain(found.headline)}**", *map(plain, found.details), plain(" ".join(found.limits))]
    box("\n\n".join(filter(None, lines)), icon=f":material/{icon}:")


def sections(found: Iterable[Section]) -> None:
    for section in found:
        st.subheader(plain(section.title), anchor=False)
        table(section.table)
        if section.note:
            st.caption(plain(section.note))


def warnings(sentences: Iterable[str]) -> None:
    for sentence in sentences:
        finding(Finding(True, sentence))


def finding(found: Finding) -> None:
    if found.is_concern:
        st.warning(plain(found.sentence), icon=":material/warning:")
    else:
        st.markdown(plain(found.sentence))


def diagram(guideline: Guideline, highlight: Path | None = None, number_questions: bool = False) -> None:
    dot = drawing.graph_of(guideline, highlight, number_questions).source
    picture(drawing.render_dot(dot, "svg"), f"Guideline diagram. {guideline}")


def picture(svg: bytes, description: str) -> None:
    points, _ = drawing.size_of(svg)
    source = f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}"
    is_wide = _SMALLEST_SCALE * points > _LAPTOP_POINTS
    least_width = (_SCROLLING_SCALE if is_wide else _SMALLEST_SCALE) * points
    style, alt = f"max-width:100%;min-width:{least_width:.0f}pt;border-radius:6px", html.escape(description)
    if is_wide:
        st.caption("This diagram is wide: scroll it sideways to see every group.")
    st.html(f'<div style="overflow-x:auto"><img src="{source}" alt="{alt}" style="{style}"></div>')


def sentences(guideline: Guideline) -> None:
    st.markdown("\n".join(f"{number}. {plain(each)}" for number, each in enumerate(guideline.sentences(), 1)))


def table(frame: pd.DataFrame) -> None:
    st.table(frame.map(plain).rename(columns=plain), hide_index=True, border="horizontal")


def chart(figure: go.Figure) -> None:
    st.plotly_chart(figure, config={"displayModeBar": False})
