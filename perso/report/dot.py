"""A diagram as Graphviz source, and as the picture that Graphviz lays out from that source."""

import html
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from perso.drawing.graphs import Point, laid_out
from perso.drawing.scene import INK, SOFT_INK, Box, Line, Scene, Shape, Text

_FONT = 'fontname="DejaVu Sans,Verdana,sans-serif"'
_ANSWER_MARGIN = 5
_NOTHING = Scene(0, 0)


@dataclass(frozen=True)
class Node:
    box: Scene  # its outline first, and then its words
    parent: int | None = None
    answer: Scene = _NOTHING  # on the arrow from its parent
    badge: Scene | None = None

    @property
    def outline(self) -> Box:
        first = self.box.shapes[0]
        assert isinstance(first, Box)
        return first


@dataclass(frozen=True)
class Graph:
    nodes: tuple[Node, ...]  # parents first
    runs_down: bool  # or else from left to right

    def source(self, heading: Iterable[Scene] = ()) -> str:
        """Every size is fixed, so that any Graphviz on any machine lays it out alike.

        An answer is a node within its arrow. As an edge's label it could lie between two arrows, and be misread.
        """
        gaps = "nodesep=0.19, ranksep=0.2" if self.runs_down else "rankdir=LR, nodesep=0.07, ranksep=0.2"
        way_in, way_out = ("n", "s") if self.runs_down else ("w", "e")
        lines = [
            f"graph [{_FONT}, {gaps}, ordering=out, labelloc=t, label={_table(map(_heading_cell, heading))}]",
            f"node [{_FONT}, shape=box, fixedsize=true, margin=0]",
            f'edge [color="{SOFT_INK}", arrowhead=vee, arrowsize=0.6, headport={way_in}]',
        ]
        for at, node in enumerate(self.nodes):
            lines.append(f"n{at} [{_node_attributes(node)}]")
            if node.parent is not None:
                size = _size(node.answer.width + _ANSWER_MARGIN, node.answer.height + 2)
                lines.append(f"a{at} [label={_table([_cell(node.answer)])}, {size}, penwidth=0]")
                lines.append(f"n{node.parent} -> a{at} [arrowhead=none]")
                lines.append(f"a{at} -> n{at} [tailport={way_out}, weight=9]")
        lines += [f"{{rank=same; {' '.join(names)}}}" for names in self._ranks()]
        return "digraph guideline {\n" + "".join(f"  {line}\n" for line in lines) + "}\n"

    def _ranks(self) -> list[list[str]]:
        """Answers line up by how many came before them, and all the advice lines up at the end."""
        levels, parents = [0], {node.parent for node in self.nodes}
        for node in self.nodes[1:]:
            levels.append(levels[node.parent or 0] + 1)
        answers = [
            [f"a{at}" for at, own in enumerate(levels) if own == level] for level in range(1, max(levels) + 1)
        ]
        return [*answers, [f"n{at}" for at in range(len(self.nodes)) if at not in parents]]

    @cached_property
    def drawn(self) -> Scene:
        layout = laid_out(self.source())
        arrows: list[Shape] = []
        placed: list[tuple[Scene, float, float]] = []
        for at, node in enumerate(self.nodes):
            x, y = layout.middles[f"n{at}"]
            placed.append((node.box, x, y))
            if node.badge and self.runs_down:
                placed.append((node.badge, x, y + node.box.height / 2 + 4))
            elif node.badge:
                placed.append((node.badge, x + node.box.width / 2 + node.badge.width / 2 - 5, y))
            if node.parent is not None:
                key, arrow = node.outline.key, layout.edges[f"n{at}"]
                arrows += [
                    _line_through(layout.edges[f"a{at}"], key),
                    _line_through(arrow, key),
                    _tip(arrow, key),
                ]
                words = tuple(replace(shape, key=key) for shape in node.answer.shapes)
                placed.append((replace(node.answer, shapes=words), *layout.middles[f"a{at}"]))
        left = min(x - part.width / 2 for part, x, _ in placed)
        top = min(y - part.height / 2 for part, _, y in placed)
        width = max(x + part.width / 2 for part, x, _ in placed) - left
        height = max(y + part.height / 2 for part, _, y in placed) - top
        shapes = (
            shape for part, x, y in placed for shape in part.at(x - part.width / 2, y - part.height / 2)
        )
        return Scene(width, height, tuple(Scene(0, 0, (*arrows, *shapes)).at(-left, -top))).padded(2)


def _line_through(points: Sequence[Point], key: str | None) -> Line:
    start_x, start_y = points[0]
    return Line(start_x, start_y, key, tuple((x - start_x, y - start_y) for x, y in points[1:]))


def _tip(arrow: Sequence[Point], key: str | None) -> Line:
    (base_x, base_y), (x, y) = arrow[-2:]
    back = math.atan2(base_y - y, base_x - x)
    one, other = ((x + 5.5 * math.cos(back + turn), y + 5.5 * math.sin(back + turn)) for turn in (-0.5, 0.5))
    return _line_through([one, (x, y), other], key)


def _size(width: float, height: float) -> str:
    return f"width={width / 72:.3f}, height={height / 72:.3f}"


def _node_attributes(node: Node) -> str:
    outline, styles = node.outline, ["filled"]
    if outline.radius > 2:
        styles.append("rounded")
    if outline.dashes:
        styles.append("dashed" if outline.dashes[0] > 2 else "dotted")
    attributes = (
        f"label={_table([_cell(node.box)])}, {_size(outline.width, outline.height)}, "
        f'style="{",".join(styles)}", fillcolor="{outline.fill}", color="{outline.stroke}", penwidth={outline.weight}'
    )
    if node.badge:
        return f"{attributes}, xlabel={_badge(node.badge)}"
    return attributes


def _table(cells: Iterable[str], more: str = "") -> str:
    rows = "".join(f"<tr>{cell}</tr>" for cell in cells) or "<tr><td></td></tr>"
    return f'<<table border="0" cellspacing="0" cellpadding="0"{more}>{rows}</table>>'


def _badge(badge: Scene) -> str:
    return _table([_cell(badge)], f' bgcolor="{INK}"')


def _heading_cell(words: Scene) -> str:
    is_boxed = any(isinstance(shape, Box) for shape in words.shapes)
    return _cell(words, ' border="1" cellpadding="5"' if is_boxed else ' cellpadding="3"')


def _cell(words: Scene, more: str = "") -> str:
    lines = (_line(shape) for shape in words.shapes if isinstance(shape, Text) and shape.text.strip())
    return f"<td{more}>{'<br/>'.join(lines)}</td>"


def _line(text: Text) -> str:
    """Neither markup nor Graphviz's own backslash escapes can act on the words."""
    words = html.escape(text.text).replace("\\", "\\\\")
    if text.bold:
        words = f"<b>{words}</b>"
    return f'<font point-size="{math.floor(text.size)}" color="{text.colour}">{words}</font>'
