"""The guideline as Graphviz source, for those who would restyle it."""

import html
import textwrap

import graphviz

from perso.drawing.fonts import one_line
from perso.guideline import tree, wording
from perso.guideline.groups import GIVE, Group
from perso.guideline.rule import Guideline
from perso.report import nodes


def _label(*lines: str, width: int) -> str:
    """The first line is bold. Neither an HTML label nor Graphviz's own backslash escapes can act on the text."""
    texts = [
        "<br/>".join(
            html.escape(part).replace("\\", "\\\\")
            for part in textwrap.wrap(one_line(line), width, break_on_hyphens=False)
        )
        for line in lines
        if line.strip()
    ]
    rows = "".join(f"<tr><td>{text if at else f'<b>{text}</b>'}</td></tr>" for at, text in enumerate(texts))
    return f'<<table border="0" cellspacing="0" cellpadding="1">{rows}</table>>'


def to_dot(guideline: Guideline) -> str:
    font, names = {"fontname": "Helvetica"}, dict[tree.Path, str]()
    graph = graphviz.Digraph(
        "guideline",
        graph_attr=font
        | {"ordering": "out", "label": _label(guideline.notice, *guideline.footnotes, width=110)},
        node_attr=font | {"shape": "box", "style": "filled", "fillcolor": "#F3F4F6"},
        edge_attr=font,
    )
    for node, path in tree.walk(guideline.root):
        name = names[path] = f"n{len(names)}"
        if isinstance(node, Group):
            style = "filled,rounded" + ",dashed" * (node.strength != GIVE and bool(node.caution))
            label = _label(*nodes.leaf_lines(guideline, node, path), width=40)
            graph.node(name, label, style=style, fillcolor=nodes.colour_of(guideline, node.treatment))
        else:
            graph.node(
                name,
                _label(
                    wording.question_text(node.question, guideline.columns_by_name[node.question.column]),
                    width=26,
                ),
            )
        if path:
            graph.edge(names[path[:-1]], name, f" {wording.answer_text(*path[-1])} ")
    return graph.source
