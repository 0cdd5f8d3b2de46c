"""The guideline as a Graphviz picture."""

import html
import os
import re
import textwrap
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count

import graphviz
import pygraphviz

from perso.cohort.columns import label_of
from perso.guideline import tree, wording
from perso.guideline.rule import Guideline

# Paul Tol's "light" scheme, made for colour-blind readers and for black text. Beyond nine treatments
# colours repeat; a leaf always names its treatment.
PALETTE = ("#77AADD", "#EE8866", "#EEDD88", "#44BB99", "#FFAABB", "#99DDFF", "#BBCC33", "#DDDDDD", "#AAAA00")
# An answer shares its arrow's colour, so that close arrows cannot be confused.
_ANSWER_COLOURS = {True: "#005A9C", False: "#8A4500"}
# A wider tree is drawn from left to right, so that it grows down the page.
_MOST_LEAVES_ACROSS = 4
_PNG_DPI = 200
_LONGEST_PNG_SIDE = 16_000
_GRAPHVIZ_LOCK, _HAS_DRAWN = threading.Lock(), threading.Event()


def _text(text: str, width: int) -> str:
    """Wrapped text that neither an HTML label nor Graphviz's own backslash escapes can act on."""
    printable = re.sub("[\x00-\x1f\x7f\ufffe\uffff]", " ", text)
    lines = textwrap.wrap(printable, width, break_on_hyphens=False) or [" "]
    return "<br/>".join(html.escape(line).replace("\\", "\\\\") for line in lines)


def _label(*rows: str) -> str:
    cells = "".join(f"<tr><td>{row}</td></tr>" for row in rows)
    return f'<<table border="0" cellspacing="0" cellpadding="1">{cells}</table>>'


def _small(text: str, width: int) -> str:
    return f'<font point-size="10">{_text(text, width)}</font>'


def _leaf_label(leaf: tree.Leaf, number: int, guideline: Guideline, width: int) -> str:
    lines = [f"Group {number}: {wording.patients_text(leaf.patients)}"]
    if leaf.received:
        lines[0] += ", who got"
        lines.append(wording.received_text(leaf, guideline.treatments))
    if leaf.advantage:
        lines.append(f"Advantage {wording.advantage_text(leaf.advantage, guideline.is_per_100)}")
    rows = [f'<font point-size="14"><b>{_text(label_of(leaf.treatment), width * 2 // 3)}</b></font>']
    rows += [_small(line, width) for line in lines]
    if leaf.caution:
        rows.append(f"<b>{_small(f'Thin evidence: {leaf.caution}', width)}</b>")
    return _label(*rows)


def to_dot(guideline: Guideline) -> str:
    across = guideline.get_n_leaves() <= _MOST_LEAVES_ACROSS
    footer = [_small(line, 90) for line in guideline.caption]
    font = {"fontname": "Helvetica", "fontsize": "12"}
    graph = graphviz.Digraph(
        "guideline",
        graph_attr=font
        | {
            "rankdir": "TB" if across else "LR",
            "nodesep": "0.3" if across else "0.14",
            "ranksep": "0.35" if across else "0.2",
            "pad": "0.25",
            "bgcolor": "white",
            "ordering": "out",
            "label": _label(" ", f"<b>{wording.DISCLAIMER}</b>", *footer),
        },
        node_attr=font
        | {"shape": "box", "style": "filled", "fillcolor": "#F6F6F6", "color": "#555555", "margin": "0.06"},
        edge_attr=font | {"fontsize": "10.5", "arrowsize": "0.7"},
    )
    names = (f"n{number}" for number in count())
    columns, groups = guideline.columns_by_name, count(1)
    leaf_names: list[str] = []

    def draw(node: tree.Node) -> str:
        name = next(names)
        if isinstance(node, tree.Leaf):
            colour = PALETTE[guideline.treatments.index(node.treatment) % len(PALETTE)]
            label = _leaf_label(node, next(groups), guideline, width=32 if across else 58)
            border = (
                {"style": "filled,rounded,dashed", "penwidth": "2.5"}
                if node.caution
                else {"style": "filled,rounded"}
            )
            graph.node(name, label, fillcolor=colour, width="2.4" if across else "4.3", **border)
            leaf_names.append(name)
            return name
        question = node.question
        graph.node(
            name,
            _label(_text(wording.question_text(question, columns[question.column]), 26 if across else 16)),
        )
        for child, yes in ((node.yes, True), (node.no, False)):
            answer, colour = wording.answer_text(question, yes), _ANSWER_COLOURS[yes]
            graph.edge(name, draw(child), label=f" {answer} ", color=colour, fontcolor=colour)
        return name

    draw(guideline.root)
    # Leaves are large, so they line up at the end rather than widen the levels of questions.
    with graph.subgraph(graph_attr={"rank": "same"}) as last:
        for name in leaf_names:
            last.node(name)
    return graph.source


@contextmanager
def _without_fontconfig_chatter() -> Iterator[None]:
    """On first use the bundled Fontconfig warns, from C, about a newer system's harmless settings."""
    if _HAS_DRAWN.is_set():
        yield
        return
    _HAS_DRAWN.set()
    standard_error, nowhere = os.dup(2), os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, 2)
    try:
        yield
    finally:
        os.dup2(standard_error, 2)
        os.close(standard_error)
        os.close(nowhere)


def render(guideline: Guideline, file_format: str) -> bytes:
    """The picture as "dot", "svg", "png" or "pdf"."""
    dot = to_dot(guideline)
    if file_format == "dot":
        return dot.encode()
    # Graphviz keeps global state, and the dashboard serves each user in a thread.
    with _GRAPHVIZ_LOCK:
        graph = pygraphviz.AGraph(string=dot)
        if file_format == "png":
            graph.graph_attr.update(dpi=_PNG_DPI, size=_LONGEST_PNG_SIDE / _PNG_DPI)
        with _without_fontconfig_chatter():
            picture: bytes = graph.draw(format=file_format, prog="dot")
        graph.close()
    return picture
