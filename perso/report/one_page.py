"""The guideline on one A4 page: the verdict, the diagram, the rule in words and where it came from."""

import io

import graphviz
from pypdf import PdfReader, PdfWriter, Transformation

from perso.guideline import diagram, wording
from perso.guideline.rule import Guideline

_A4_POINTS = (595, 842)
_MARGIN_POINTS = 34
_LINE_WIDTH = 125


def _row(text: str, size: int = 11, bold: bool = False) -> str:
    lines = (
        diagram.escaped(text, _LINE_WIDTH * 10 // (size + 2 * bold), '<br align="left"/>')
        + '<br align="left"/>'
    )
    return f'<tr><td align="left"><font point-size="{size}">{f"<b>{lines}</b>" if bold else lines}</font></td></tr>'


def _table(rows: list[str]) -> str:
    return f'<<table border="0" cellspacing="0" cellpadding="3">{"".join(rows)}</table>>'


def one_page_pdf(guideline: Guideline, title: str, small_print: list[str]) -> bytes:
    notes = [note for note in guideline.footnotes if note != guideline.verdict]
    above = [
        _row(title, 20, True),
        _row(wording.DISCLAIMER, 12, True),
        _row(guideline.verdict, 13),
        _row(" "),
    ]
    below = [
        _row(" "),
        _row("The rule in words", 14, True),
        *(_row(f"{number}. {sentence}") for number, sentence in enumerate(guideline.sentences(), start=1)),
        _row(" "),
        *(_row(note, bold=note == wording.EDITED or note.startswith("Clinical limit")) for note in notes),
        *(_row(line, 9) for line in small_print),
    ]
    # A graph has one label, so the tree goes in a frame that carries the other.
    tree, page = diagram.graph_of(guideline), graphviz.Digraph("page")
    page.graph_attr = tree.graph_attr | {
        "label": _table(above),
        "labelloc": "t",
        "labeljust": "l",
        "pad": "0.05",
        "margin": "0",
    }
    page.node_attr, page.edge_attr = tree.node_attr, tree.edge_attr
    with page.subgraph(
        name="cluster", graph_attr={"label": _table(below), "labelloc": "b", "penwidth": "0"}
    ) as frame:
        frame.body += tree.body
    return _on_a4(diagram.render_dot(page.source, "pdf"), title)


def _on_a4(pdf: bytes, title: str) -> bytes:
    [drawing], writer = PdfReader(io.BytesIO(pdf)).pages, PdfWriter()
    width, height = float(drawing.mediabox.width), float(drawing.mediabox.height)
    across, down = _A4_POINTS if width < 1.4 * height else _A4_POINTS[::-1]
    scale = min(1, (across - 2 * _MARGIN_POINTS) / width, (down - 2 * _MARGIN_POINTS) / height)
    placed = (
        Transformation()
        .scale(scale)
        .translate((across - width * scale) / 2, down - _MARGIN_POINTS - height * scale)
    )
    writer.add_blank_page(across, down).merge_transformed_page(drawing, placed)
    writer.add_metadata({"/Title": title})
    writer.write(output := io.BytesIO())
    return output.getvalue()
