"""The guideline as a flowchart: across the page if it is small, and otherwise down it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count

from perso.drawing import formats
from perso.drawing.fonts import lacking, width_of
from perso.drawing.scene import (
    INK,
    SMALLEST,
    SOFT_INK,
    Box,
    Line,
    Scene,
    Shape,
    Text,
    boxed,
    paragraph,
    stacked,
)
from perso.guideline import tree, wording
from perso.guideline.groups import Group
from perso.guideline.questions import IsMissing
from perso.guideline.rule import Guideline
from perso.reading.labels import are_codes, label_of
from perso.report import nodes
from perso.report.dot import to_dot

WIDTH = 523.0  # of the text on an A4 page
_DEEPEST, _QUESTION_WIDTH, _ARROW = 3, 92.0, 31.0
_ROW_GAP, _COLUMN_GAP, _LEVEL_GAP = 5.0, 14.0, 30.0
UNKNOWN = "• marks the arrow to follow if the answer is not known."


def key_of(path: tree.Path) -> str:
    """A node's name: "n", then a letter for each answer on the way to it."""
    return "n" + "".join("y" if is_yes else "n" for _, is_yes in path)


def charts(guideline: Guideline, number_questions: bool = False, is_paged: bool = False) -> list[Scene]:
    """Paged, none is wider than a page: a deep branch goes on in a chart of its own."""
    drawer = _Drawer(guideline, number_questions)
    if isinstance(guideline.root, Group):
        return [nodes.leaf_box(guideline, guideline.root, (), 400, key_of(()), size=24).padded(2)]
    across = drawer.across() if guideline.get_n_leaves() <= 4 else None
    if across and across.width <= WIDTH:
        return [across]
    found: list[Scene] = []
    pending: list[tuple[tree.Node, tree.Path]] = [(guideline.root, ())]
    for root, path in pending:
        chart = drawer.down(root, path, _DEEPEST if is_paged else tree_depth(root), pending)
        who = wording.group_text(path, guideline.columns_by_name, of_the_past=True)
        found.append(
            stacked([paragraph(f"Chart {len(found) + 1}: {who}" * bool(path), WIDTH, 10.5, True), chart], 6)
        )
    return found


def tree_depth(root: tree.Node) -> int:
    return max(len(path) for _, path in tree.leaves(root))


def key_line(guideline: Guideline) -> str:
    """What a reader needs in order to follow the arrows and read the leaves."""
    has_lead = any(nodes.lead_text(guideline, leaf) for leaf in guideline.groups)
    rivals = {leaf.advantage.over for leaf in guideline.groups if leaf.advantage}
    other = _in_words(guideline, rivals.pop()) if len(rivals) == 1 else "the next best treatment"
    lead = f"Differences{f' in {guideline.outcome}' * bool(guideline.outcome)} are against {other}."
    return " ".join([UNKNOWN] * (guideline.get_n_leaves() > 1) + [lead] * has_lead)


def _in_words(guideline: Guideline, treatment: object) -> str:
    """A bare code would be misread: "against 0" sounds like zero."""
    label = label_of(treatment)
    if not are_codes(list(map(label_of, guideline.treatments))):
        return label
    return dict(guideline.meanings).get(label) or f"treatment {label}"


def missing_letters(scene: Scene) -> str:
    codes = [f"U+{ord(each):04X}" for each in lacking(scene.words)]
    return (
        f"{len(codes)} letter(s), such as {codes[0]}, have no font here and show as boxes. The SVG has them."
        if codes
        else ""
    )


def picture(guideline: Guideline, number_questions: bool = False) -> Scene:
    """The flowchart and its key alone."""
    [chart] = charts(guideline, number_questions)
    width = max(chart.width, 400)
    return stacked(
        [chart.centred_in(width), paragraph(key_line(guideline), width, colour=SOFT_INK, anchor="middle")], 8
    )


