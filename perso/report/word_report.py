"""The report as a Word file, in Word's own styles so that a committee can edit it."""

import io
from collections.abc import Iterable
from typing import Any

import docx
import pandas as pd
from docx.shared import Mm, Pt, RGBColor

from perso.drawing.fonts import one_line
from perso.drawing.scene import Scene
from perso.report.figures import Figure
from perso.report.web_report import Report

_TEXT_WIDTH = 504  # points


def to_docx(report: Report) -> bytes:
    document, guideline = _blank(report.guideline.title), report.guideline

    def add(texts: Iterable[str], style: str | None = None, bold: bool = False) -> None:
        for text in filter(None, texts):
            document.add_paragraph(style=style).add_run(one_line(text)).bold = bold or None

    add([guideline.title], "Title")
    add([report.for_whom])
    add([*guideline.marks, guideline.notice], bold=True)
    add([report.headline], "Heading 1")
    add(report.details)
    add(["Cautions"] if report.cautions else [], "Heading 2")
    add(report.cautions, "List Bullet")
    for section in report.sections:
        add([section.title], "Heading 2")
        if section.figure:
            _add_figure(document, section.figure)
        if section.table is not None:
            _add_table(document, section.table)
        add([section.note], "Caption")
    for title, texts, style in (
        ("The rule in words", [*guideline.chart_sentences(), *guideline.sentences()], "List Number"),
        ("Assumptions", report.assumptions, "List Bullet"),
        ("Methods, for a manuscript", [report.methods], None),
        ("Settings and data", [" ".join(guideline.caption)], None),
    ):
        add([title], "Heading 2")
        add(texts, style)
    _add_table(document, report.record)
    document.save(content := io.BytesIO())
    return content.getvalue()


def _blank(title: str) -> Any:
    document: Any = docx.Document()
    page, about = document.sections[0], document.core_properties
    page.page_width, page.page_height = Mm(210), Mm(297)
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Mm(16)
    about.title, about.author, about.comments = one_line(title)[:200], "", ""
    document.styles["Normal"].font.name, document.styles["Normal"].font.size = "Calibri", Pt(10.5)
    caption = document.styles["Caption"]
    caption.font.bold, caption.font.color.rgb, caption.paragraph_format.space_before = (
        False,
        RGBColor(74, 74, 74),
        Pt(4),
    )
    return document


def _add_figure(document: Any, figure: Figure) -> None:
    document.add_paragraph(one_line(figure.caption), "Caption").paragraph_format.keep_with_next = True
    width = min(figure.content.width, _TEXT_WIDTH) if isinstance(figure.content, Scene) else _TEXT_WIDTH
    picture = document.add_picture(io.BytesIO(figure.render("png")), width=Pt(width))
    picture._inline.docPr.set("descr", one_line(figure.caption))  # python-docx has no other way to its text


def _add_table(document: Any, frame: pd.DataFrame) -> None:
    table = document.add_table(0, frame.shape[1], "Light List Accent 1")
    for number, row in enumerate((frame.columns, *frame.itertuples(index=False))):
        for cell, text in zip(table.add_row().cells, row, strict=True):
            run = cell.paragraphs[0].add_run(one_line(str(text)))
            run.font.size, run.bold = Pt(9.5), not number
