"""A tree's boxes and arrows, sized so that Graphviz's layout of them fits a page."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from perso.drawing.scene import Box, boxed, paragraph
from perso.guideline import limits, tree, wording
from perso.guideline.conditions import region_of
from perso.guideline.flowchart import Answer, End, Flowchart, Fork, Step, depth, flowchart, walk
from perso.guideline.rule import Guideline
from perso.report import nodes
from perso.report.dot import Graph, Node

WIDTH = 523.0  # of the text on an A4 page
NOT_FOR_KEY = "x"
_TALLEST, _MOST_SIDE_BY_SIDE, _MOST_ON_PAPER = 640.0, 4, 4


class _Widths(NamedTuple):
    question: float
    answer: float
    leaf: float


_ROOMY, _TIGHT = _Widths(130, 110, 200), _Widths(84, 48, 136)


def key_of(path: tree.Path) -> str:
    """A node's name: "n", then a letter for each answer on the way to it."""
    return "n" + "".join("y" if is_yes else "n" for _, is_yes in path)


@dataclass(frozen=True)
class TreeGraphs:
    guideline: Guideline
    is_for_editing: bool = False  # questions are numbered, and every group stays in its place

    @cached_property
    def flow(self) -> Flowchart:
        return flowchart(self.guideline.root, self.is_for_editing)

    def whole(self) -> Graph:
        """Down the page if it is small, and otherwise across it."""
        start = self.flow.start
        n_ends = sum(isinstance(step, End) for step in walk(start))
        if n_ends <= _MOST_SIDE_BY_SIDE:
            widths = _Widths(150, 90, (WIDTH - 18 * n_ends) / n_ends)
            graph = self._graph(start, depth(start), widths, [], runs_down=True)
            if graph.drawn.width <= WIDTH:
                return graph
        roomy = self._graph(start, depth(start), _ROOMY, [])
        if _fits(roomy):
            return roomy
        tight = self._graph(start, depth(start), _TIGHT, [])
        return tight if _fits(tight) else roomy

    def paged(self) -> Iterator[tuple[Graph, tree.Path]]:
        """Each fits a page, and comes with the way to it: a deep branch goes on in a graph of its own."""
        if _fits(whole := self.whole()):
            yield whole, ()
            return
        starts = [self.flow.start]
        for number, start in enumerate(starts):
            graph, starts[:] = self._deepest_that_fits(start, starts)
            yield graph, start.path if number else ()

    def not_for(self) -> list[str]:
        guideline = self.guideline
        lines: list[str] = []
        for path in self.flow.not_for:
            line = f"{'Or if' if lines else 'If'} {wording.group_text(path, guideline.columns_by_name)}"
            if banned := limits.ruled_out(path, guideline.bans):
                line += f" (never {guideline.kind.banned(banned, guideline.treatments)})"
            lines.append(line)
        return lines

    def question_text(self, fork: Fork) -> str:
        column = self.guideline.columns_by_name[fork.column]
        if fork.is_yes_or_no:
            return wording.question_text(fork.answers[0].given[0][0], column)
        return wording.topic_text(column)

    def _deepest_that_fits(self, start: Step, starts: list[Step]) -> tuple[Graph, list[Step]]:
        for levels in range(min(depth(start), _MOST_ON_PAPER), 0, -1):
            for widths in (_ROOMY, _TIGHT):
                more = list(starts)
                graph = self._graph(start, levels, widths, more)
                if _fits(graph):
                    return graph, more
        return graph, more

    def _graph(
        self, start: Step, levels: int, widths: _Widths, starts: list[Step], runs_down: bool = False
    ) -> Graph:
        """Questions beyond ``levels`` join ``starts``."""
        found: list[Node] = []
        leaf_width = nodes.leaf_width(self._lines.values(), min(112, widths.leaf), widths.leaf)

        def add(step: Step, level: int) -> int:
            at, key = len(found), key_of(step.path)
            if isinstance(step, End):
                found.append(self._end(step, leaf_width))
            elif level == levels:
                starts.append(step)
                words = paragraph(f"Go to chart {len(starts)}", leaf_width - 14, 11, True, anchor="middle")
                found.append(Node(boxed(words, (7, 13), Box(0, 0, key, 0, 0))))
            else:
                found.append(Node(nodes.question_box(self._numbered(step), widths.question, key)))
                for answer in step.answers:
                    child = add(answer.then, level + 1)
                    label = nodes.answer_label(self._answer_text(step, answer), widths.answer)
                    found[child] = replace(found[child], parent=at, answer=label)
            return at

        add(start, 0)
        return Graph(tuple(found), runs_down)

    @cached_property
    def _lines(self) -> dict[End, nodes.Lines]:
        ends = (step for step in walk(self.flow.start) if isinstance(step, End))
        return {end: nodes.end_lines(self.guideline, end) for end in ends}

    def _end(self, end: End, width: float) -> Node:
        guideline, key = self.guideline, key_of(end.path)
        group = guideline.groups[end.positions[0]]
        if end == self.flow.start:
            return Node(nodes.leaf_box(guideline, group, self._lines[end], 400, key, size=24))
        first, last = end.positions[0] + 1, end.positions[-1] + 1
        numbers = ",".join(str(position + 1) for position in end.positions)
        badge = nodes.badge(numbers if len(end.positions) <= 3 else f"{first}…{last}", key)
        return Node(nodes.leaf_box(guideline, group, self._lines[end], width, key), badge=badge)

    def _numbered(self, fork: Fork) -> str:
        if not self.is_for_editing:
            return self.question_text(fork)
        paths = [path for _, path in tree.branches(self.guideline.root)]
        numbers = ", ".join(f"Q{paths.index(path) + 1}" for path in fork.asked_at)
        return f"{numbers}. {self.question_text(fork)}"

    def _answer_text(self, fork: Fork, answer: Answer) -> str:
        condition = region_of(answer.given)[fork.column]
        if fork.is_yes_or_no:
            text = "Yes" if answer.given[0][1] else "No"
        else:
            text = wording.answer_text(self.guideline.columns_by_name[fork.column], condition)
        takes_unknown = condition.may_be_missing and condition.may_be_recorded
        return f"{text}•" if takes_unknown else text


def _fits(graph: Graph) -> bool:
    scene = graph.drawn
    return scene.width <= WIDTH and scene.height <= _TALLEST
