"""The guideline as a picture. Graphviz lays out a tree, from the same source that the user can download."""

from collections.abc import Iterator
from dataclasses import dataclass

from perso.drawing import formats
from perso.drawing.fonts import lacking
from perso.drawing.scene import SOFT_INK, Box, Scene, paragraph, stacked
from perso.guideline import tree, wording
from perso.guideline.flowchart import End, Fork, walk
from perso.guideline.rule import Guideline
from perso.report import nodes, points_chart
from perso.report.tree_graphs import NOT_FOR_KEY, WIDTH, TreeGraphs, key_of

UNKNOWN = "• marks the arrow to follow if the answer is not known."
_LINES_IN_A_BOX = 12  # on paper, where a box cannot run over a page


@dataclass(frozen=True)
class Part:
    """What a box of the picture stands for: some groups, or some of the tree's questions."""

    words: str
    groups: tuple[int, ...] = ()  # their positions
    questions: tuple[int, ...] = ()


def charts(guideline: Guideline, number_questions: bool = False, is_paged: bool = False) -> list[Scene]:
    """Paged, none is larger than a page: a deep branch goes on in a chart of its own."""
    graphs = TreeGraphs(guideline, number_questions)
    lines = graphs.not_for()
    points = _points(graphs)
    if not is_paged:
        above = points_chart.lines_alone(graphs) if guideline.chart and not points else []
        chart = points or stacked([*above, graphs.whole().drawn.centred_in(WIDTH if above else 0)], 10)
        return [_under(lines, chart)]
    found = []
    while len(lines) > _LINES_IN_A_BOX:
        found.append(_under(lines[:_LINES_IN_A_BOX], Scene(0, 0)))
        lines = lines[_LINES_IN_A_BOX:]
    if points:
        return [*found, _under(lines, points)]
    if guideline.chart:
        first, *rest = points_chart.lines_alone(graphs, points_chart.TALLEST)
        found += [_under(lines, first), *rest]
        lines = []
    for number, (graph, path) in enumerate(graphs.paged(), start=1):
        if number == 1:
            found.append(_under(lines, graph.drawn))
        else:
            who = wording.group_text(path, guideline.columns_by_name, of_the_past=True)
            found.append(stacked([paragraph(f"Chart {number}: {who}", WIDTH, 10.5, True), graph.drawn], 6))
    return found


def _points(graphs: TreeGraphs) -> Scene | None:
    """A points chart in one piece, unless its bands must be drawn as a tree: for editing, or to fit a page."""
    if graphs.guideline.chart is None or graphs.is_for_editing:
        return None
    scene = points_chart.whole_chart(graphs)
    return scene if scene.height <= points_chart.TALLEST else None


def _under(not_for: list[str], chart: Scene) -> Scene:
    if not not_for:
        return chart
    box = nodes.not_for_box(not_for, max(chart.width, WIDTH) - 2, NOT_FOR_KEY).padded(1)
    return stacked([box.centred_in(chart.width), chart.centred_in(box.width)], 8)


def key_line(guideline: Guideline, number_questions: bool = False) -> str:
    """What a reader needs in order to follow the arrows and read the leaves."""
    sentences = []
    graphs = TreeGraphs(guideline, number_questions)
    if isinstance(graphs.flow.start, Fork) and not _points(graphs):
        sentences.append(UNKNOWN)
    leads = [
        group.effect(guideline.reference) for group in guideline.groups if nodes.lead_text(guideline, group)
    ]
    if rivals := {lead.over for lead in leads if lead}:
        other = nodes.in_words(guideline, *rivals) if len(rivals) == 1 else "the best other treatment"
        sentences.append(f"The comparison is with {other}.")
        if guideline.outcome:
            sentences.append(f"Outcome: {guideline.outcome}.")
    return " ".join(sentences)


def missing_letters(scene: Scene) -> str:
    codes = [f"U+{ord(each):04X}" for each in lacking(scene.words)]
    if not codes:
        return ""
    return (
        f"{len(codes)} letter(s), such as {codes[0]}, have no font here and show as boxes. The SVG has them."
    )