def standing_alone(guideline: Guideline, is_in_our_fonts: bool = False) -> Scene:
    """With all that a reader of nothing else must know."""
    chart = picture(guideline)
    width = max(chart.width, WIDTH)
    above = [
        paragraph(guideline.title, width, 15, True),
        *(paragraph(mark, width, 11, True) for mark in guideline.marks),
    ]
    notes = [
        paragraph(note, width, colour=SOFT_INK) for note in guideline.footnotes if note not in guideline.marks
    ]
    whole = stacked(
        [
            *above,
            chart.centred_in(width),
            stacked([paragraph(guideline.notice, width, bold=True), *notes], 2),
        ],
        10,
    )
    return stacked([whole, paragraph(missing_letters(whole) * is_in_our_fonts, width, bold=True)], 4).padded(
        16
    )


def render(guideline: Guideline, file_format: str) -> bytes:
    """As "dot", "svg", "png" or "pdf"."""
    if file_format == "dot":
        return to_dot(guideline).encode()
    scene = standing_alone(guideline, file_format != "svg")
    if file_format == "pdf":
        return formats.to_pdf([scene], guideline.title or "Guideline")
    return formats.to_svg(scene) if file_format == "svg" else formats.to_png(scene)


@dataclass(frozen=True)
class _Drawer:
    guideline: Guideline
    number_questions: bool

    def across(self) -> Scene:
        """Questions above, and the leaves in one row."""
        n_leaves, root = self.guideline.get_n_leaves(), self.guideline.root
        width = nodes.leaf_width(self.guideline, 112, (WIDTH - 14 - (n_leaves - 1) * _COLUMN_GAP) / n_leaves)
        boxes = {path: self._box(node, path, width, 150) for node, path in tree.walk(root)}
        tops = [0.0]
        for level in range(tree_depth(root)):
            tops.append(
                tops[-1]
                + _LEVEL_GAP
                + max(boxes[path].height for _, path in tree.branches(root) if len(path) == level)
            )
        shapes, places = list[Shape](), count()

        def place(node: tree.Node, path: tree.Path) -> tuple[float, float]:
            """The middle of its top edge."""
            box = boxes[path]
            if isinstance(node, Group):
                x, y = 4 + next(places) * (width + _COLUMN_GAP) + width / 2, tops[-1]
            else:
                ends = [
                    place(side, (*path, (node.question, is_yes)))
                    for side, is_yes in ((node.yes, True), (node.no, False))
                ]
                x, y = (ends[0][0] + ends[1][0]) / 2, tops[len(path)]
                bottom, turn = y + box.height, tops[len(path) + 1] - _LEVEL_GAP + 9
                for (end_x, end_y), is_yes in zip(ends, (True, False), strict=True):
                    key, steps = (
                        key_of((*path, (node.question, is_yes))),
                        ((0, turn - bottom), (end_x - x, turn - bottom), (end_x - x, end_y - bottom - 1)),
                    )
                    shapes.extend(
                        [Line(x, bottom, key, steps), Line(end_x - 3, end_y - 6, key, ((3, 5), (6, 0)))]
                    )
                    shapes.append(Text(end_x + 5, turn + 12, key, self._answer(node, is_yes), bold=True))
            shapes.extend(box.at(x - box.width / 2, y))
            return x, y

        place(root, ())
        height = tops[-1] + max(boxes[path].height for _, path in self.guideline.leaves)
        return _fitted(shapes, height + 2)

    def down(
        self, root: tree.Node, start: tree.Path, depth: int, pending: list[tuple[tree.Node, tree.Path]]
    ) -> Scene:
        """Questions on the left, and the leaves in one column. Branches beyond ``depth`` join ``pending``."""
        depth = min(depth, tree_depth(root))
        question_width = _QUESTION_WIDTH if depth > 2 else 130
        step, shapes, bottom = question_width + _ARROW, list[Shape](), [2.0]
        width = nodes.leaf_width(self.guideline, 140, max(WIDTH - 12 - depth * step, 142))

        def place(node: tree.Node, path: tree.Path) -> tuple[float, float]:
            """The middle of its left edge."""
            level = len(path) - len(start)
            if isinstance(node, Group) or level == depth:
                if isinstance(node, tree.Branch):
                    pending.append((node, path))
                    words = paragraph(f"Go to chart {len(pending)}", width - 14, 11, True, anchor="middle")
                    box = boxed(words, (7, 13), Box(0, 0, key_of(path), 0, 0))
                else:
                    box = self._box(node, path, width, question_width)
                x, y = depth * step, bottom[0] + box.height / 2
                bottom[0] += box.height + _ROW_GAP
            else:
                box, x, first = self._box(node, path, width, question_width), level * step, bottom[0]
                ends = [
                    place(side, (*path, (node.question, is_yes)))
                    for side, is_yes in ((node.yes, True), (node.no, False))
                ]
                y = max((ends[0][1] + ends[1][1]) / 2, first + box.height / 2)
                bottom[0] = max(bottom[0], y + box.height / 2 + _ROW_GAP)
                for (end_x, end_y), is_yes in zip(ends, (True, False), strict=True):
                    key, middle = key_of((*path, (node.question, is_yes))), x + box.width / 2
                    label = self._answer(node, is_yes)
                    shapes.extend(
                        [
                            Line(middle, y, key, ((0, end_y - y), (end_x - middle - 1, end_y - y))),
                            Line(end_x - 6, end_y - 3, key, ((5, 3), (0, 6))),
                        ]
                    )
                    left = middle + 4 if abs(end_y - y) > box.height / 2 + 13 else x + box.width + 2
                    shapes.append(Text(left, end_y - 4, key, label, bold=True))
            shapes.extend(box.at(x, y - box.height / 2))
            return x, y

        place(root, start)
        return _fitted(shapes, bottom[0])

    def _box(self, node: tree.Node, path: tree.Path, leaf_width: float, question_width: float) -> Scene:
        key = key_of(path)
        if isinstance(node, tree.Branch):
            text = wording.question_text(node.question, self.guideline.columns_by_name[node.question.column])
            place = [own for _, own in tree.branches(self.guideline.root)].index(path) + 1
            return nodes.question_box(f"Q{place}. " * self.number_questions + text, question_width, key)
        box = nodes.leaf_box(self.guideline, node, path, leaf_width, key)
        number = str([own for _, own in self.guideline.leaves].index(path) + 1)
        wide = width_of(number, SMALLEST, True) + 6
        badge = Box(box.width - wide / 2, box.height / 2 - 6, key, wide, 12.5, INK, INK, 0.5, (), 6)
        return replace(
            box,
            shapes=(
                *box.shapes,
                badge,
                Text(badge.x + wide / 2, badge.y + 9.8, key, number, SMALLEST, True, "#FFFFFF", "middle"),
            ),
        )

    @staticmethod
    def _answer(branch: tree.Branch, is_yes: bool) -> str:
        takes_unknown = branch.question.missing_is_yes == is_yes and not isinstance(
            branch.question, IsMissing
        )
        return ("Yes" if is_yes else "No") + "•" * takes_unknown


def _fitted(shapes: list[Shape], height: float) -> Scene:
    boxes = [shape for shape in shapes if isinstance(shape, Box)]
    left, right = min(box.x for box in boxes) - 1, max(box.x + box.width for box in boxes) + 1
    return Scene(right - left, height + 2, tuple(Scene(0, 0, tuple(shapes)).at(-left, 2)))


def node_boxes(scene: Scene) -> Iterator[Box]:
    """Each node's outline, for a page to make it clickable."""
    seen = set[str | None]([None])
    for shape in scene.shapes:
        if isinstance(shape, Box) and shape.key not in seen:
            seen.add(shape.key)
            yield shape
