"""Changes by hand to a guideline's points chart."""

import math
from collections.abc import Mapping
from dataclasses import replace
from numbers import Real

from perso.errors import InputError, check_whole_number, quoted
from perso.guideline.chart import MAX_POINTS, NOT_KNOWN, Chart, Line, total_at_most
from perso.guideline.questions import Question, as_kept, as_written
from perso.reading.columns import Column


def with_points(
    chart: Chart | None, columns: Mapping[str, Column], column: str, entry: int | str, points: int
) -> Chart:
    line = _line_of(chart, column)
    points = check_whole_number("points", points, -MAX_POINTS, MAX_POINTS)
    texts = [*line.texts(columns[column]), NOT_KNOWN]
    if isinstance(entry, str) and entry not in texts:
        raise InputError(f"“{column}” has no entry “{entry}”. It has {quoted(texts, 20)}.")
    place = (
        texts.index(entry)
        if isinstance(entry, str)
        else check_whole_number("entry", entry, 1, len(texts)) - 1
    )
    every = [*line.points, line.unknown]
    every[place] = int(points)
    return _with_line(chart, replace(line, points=tuple(every[:-1]), unknown=every[-1]))


def with_cut(chart: Chart | None, column: str, cut: int, value: float) -> Chart:
    line = _line_of(chart, column)
    if not line.cuts:
        raise InputError(f"“{column}” holds labels, so it has no cuts.")
    if not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"A cut must be a number, not {value!r}.")
    cuts, place = list(line.cuts), check_whole_number("cut", cut, 1, len(line.cuts)) - 1
    cuts[place] = as_kept(value, as_written(cuts[place])[1])
    if cuts != sorted(set(cuts)):
        raise InputError(f"The cuts of “{column}” must rise, so this one must lie between its neighbours.")
    return _with_line(chart, replace(line, cuts=tuple(cuts), is_whole=line.is_whole and value % 1 == 0))


def without_line(chart: Chart | None, column: str) -> Chart:
    chart, line = _required(chart), _line_of(chart, column)
    if len(chart.lines) == 1:
        raise InputError(
            "This is the chart's only line. For one treatment for all, remove its bands instead."
        )
    return Chart(tuple(each for each in chart.lines if each is not line))


def below(chart: Chart | None, start: int) -> Question:
    """Whether the total is under a number."""
    lowest, highest = _required(chart).span
    return total_at_most(check_whole_number("start", start, lowest + 1, highest) - 1)


def _required(chart: Chart | None) -> Chart:
    if chart is None:
        raise InputError("This guideline is not a points chart, so it has no points.")
    return chart


def _line_of(chart: Chart | None, column: str) -> Line:
    lines = {line.column: line for line in _required(chart).lines}
    if column not in lines:
        raise InputError(f"The chart has no line for “{column}”. It has {quoted(lines, 20)}.")
    return lines[column]


def _with_line(chart: Chart | None, line: Line) -> Chart:
    return Chart(tuple(line if each.column == line.column else each for each in _required(chart).lines))