def picture(guideline: Guideline, number_questions: bool = False) -> Scene:
    """The rule and its key alone."""
    [chart] = charts(guideline, number_questions)
    width = max(chart.width, 400)
    key = paragraph(key_line(guideline, number_questions), width, colour=SOFT_INK, anchor="middle")
    return stacked([chart.centred_in(width), key], 8)


def _heading(guideline: Guideline, width: float) -> list[Scene]:
    marks = (paragraph(mark, width, 11, True) for mark in guideline.marks)
    return [paragraph(guideline.title, width, 15, True), *marks]


def _small_print(guideline: Guideline, width: float) -> Scene:
    notes = (note for note in guideline.footnotes if note not in guideline.marks)
    notice = paragraph(guideline.notice, width, bold=True)
    return stacked([notice, *(paragraph(note, width, colour=SOFT_INK) for note in notes)], 2)


def standing_alone(guideline: Guideline, is_in_our_fonts: bool = False) -> Scene:
    """With all that a reader of nothing else must know."""
    chart = picture(guideline)
    width = max(chart.width, WIDTH)
    whole = stacked(
        [*_heading(guideline, width), chart.centred_in(width), _small_print(guideline, width)], 10
    )
    if is_in_our_fonts:
        whole = stacked([whole, paragraph(missing_letters(whole), width, bold=True)], 4)
    return whole.padded(16)


def to_dot(guideline: Guideline) -> str:
    graphs = TreeGraphs(guideline)
    key = paragraph(key_line(guideline), WIDTH, colour=SOFT_INK)
    heading = [*_heading(guideline, WIDTH), _small_print(guideline, WIDTH), key]
    heading += [paragraph(sentence, WIDTH, 10.5) for sentence in guideline.chart_sentences()]
    if lines := graphs.not_for():
        heading.append(nodes.not_for_box(lines, WIDTH, NOT_FOR_KEY))
    return graphs.whole().source(part for part in heading if part.height)


def render(guideline: Guideline, file_format: str) -> bytes:
    """As "dot", "svg", "png" or "pdf"."""
    if file_format == "dot":
        return to_dot(guideline).encode()
    scene = standing_alone(guideline, file_format != "svg")
    if file_format == "pdf":
        return formats.to_pdf([scene], guideline.title or "Guideline")
    return formats.to_svg(scene) if file_format == "svg" else formats.to_png(scene)


def parts(guideline: Guideline, number_questions: bool = False) -> dict[str, Part]:
    """By the key of each box."""
    graphs, sentences = TreeGraphs(guideline, number_questions), guideline.sentences()
    asked = [path for _, path in tree.branches(guideline.root)]

    def of_groups(positions: tuple[int, ...]) -> Part:
        return Part(" ".join(sentences[position] for position in positions), positions)

    found = {NOT_FOR_KEY: of_groups(graphs.flow.left_out)} if graphs.flow.left_out else {}
    for step in walk(graphs.flow.start):
        if isinstance(step, End):
            found[key_of(step.path)] = of_groups(step.positions)
        else:
            questions = tuple(map(asked.index, step.asked_at))
            found[key_of(step.path)] = Part(graphs.question_text(step), questions=questions)
    return found


def lit(guideline: Guideline, path: tree.Path) -> list[str]:
    """The keys of the boxes and arrows on one patient's way, as far as their answers go."""
    flow = TreeGraphs(guideline).flow
    reached = {own: position for position, (_, own) in enumerate(guideline.leaves)}.get(path)
    if reached in flow.left_out:
        return [NOT_FOR_KEY]
    keys = [key_of(path[:end]) for end in range(len(path) + 1)]
    if reached is None:
        return [*keys, NOT_FOR_KEY]
    [end] = (step for step in walk(flow.start) if isinstance(step, End) and reached in step.positions)
    return list(dict.fromkeys([*keys, key_of(end.path)]))


def node_boxes(scene: Scene) -> Iterator[Box]:
    """Each node's outline, for a page to make it clickable."""
    seen = set[str | None]([None])
    for shape in scene.shapes:
        if isinstance(shape, Box) and shape.key not in seen:
            seen.add(shape.key)
            yield shape
