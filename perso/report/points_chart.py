"""A points chart, drawn to be added up by hand: its lines, the bands of the total, and one worked patient."""

import math
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from perso.drawing.fonts import width_of
from perso.drawing.scene import RULE, SMALLEST, SOFT_INK, Box, Scene, boxed, paragraph, side_by_side, stacked
from perso.guideline import tree, wording
from perso.guideline.chart import TOTAL, UNLISTED, Line, band_text, heading, points_text, total_text
from perso.guideline.conditions import Condition, region_of
from perso.guideline.figures import figure
from perso.guideline.flowchart import End, Step
from perso.guideline.groups import Group, Level
from perso.guideline.questions import Question, answers, as_written, shortest_between
from perso.guideline.rule import Guideline
from perso.reading.columns import Column
from perso.report import nodes
from perso.report.tree_graphs import WIDTH, TreeGraphs, key_of
from perso.report.views import view_of

TALLEST = 620.0  # that still fits a page under its heading
_BANDS_WIDTH, _TOTAL_WIDTH, _GAP = 182.0, 50.0, 7.0
_BLANK_WIDTH, _NARROWEST, _LONGEST_NAME = 24.0, 33.0, 24
# With more, there is no room; the report has what is left out.
_MOST_BANDS_WITH_FIGURES = 3
_PADDING = 2.0  # each side of an entry, so that its figures do not run into the next one's
_GRID = Box(0, 0, None, 0, 0, stroke=RULE, weight=0.6)
_PALE = "#F3F4F6"


def whole_chart(graphs: TreeGraphs) -> Scene:
    """The bands stand beside the lines or below them, whichever takes less of the page."""
    whole = WIDTH - 2

    def lines(width: float) -> Scene:
        return stacked([_step("1. Add up the points", width), *_rows(graphs.guideline, width)])

    def bands(width: float, n_columns: int) -> Scene:
        own = (width - _GAP * (n_columns - 1)) / n_columns
        parts = (part for each in _bands(graphs, own) for part in _in_columns(*each, n_columns, width))
        return stacked([_step("2. Find the total", width), stacked(parts, 3)])

    beside = side_by_side([lines(whole - _GAP - _BANDS_WIDTH), bands(_BANDS_WIDTH, 1)], _GAP)
    below = stacked([lines(whole), bands(whole, 2)], -12)
    return stacked([min(beside, below, key=lambda each: each.height), _notes(graphs)], 5).padded(1)


def _in_columns(who: str, boxes: list[Scene], n_columns: int, width: float) -> Iterator[Scene]:
    yield paragraph(who, width, bold=True)
    n_rows = math.ceil(len(boxes) / n_columns)
    yield side_by_side((stacked(boxes[at : at + n_rows], 3) for at in range(0, len(boxes), n_rows)), _GAP)


def lines_alone(graphs: TreeGraphs, tallest: float = math.inf) -> list[Scene]:
    """For bands that are drawn below it as a tree. No part is taller than ``tallest``."""
    parts = [[_step("Add up the points, and take the total to the questions below", WIDTH - 2)]]
    for row in (*_rows(graphs.guideline, WIDTH - 2), stacked([Scene(0, 5), _notes(graphs)])):
        if stacked([*parts[-1], row]).height > tallest:
            parts.append([])
        parts[-1].append(row)
    return [stacked(part).padded(1) for part in parts]


def _step(text: str, width: float) -> Scene:
    return stacked([paragraph(text, width, 11, True), Scene(0, 2)])


def _rows(guideline: Guideline, width: float) -> Iterator[Scene]:
    assert guideline.chart
    lines = [(line, guideline.columns_by_name[line.column]) for line in guideline.chart.lines]
    longest = max(width_of(heading(column), SMALLEST, True) for _, column in lines)
    name_width, room = min(longest + 8, width / 4), width - _BLANK_WIDTH
    for line, column in lines:
        ways = (_name_beside(line, column, room, name_width), _name_above(line, column, room, name_width))
        row = min(ways, key=lambda each: each.height)
        yield side_by_side([row, _blank(row.height)])
    total = Scene(room, 20, tuple(paragraph("Total", 34, 11, True).at(room - 34, 3)))
    yield side_by_side([total, _blank(20, 1.6)])


def _name_beside(line: Line, column: Column, width: float, name_width: float) -> Scene:
    name = paragraph(heading(column), name_width - 6, bold=True)
    grid = _grid(line.entries(column), width - name_width, name.height + 2)
    return side_by_side([_cell(name, grid.height, 3, _PALE), grid])


