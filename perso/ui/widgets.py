"""Pieces that several pages show."""

import html
from collections.abc import Iterable
from functools import partial
from pathlib import Path as FilePath

import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from perso.answer.verdict import Answer
from perso.drawing.formats import to_svg
from perso.guideline.rule import Guideline
from perso.guideline.tree import Path
from perso.report import diagram as drawing
from perso.report.findings import Finding
from perso.report.sections import Section
from perso.report.web_report import as_address
from perso.ui import session
from perso.ui.text import plain

# In pixels to a point. A diagram shrinks to fit the page, but no further than the first; beyond that it scrolls.
_SMALLEST_SCALE, _LARGEST_SCALE = 0.95, 1.35
_LONG_HEADLINE = 120
_COLOURS = {"helps": "#009E73", "one_for_all": "#0072B2", "worse": "#D55E00", "cannot_tell": "#E69F00"}
_DIAGRAM_SCRIPT = (FilePath(__file__).parent / "diagram.js").read_text(encoding="utf-8")
_DIAGRAM_CSS = """
.scroller {overflow-x: auto}
.frame {position: relative; line-height: 0}
img {width: 100%}
button {position: absolute; background: none; border: 0; border-radius: 8px; cursor: pointer}
button:hover, button:focus-visible {outline: 3px solid #D55E00; outline-offset: 2px}
"""


def answer(found: Answer) -> None:
    statement(found.headline, *found.details, small=" ".join(found.limits), colour=_COLOURS[found.finding])


def statement(headline: str, *details: str, small: str = "", colour: str = "#0072B2") -> None:
    """What a page has to say first."""
    size = 1.3 if len(headline) < _LONG_HEADLINE else 1.1
    parts = [
        f'<p style="font-size:{size}rem;font-weight:700;line-height:1.25;margin:0">{html.escape(headline)}</p>'
    ]
    parts += [f'<p style="margin:0.35rem 0 0">{html.escape(each)}</p>' for each in details if each]
    if small:
        parts.append(f'<p style="margin:0.35rem 0 0;font-size:0.85rem">{html.escape(small)}</p>')
    style = f"border-left:6px solid {colour};background:{colour}1A;border-radius:6px;padding:0.7rem 1rem"
    st.html(f'<div role="status" style="{style}">{"".join(parts)}</div>')


def sections(found: Iterable[Section], made_from: object) -> None:
    for section in found:
        st.subheader(plain(section.title), anchor=False)
        if figure := section.figure:
            st.caption(plain(figure.caption))
            svg = session.once(f"figure {section.title}", made_from, partial(figure.render, "svg"))
            picture(svg, f"{section.title} {figure.caption}")
        if section.table is not None and not (section.figure and section.figure.is_enough):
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


def diagram(
    guideline: Guideline,
    highlight: Path | None = None,
    number_questions: bool = False,
    is_clickable: bool = False,
) -> drawing.Part | None:
    """The box that was just clicked, if any. ``highlight`` is one patient's answers so far."""
    scene = session.once(
        "diagram",
        (guideline, number_questions),
        lambda: drawing.picture(guideline, number_questions).padded(10),
    )
    lit = None if highlight is None else drawing.lit(guideline, highlight)
    parts = drawing.parts(guideline, number_questions) if is_clickable else {}
    buttons = [
        {
            "key": box.key,
            "name": _button_name(parts[box.key], number_questions),
            "place": [
                box.x / scene.width,
                box.y / scene.height,
                box.width / scene.width,
                box.height / scene.height,
            ],
        }
        for box in drawing.node_boxes(scene)
        if box.key in parts
    ]
    shown = {
        "source": as_address(to_svg(scene, lit)),
        "description": f"Guideline diagram. {' '.join([*guideline.chart_sentences(), *guideline.sentences()])}",
        "widths": [round(scene.width * scale) for scale in (_SMALLEST_SCALE, _LARGEST_SCALE)],
        "buttons": buttons,
    }
    component = st.components.v2.component("perso_diagram", css=_DIAGRAM_CSS, js=_DIAGRAM_SCRIPT)
    clicked = component(data=shown, key="diagram", on_clicked_change=lambda: None).clicked
    return parts.get(clicked)


def _button_name(part: drawing.Part, is_for_editing: bool) -> str:
    if part.questions:
        return f"Edit the question: {part.words}"
    return f"{'Edit the group' if is_for_editing else 'Show the evidence'}. {part.words}"


def picture(svg: bytes, description: str, width: float | None = None) -> None:
    """Given its width in points, it grows as a diagram does, and scrolls rather than shrink too far."""
    style = "max-width:100%;border-radius:6px;background:white;padding:6px"
    if width:
        style += f";width:{width * _LARGEST_SCALE:.0f}px;min-width:{width * _SMALLEST_SCALE:.0f}px"
    image = f'<img src="{as_address(svg)}" alt="{html.escape(description)}" style="{style}">'
    st.html(f'<div style="overflow-x:auto" tabindex="0">{image}</div>' if width else image)


def table(frame: pd.DataFrame) -> None:
    st.table(frame.map(plain).rename(columns=plain), hide_index=True, border="horizontal")


def chart(figure: go.Figure) -> None:
    st.plotly_chart(figure, config={"displayModeBar": False})
