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

from perso.guideline import limits, tree, wording
from perso.guideline.rule import Guideline
from perso.reading.labels import label_of

# Paul Tol's "light" scheme, made for colour-blind readers and for black text. Beyond nine treatments
# colours repeat; a leaf always names its treatment.
PALETTE = ("#77AADD", "#EE8866", "#EEDD88", "#44BB99", "#FFAABB", "#99DDFF", "#BBCC33", "#DDDDDD", "#AAAA00")
# An answer shares its arrow's colour, so that close arrows cannot be confused.
_ANSWER_COLOURS = {True: "#005A9C", False: "#8A4500"}
_BORDERS = {
    tree.GIVE: ("solid", "2.5"),
    tree.CONSIDER: ("dashed", "1.5"),
    tree.EITHER: ("solid", "1"),
    tree.NO_ADVICE: ("dotted", "1.5"),
}
_FADED = {"color": "#CCCCCC", "fontcolor": "#999999", "fillcolor": "white"}
# A wider tree is drawn from left to right, so that it grows down the page.
_MOST_LEAVES_ACROSS = 4
_PNG_DPI = 200
_LONGEST_PNG_SIDE = 16_000
_GRAPHVIZ_LOCK, _HAS_DRAWN = threading.Lock(), threading.Event()


def escaped(text: str, width: int, line_break: str = "<br/>") -> str:
    """Wrapped text that neither an HTML label nor Graphviz's own backslash escapes can act on."""
    printable = re.sub("[\x00-\x1f\x7f\ufffe\uffff]", " ", text)
    lines = textwrap.wrap(printable, width, break_on_hyphens=False) or [" "]
    return line_break.join(html.escape(line).replace("\\", "\\\\") for line in lines)


def _label(*rows: str) -> str:
    cells = "".join(f"<tr><td>{row}</td></tr>" for row in rows)
    return f'<<table border="0" cellspacing="0" cellpadding="1">{cells}</table>>'


def _small(text: str, width: int) -> str:
    return f'<font point-size="10">{escaped(text, width)}</font>'


def _leaf_label(guideline: Guideline, position: int, width: int) -> str:
    leaf, path = guideline.leaves[position]
    advice = wording.advice_text(leaf, guideline.dose_unit) if leaf.strength else label_of(leaf.treatment)
    count = "" if leaf.patients is None else f": {wording.patients_text(leaf.patients)}"
    lines = [f"Group {position + 1}{count}"]
    if leaf.advantage:
        lines.append(f"Advantage {wording.advantage_text(leaf.advantage, guideline.is_per_100)}")
    if leaf.caution and leaf.strength in ("", tree.NO_ADVICE):
        lines.append(
            f"Thin evidence: {leaf.caution}"
            if not leaf.strength
            else leaf.caution[0].upper() + leaf.caution[1:]
        )
    alerts = [f"Clinical limit: never {label_of(each)}" for each in limits.ruled_out(path, guideline.bans)]
    return _label(
        f'<font point-size="15"><b>{escaped(advice, width * 2 // 3)}</b></font>',
        *(_small(line, width) for line in lines),
        *(f"<b>{_small(alert, width)}</b>" for alert in alerts),
    )


def _leaf_style(leaf: tree.Leaf, guideline: Guideline) -> dict[str, str]:
    """Strength shows in the border, and a leaf that favours no treatment has no treatment's colour."""
    border, width = _BORDERS.get(leaf.strength, ("dashed", "2.5") if leaf.caution else ("solid", "1"))
    colour = PALETTE[guideline.treatments.index(leaf.treatment) % len(PALETTE)]
    is_neutral = leaf.strength in (tree.EITHER, tree.NO_ADVICE)
    return {
        "style": f"filled,rounded,{border}",
        "penwidth": width,
        "fillcolor": "white" if is_neutral else colour,
    }


def _empty_graph(guideline: Guideline, across: bool) -> graphviz.Digraph:
    font = {"fontname": "Helvetica", "fontsize": "12"}
    notice = (
        "Not a validated clinical tool."
        if guideline.is_edited and not guideline.caption
        else wording.DISCLAIMER
    )
    return graphviz.Digraph(
        "guideline",
        graph_attr=font
        | {
            "rankdir": "TB" if across else "LR",
            "nodesep": "0.3" if across else "0.14",
            "ranksep": "0.35" if across else "0.2",
            "pad": "0.25",
            "bgcolor": "white",
            "ordering": "out",
            "label": _label(
                " ",
                *(f"<b>{line}</b>" for line in (*guideline.marks, notice)),
                *(_small(line, 110) for line in guideline.footnotes if line not in guideline.marks),
            ),
        },
        node_attr=font
        | {"shape": "box", "style": "filled", "fillcolor": "#F6F6F6", "color": "#555555", "margin": "0.06"},
        edge_attr=font | {"fontsize": "10.5", "arrowsize": "0.7"},
    )


def graph_of(
    guideline: Guideline, highlight: tree.Path | None = None, number_questions: bool = False
) -> graphviz.Digraph:
    """``highlight`` is one patient's answers so far; whatever is off their path fades."""
    across = guideline.get_n_leaves() <= _MOST_LEAVES_ACROSS
    graph, names, leaf_names, numbers = (
        _empty_graph(guideline, across),
        dict[tree.Path, str](),
        list[str](),
        count(1),
    )
    for node, path in tree.walk(guideline.root):
        name = names[path] = f"n{len(names)}"
        is_on_path = highlight is not None and highlight[: len(path)] == path
        emphasis = {"penwidth": "3"} if is_on_path else {} if highlight is None else _FADED
        if isinstance(node, tree.Leaf):
            style = _leaf_style(node, guideline)
            label = _leaf_label(guideline, len(leaf_names), width=32 if across else 52)
            graph.node(name, label, width="2.4" if across else "3.9", **style | emphasis)
            leaf_names.append(name)
        else:
            text = wording.question_text(node.question, guideline.columns_by_name[node.question.column])
            number = [_small(f"Question {next(numbers)}", 20)] * number_questions
            graph.node(name, _label(*number, escaped(text, 26 if across else 16)), **emphasis)
        if path:
            colours = dict.fromkeys(("color", "fontcolor"), _ANSWER_COLOURS[path[-1][1]])
            graph.edge(names[path[:-1]], name, f" {wording.answer_text(*path[-1])} ", **colours | emphasis)
    # Leaves are large, so they line up at the end rather than widen the levels of questions.
    with graph.subgraph(graph_attr={"rank": "same"}) as last:
        for name in leaf_names:
            last.node(name)
    return graph


def to_dot(guideline: Guideline) -> str:
    return graph_of(guideline).source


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
    return render_dot(to_dot(guideline), file_format)


def size_of(svg: bytes) -> tuple[int, int]:
    """Width and height, in points."""
    [(width, height)] = re.findall(rb'<svg width="(\d+)pt" height="(\d+)pt"', svg)
    return int(width), int(height)


def render_dot(dot: str, file_format: str) -> bytes:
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