def _name_above(line: Line, column: Column, width: float, name_width: float) -> Scene:
    """For a long name. The entries keep their place under those of the other lines."""
    name = paragraph(heading(column), width - 6, bold=True)
    grid = _grid(line.entries(column), width - name_width)
    ground = replace(_GRID, width=width, height=name.height + 2 + grid.height, fill=_PALE)
    return Scene(width, ground.height, (ground, *name.at(3, 1), *grid.at(name_width, name.height + 2)))


def _grid(entries: Sequence[tuple[str, int]], width: float, least_height: float = 0) -> Scene:
    rows = _entries(entries, width)
    spare = max(least_height - sum(map(_height, rows)), 0) / len(rows)
    return stacked(side_by_side(_cell(each, _height(row) + spare) for each in row) for row in rows)


def _entries(entries: Sequence[tuple[str, int]], width: float) -> list[list[Scene]]:
    """In as few rows as will break no word. Each entry has its words above its points."""
    least = [max(_NARROWEST, _longest_word(text) + 2 * _PADDING + 1) for text, _ in entries]
    n_rows = min(math.ceil(sum(least) / width), len(entries))
    while n_rows < len(entries) and any(sum(own) > width for own in np.array_split(least, n_rows)):
        n_rows += 1
    rows = []
    for places in np.array_split(range(len(entries)), n_rows):
        wanted = np.array(
            [max(width_of(entries[at][0], SMALLEST) + 2 * _PADDING + 2 - least[at], 0) for at in places]
        )
        spare = width - sum(least[at] for at in places)
        given = wanted * min(1, max(spare, 0) / (wanted.sum() or 1))
        widths = np.take(least, places) + given + (spare - given.sum()) / len(places)
        rows.append([_entry(entries[at], own - 2 * _PADDING) for at, own in zip(places, widths, strict=True)])
    return rows


def _longest_word(text: str) -> float:
    return max(width_of(word, SMALLEST) for word in text.split(" "))


def _entry(entry: tuple[str, int], width: float) -> Scene:
    text, points = entry
    number = paragraph(points_text(points), width, 11, True, anchor="middle")
    return stacked([paragraph(text, width, anchor="middle"), number], -1)


def _height(row: Sequence[Scene]) -> float:
    return max(each.height for each in row) + 2


def _cell(content: Scene, height: float, margin: float = _PADDING, fill: str = _GRID.fill) -> Scene:
    """Entries stand on the floor, so that a row's points are in line. A name is in the middle."""
    top = (height - content.height) / 2 if fill == _PALE else height - content.height - 1
    box = replace(_GRID, width=content.width + 2 * margin, height=height, fill=fill)
    return Scene(box.width, height, (box, *content.at(margin, top)))


def _blank(height: float, weight: float = 0.6) -> Scene:
    return Scene(_BLANK_WIDTH, height, (Box(0, 0, None, _BLANK_WIDTH, height, weight=weight),))


def _ends(step: Step, given: tree.Path = ()) -> Iterator[tuple[End, tree.Path]]:
    if isinstance(step, End):
        yield step, given
    else:
        for answer in step.answers:
            yield from _ends(answer.then, (*given, *answer.given))


def _by_condition(graphs: TreeGraphs) -> dict[str, list[tuple[End, Condition]]]:
    """The bands, under what else must hold for each, as for a limit."""
    found: dict[str, list[tuple[End, Condition]]] = {}
    for end, given in _ends(graphs.flow.start):
        others = tuple(each for each in given if each[0].column != TOTAL.name)
        who = wording.group_text(others, graphs.guideline.columns_by_name)
        found.setdefault(who, []).append((end, region_of(given).get(TOTAL.name, Condition())))
    return found


def _bands(graphs: TreeGraphs, width: float) -> Iterator[tuple[str, list[Scene]]]:
    """A heading, which may be empty, and the boxes under it."""
    by_condition = _by_condition(graphs)
    n_bands = sum(map(len, by_condition.values()))
    for who, bands in by_condition.items():
        boxes = [
            _band(graphs.guideline, end, band_text(totals.above, totals.at_most), width, n_bands)
            for end, totals in sorted(bands, key=lambda band: band[1].above)
        ]
        for_anyone = "For any patient:" if len(by_condition) > 1 else ""
        yield f"If {who}:" if who else for_anyone, boxes


