"""The guideline on one A4 page: the answer, the diagram, the rule in words and where it came from."""

import io

import graphviz
from pypdf import PageObject, PdfReader, PdfWriter, Transformation

from perso.guideline import wording
from perso.guideline.rule import Guideline
from perso.report import diagram

_WIDTH, _HEIGHT, _MARGIN = 595, 842, 36  # points
_CHARACTERS_AT_ONE_POINT = 1130
_LEAST_DIAGRAM_SHARE = 0.55


def _row(text: str, size: int = 9, bold: bool = False) -> str:
    line_break = '<br align="left"/>'
    lines = (
        diagram.escaped(text, int(_CHARACTERS_AT_ONE_POINT / size / (1 + bold / 7)), line_break) + line_break
    )
    return f'<tr><td align="left"><font point-size="{size}">{f"<b>{lines}</b>" if bold else lines}</font></td></tr>'


def _drawn(graph: graphviz.Digraph) -> PageObject:
    graph.graph_attr |= {"pad": "0.05", "margin": "0"}
    return PdfReader(io.BytesIO(diagram.render_dot(graph.source, "pdf"))).pages[0]


def _text_block(rows: list[str]) -> PageObject:
    graph = graphviz.Digraph(node_attr={"shape": "plain", "fontname": "Helvetica"})
    graph.node("text", f'<<table border="0" cellspacing="0" cellpadding="2">{"".join(rows)}</table>>')
    return _drawn(graph)


def one_page_pdf(guideline: Guideline, title: str, headline: str, small_print: list[str]) -> bytes:
    notice = " ".join((*guideline.marks, wording.DISCLAIMER))
    notes = [note for note in guideline.footnotes if note not in (guideline.verdict, *guideline.marks)]
    above = [_row(title, 18, True), _row(notice, 9, True), _row(headline, 14, True)]
    above.append(_row(guideline.verdict.removeprefix(headline).strip(), 10))
    below = [
        _row("The rule in words", 12, True),
        *(_row(f"{number}. {sentence}") for number, sentence in enumerate(guideline.sentences(), start=1)),
        _row(" ", 4),
        *(_row(note, bold=note.startswith("Clinical limit")) for note in notes),
        *(_row(line, 7) for line in small_print),
    ]
    tree = diagram.graph_of(guideline)
    tree.graph_attr["label"] = ""
    return _stacked([_text_block(above), _drawn(tree), _text_block(below)], title)


def _stacked(parts: list[PageObject], title: str) -> bytes:
    """The diagram, in the middle, shrinks first; the text only when the diagram is down to its share."""
    across, down = _WIDTH - 2 * _MARGIN, _HEIGHT - 2 * _MARGIN
    (_, above), (width, height), (_, below) = (
        (float(p.mediabox.width), float(p.mediabox.height)) for p in parts
    )
    widest_text = max(float(part.mediabox.width) for part in parts[::2])
    reserved = min(height * min(1, across / width), _LEAST_DIAGRAM_SHARE * down)
    text_scale = min(1, across / widest_text, (down - reserved) / (above + below))
    tree_scale = min(1, across / width, (down - text_scale * (above + below)) / height)
    writer, top = PdfWriter(), float(_HEIGHT - _MARGIN)
    page = writer.add_blank_page(_WIDTH, _HEIGHT)
    for part, scale in zip(parts, (text_scale, tree_scale, text_scale), strict=True):
        top -= scale * float(part.mediabox.height)
        page.merge_transformed_page(part, Transformation().scale(scale).translate(_MARGIN, top))
    writer.add_metadata({"/Title": title})
    writer.write(output := io.BytesIO())
    return output.getvalue()
