"""A points chart: each of a few columns earns whole points, and a guideline's questions cut their total into bands."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from perso.guideline.groups import Group
from perso.guideline.questions import AtMost, as_written
from perso.guideline.runs import run_text
from perso.guideline.tree import Branch, Node
from perso.reading.columns import Column
from perso.reading.labels import label_of

MAX_POINTS = 99  # for one entry, even by hand
NOT_KNOWN = "not known"
UNLISTED = "Anything that is not listed counts as not known, which is 0 unless it says otherwise."


@dataclass(frozen=True)
class Total(Column):
    """The sum of a chart's points, which questions ask about as they would a column. It is never missing."""


TOTAL = Total("[total points]", "number", label="Total")


@dataclass(frozen=True)
class Line:
    """One column's points. A measurement has ``cuts``; any other column, 0/1 flags too, has ``labels``."""

    column: str
    points: tuple[int, ...]  # one for each range or each set of labels
    cuts: tuple[float, ...] = ()  # rising; a value at a cut belongs below it, as in ``AtMost``
    labels: tuple[tuple[str, ...], ...] = ()
    unknown: int = 0  # for a value that is missing, or a label that is in none of the sets
    is_whole: bool = False  # a count or the like, so that "1 to under 3" is printed as "1 to 2"

    def entry_of(self, column: Column, values: np.ndarray) -> np.ndarray:
        """Each value's place in ``points``, or the place after the last if it is not known."""
        entries = np.full(len(values), len(self.points))
        if self.cuts:
            return np.where(np.isnan(values), entries, np.searchsorted(self.cuts, values, side="left"))
        for entry, labels in enumerate(self.labels):
            entries[np.isin(values, [column.value_of(label) for label in labels])] = entry
        return entries

    def points_of(self, column: Column, values: np.ndarray) -> np.ndarray:
        """For values from ``Column.read``."""
        return np.array([*self.points, self.unknown])[self.entry_of(column, values)]

    def unlisted(self, column: Column) -> list[str]:
        """The column's labels that have no points of their own."""
        listed = {label for labels in self.labels for label in labels}
        return [] if self.cuts else [label for label in column.levels if label not in listed]

    def texts(self, column: Column) -> list[str]:
        """Who earns each of ``points``."""
        if not self.cuts:
            return [_labels_text(column, labels) for labels in self.labels]
        describe = _whole_range_text if self.is_whole else _range_text
        return list(map(describe, (-math.inf, *self.cuts), (*self.cuts, math.inf)))

    def entries(self, column: Column) -> list[tuple[str, int]]:
        """As they are printed. "Not known" is left out if it earns nothing and never came up."""
        entries = list(zip(self.texts(column), self.points, strict=True))
        if column.had_missing or self.unknown:
            entries.append((NOT_KNOWN, self.unknown))
        return entries


@dataclass(frozen=True)
class Chart:
    lines: tuple[Line, ...]

    def totals(self, columns: Mapping[str, Column], values: Mapping[str, np.ndarray]) -> np.ndarray:
        """For each row, given each line's values from ``Column.read``."""
        points = [line.points_of(columns[line.column], values[line.column]) for line in self.lines]
        return np.sum(points, axis=0)

    def negated(self) -> "Chart":
        lines = (
            replace(line, points=tuple(-each for each in line.points), unknown=-line.unknown)
            for line in self.lines
        )
        return Chart(tuple(lines))

    def sentences(self, columns: Mapping[str, Column]) -> list[str]:
        def sentence(line: Line) -> str:
            column = columns[line.column]
            entries = (f"{text}: {points_text(points)}" for text, points in line.entries(column))
            return f"  {heading(column)} — {'; '.join(entries)}"

        return [f"Add up the points. {UNLISTED}", *map(sentence, self.lines)]

    @property
    def span(self) -> tuple[int, int]:
        """The lowest total that anyone can have, and the highest."""
        every = [(*line.points, line.unknown) for line in self.lines]
        return sum(map(min, every)), sum(map(max, every))


def total_at_most(points: int) -> AtMost:
    return AtMost(TOTAL.name, float(points), None)


def banded(tops: Sequence[int], treatments: Sequence[Any]) -> Node:
    """A group for each treatment, from the lowest totals up. ``tops`` end every band but the last."""
    node: Node = Group(treatments[-1])
    for top, treatment in zip(reversed(tops), reversed(treatments[:-1]), strict=True):
        node = Branch(total_at_most(top), Group(treatment), node)
    return node


def heading(column: Column) -> str:
    return f"{column.title} ({column.unit})" if column.unit else column.title


def points_text(points: float) -> str:
    """What is added, with its sign."""
    return f"+{points:.0f}" if points > 0 else total_text(points)


def total_text(total: float) -> str:
    return str(int(total)).replace("-", "−")


def band_text(above: float, at_most: float) -> str:
    """The whole totals that are over one number and at most another, such as "1 to 3" or "4 or more"."""
    if above == -math.inf:
        return "any" if at_most == math.inf else f"{total_text(at_most)} or less"
    if at_most == math.inf:
        return f"{total_text(above + 1)} or more"
    if above + 1 == at_most:
        return total_text(at_most)
    return f"{total_text(above + 1)} to {total_text(at_most)}"


def _whole_range_text(above: float, at_most: float) -> str:
    """A value between two whole numbers, such as an age of 69½, counts as the lower."""
    if above == -math.inf:
        return _range_text(above, at_most)
    return band_text(float(np.floor(above)), float(np.floor(at_most)))


def _range_text(above: float, at_most: float) -> str:
    """In words that leave no value, however finely measured, between two ranges or in both."""
    low, includes_low = as_written(above)
    high, excludes_high = as_written(at_most)
    start, end = (label_of(each).replace("-", "−") for each in (low, high))
    if above == -math.inf:
        return f"under {end}" if excludes_high else f"{end} or less"
    if at_most == math.inf:
        return f"{start} or more" if includes_low else f"over {start}"
    start = start if includes_low else f"over {start}"
    return f"{start} to under {end}" if excludes_high else f"{start} to {end}"


def _labels_text(column: Column, labels: Sequence[str]) -> str:
    if column.kind == "number":
        return " or ".join("yes (coded 1)" if label == "1" else "no (coded 0)" for label in labels)
    return run_text(column, labels) or (" or " if len(labels) < 3 else ", ").join(labels)