def _band(guideline: Guideline, end: End, totals: str, width: float, n_bands: int) -> Scene:
    group = guideline.groups[end.positions[0]]
    total_width = _TOTAL_WIDTH if width <= _BANDS_WIDTH else _TOTAL_WIDTH + 12
    inner, ink = width - total_width - 12, nodes.ink_of(group)
    advice, meaning, evidence = nodes.end_lines(guideline, end)
    has_room = n_bands <= view_of(guideline.kind).most_bands_with_meanings
    rest = [meaning] if has_room or group.phrase else []
    if n_bands <= _MOST_BANDS_WITH_FIGURES:
        rest.append(evidence)
        if len(end.positions) == 1:
            rest += _level_lines(guideline, group)
    size = 11 if width_of(advice, 11, True) <= inner else SMALLEST
    words = stacked(
        [paragraph(advice, inner, size, True, ink), *(paragraph(each, inner, colour=ink) for each in rest)]
    )
    label = paragraph(totals.replace(" or ", " or\xa0"), total_width, SMALLEST, True, ink, "middle")
    height = max(words.height, label.height)
    parts = (
        Scene(each.width, height, tuple(each.at(0, (height - each.height) / 2))) for each in (label, words)
    )
    return boxed(
        side_by_side(parts, 4), (4, 2), replace(nodes.look_of(guideline, group), key=key_of(end.path))
    )


def _level_lines(guideline: Guideline, group: Group) -> Iterator[str]:
    """The outcome, and each harm, with and without the band's treatment."""
    outcomes = [(guideline.outcome or "Outcome", guideline.is_per_100, group.levels)]
    outcomes += [(each.name, each.is_per_100, each.levels) for each in group.side_effects]
    for name, is_per_100, levels in outcomes:
        if levels:
            ordered = sorted(levels, key=lambda level: guideline.treatments.index(level.treatment))
            figures = ", ".join(_level_text(guideline, level, is_per_100) for level in ordered)
            yield f"{name}, per 100: {figures}" if is_per_100 else f"{name}: {figures}"


def _level_text(guideline: Guideline, level: Level, is_per_100: bool) -> str:
    scale = 100 if is_per_100 else 1
    amount = figure(scale * level.estimate, scale * (level.high - level.low))
    return f"{amount} with {nodes.in_words(guideline, level.treatment)}"


def _notes(graphs: TreeGraphs) -> Scene:
    example = paragraph(worked_example(graphs), WIDTH - 2)
    return stacked([example, paragraph(UNLISTED, WIDTH - 2, colour=SOFT_INK)], 1)


def worked_example(graphs: TreeGraphs) -> str:
    guideline, patient = graphs.guideline, made_up_patient(graphs.guideline)
    assert guideline.chart
    columns = guideline.columns_by_name
    values = {name: columns[name].read(pd.Series([value])) for name, value in patient.items()}
    values[TOTAL.name] = guideline.chart.totals(columns, values)
    terms = []
    for line in guideline.chart.lines:
        column = columns[line.column]
        name = textwrap.shorten(heading(column), _LONGEST_NAME, placeholder="…")
        points = points_text(line.points_of(column, values[line.column])[0])
        terms.append(f"{name} {_value_text(column, patient[line.column])} ({points})")
    example = f"A made-up patient: {'; '.join(terms)}. The total is {total_text(values[TOTAL.name][0])}"

    def fits(question: Question, answer: bool) -> bool:
        name = question.column
        return name not in values or answers(question, columns[name], values[name])[0] == answer

    for end, given in _ends(graphs.flow.start):
        if all(fits(*each) for each in given):
            advice = wording.advice_text(guideline.groups[end.positions[0]], guideline.kind)
            who = wording.group_text(tuple(each for each in given if each[0].column not in values), columns)
            return f"{example}. If {who}: {advice}." if who else f"{example}. {advice}."
    return f"{example}."


def made_up_patient(guideline: Guideline) -> dict[str, object]:
    """One who gains points on some lines and loses them on others."""
    assert guideline.chart
    patient = {}
    for number, line in enumerate(guideline.chart.lines):
        usual = int(np.abs(line.points).argmin())
        entry = min(max(usual + (1, -1, 0)[number % 3], 0), len(line.points) - 1)
        patient[line.column] = _within(line, entry, guideline.columns_by_name[line.column])
    return patient


def _within(line: Line, entry: int, column: Column) -> object:
    if not line.cuts:
        label = line.labels[entry][0]
        return float(label) if column.kind == "number" else label
    cuts = [as_written(cut)[0] for cut in line.cuts]
    low, high = column.span or (cuts[0] - 1, cuts[-1] + 1)
    edges = [min(low, np.nextafter(cuts[0], -math.inf)), *cuts, max(high, cuts[-1])]
    start, end = edges[entry : entry + 2]
    third = (end - start) / 3
    near = (start, start + third) if entry == len(cuts) else (end - third * 2, end - third / 2)
    value = shortest_between(*near) if third else start
    return float(math.floor(value)) if line.is_whole else value


def _value_text(column: Column, value: object) -> str:
    if column.kind != "number":
        return str(value)
    if column.levels:
        return "yes" if value else "no"
    return wording.number_text(float(str(value))).replace("-", "−")
