"""From a table's columns to the bins that the search sees, and from their points back to a chart's lines."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from perso.guideline.chart import Chart, Line
from perso.guideline.questions import as_kept, round_numbers_near, shortest_between
from perso.reading.columns import Column, learn_column
from perso.reading.labels import usual_event
from perso.search.points.items import Bins, Items
from perso.search.points.selection import Prices, Selector
from perso.search.points.whole_numbers import whole_points

_QUANTILES = (0, 0.02, 0.06, 0.13, 0.22, 0.35, 0.5, 0.65, 0.78, 0.87, 0.94, 0.98, 1)
_MOST_LABELS = 20  # of a column's commonest; the rest count as not known
_FEWEST_LIKE_THE_USUAL = 25
_MOST_COLUMNS = 50  # that the search weighs together


@dataclass(frozen=True, eq=False)
class Candidate:
    """A column with the finest line that it could have."""

    column: Column
    finest: Line
    bins: Bins
    positions: np.ndarray  # the mean of each known bin, in standard deviations

    def line(self, points: np.ndarray) -> Line:
        """With an entry for each run of bins, or each set of labels, that earn the same.

        A rare label that earned no points is not thereby shown to be like the usual one, so it is left unlisted.
        """
        known, unknown = points[:-1].astype(int), int(points[-1])
        if self.bins.is_ordered:
            entries = np.split(np.arange(len(known)), np.flatnonzero(np.diff(known)) + 1)
        else:
            counts = self.bins.counts[:-1]
            is_listed = (
                (known != 0) | (counts >= min(_FEWEST_LIKE_THE_USUAL, counts.max())) | (len(known) == 2)
            )
            entries = [np.flatnonzero(is_listed & (known == each)) for each in np.unique(known)[::-1]]
        line = replace(self.finest, points=tuple(int(known[own[0]]) for own in entries), unknown=unknown)
        if line.cuts:
            return replace(line, cuts=tuple(line.cuts[own[-1]] for own in entries[:-1]))
        return replace(line, labels=tuple(tuple(line.labels[each][0] for each in own) for own in entries))

    def from_no(self, points: np.ndarray, max_points: int) -> np.ndarray:
        """A yes-or-no column earns its points for yes, even where that is the usual answer."""
        labels = [label for (label,) in self.finest.labels]
        if len(labels) != 2 or (yes := usual_event(labels)) is None:
            return points
        moved = points - points[1 - labels.index(yes)]
        if not self.bins.counts[-1]:  # as on any line, what was never unknown earns nothing
            moved[-1] = 0
        return moved if np.abs(moved).max() <= max_points else points

    def points_of(self, line: Line) -> np.ndarray:
        """Each row's points on a line that was made from this one."""
        if self.finest.cuts:
            values = [*self.finest.cuts, np.inf]
        else:
            values = [self.column.value_of(label) for (label,) in self.finest.labels]
        return line.points_of(self.column, np.array([*values, np.nan]))[self.bins.codes]


def candidates_of(frame: pd.DataFrame, fewest: int) -> list[Candidate]:
    """A label that under ``fewest`` patients have gets no points of its own."""
    found = []
    for name, cells in frame.items():
        column = learn_column(name, cells)
        values = column.read(cells)
        finest = _finest_line(column, values[~np.isnan(values)], fewest)
        if len(finest.points) > 1 and not np.isnan(values).all():
            is_ordered = bool(finest.cuts) or column.kind != "category"
            bins = Bins(finest.entry_of(column, values).astype(np.int16), len(finest.points), is_ordered)
            found.append(Candidate(column, finest, bins, _positions(bins, values)))
    return found


def _positions(bins: Bins, values: np.ndarray) -> np.ndarray:
    """Wild values count only as far as the outermost quantiles."""
    is_known = bins.codes < bins.n_known
    known = values[is_known].clip(*np.quantile(values[is_known], [0.005, 0.995]))
    sums = np.bincount(bins.codes[is_known], known, bins.n_known)
    present = np.flatnonzero(bins.counts[:-1])
    means = np.interp(np.arange(bins.n_known), present, sums[present] / bins.counts[present])
    return means / (known.std() or 1.0)


def _finest_line(column: Column, known: np.ndarray, fewest: int) -> Line:
    if column.kind == "number" and not column.levels:
        cuts = tuple(as_kept(cut, True) for cut in round_cuts(known, fewest))
        return Line(column.name, (0,) * (len(cuts) + 1), cuts, is_whole=bool((known % 1 == 0).all()))
    counts = np.bincount(known.astype(np.int64), minlength=len(column.levels))
    if column.kind == "ordered":
        kept = np.arange(len(counts))
    else:
        commonest = np.argsort(-counts, kind="stable")[:_MOST_LABELS]
        kept = np.sort(commonest[counts[commonest] >= fewest])
    return Line(column.name, (0,) * len(kept), labels=tuple((column.levels[each],) for each in kept))


def round_cuts(known: np.ndarray, fewest: int) -> list[float]:
    """The roundest number near each of a few quantiles. Each is where a range begins."""
    distinct = np.unique(known)
    if len(distinct) < 2:
        return []
    marks = distinct
    if len(distinct) > len(_QUANTILES):
        marks = np.unique(np.quantile(known, _QUANTILES, method="nearest"))
    # A heap, as at zero, is set apart by a cut just above it.
    heaps = marks[:-1][[np.mean(known == mark) > _QUANTILES[3] for mark in marks[:-1]]]
    following = distinct[np.searchsorted(distinct, heaps) + 1]
    cuts = {0.0 - shortest_between(-cut, -heap) for heap, cut in zip(heaps, following, strict=True)}
    for below, mark, above in zip(marks, marks[1:], [*marks[2:], marks[-1]], strict=False):
        reach = min(mark - below, above - mark or np.inf) / 2
        is_whole = len(distinct) <= len(_QUANTILES) and mark % 1 == 0
        cuts.add(float(mark) if is_whole else _roundest(mark, mark - reach, mark + reach))
    if (known % 1 == 0).all():
        cuts = {float(np.ceil(cut)) for cut in cuts}
    below_each = {int((known < cut).sum()): cut for cut in sorted(cuts, key=lambda cut: -len(repr(cut)))}
    return [cut for count, cut in sorted(below_each.items()) if fewest <= count <= len(known) - fewest]


def _roundest(value: float, low: float, high: float) -> float:
    near = round_numbers_near(value, max(value - low, high - value))
    return next((each for each in near if low <= each <= high), float(value))


@dataclass(frozen=True, eq=False)
class Drafter:
    """Draws up charts whose total follows a target, on one set of patients."""

    candidates: Sequence[Candidate]
    weights: np.ndarray

    @classmethod
    def of(cls, candidates: Sequence[Candidate], target: np.ndarray, weights: np.ndarray | None) -> "Drafter":
        """Of very many columns, it keeps those that say most of the target alone."""
        weights = np.ones(len(target)) if weights is None else weights / weights.mean()
        if len(candidates) > _MOST_COLUMNS:
            centred = target - np.average(target, weights=weights)
            noise = np.average(centred**2, weights=weights)
            said = [each.bins.explained(centred, weights) - noise * each.bins.n_known for each in candidates]
            candidates = [candidates[place] for place in np.sort(np.argsort(said)[-_MOST_COLUMNS:])]
        return cls(candidates, weights)

    def on(self, rows: np.ndarray) -> "Drafter":
        """For some of the patients, with the same cuts."""
        candidates = [
            replace(each, bins=replace(each.bins, codes=each.bins.codes[rows])) for each in self.candidates
        ]
        return Drafter(candidates, self.weights[rows] / self.weights[rows].mean())

    def totals(self, chart: Chart) -> np.ndarray:
        by_name = {each.column.name: each for each in self.candidates}
        return np.sum([by_name[line.column].points_of(line) for line in chart.lines], axis=0)

    @cached_property
    def items(self) -> Items:
        return Items([each.bins for each in self.candidates], self.weights)

    def points(self, target: np.ndarray, prices: Prices, max_columns: int, max_points: int) -> np.ndarray:
        """For each item."""
        products = self.items.products(target)
        selection = Selector(self.items, products, prices, max_columns).best()
        return whole_points(self.items, products, selection, prices.item, max_points)

    def chart(self, points: np.ndarray, max_points: int) -> tuple[Chart, tuple[Column, ...]]:
        """With the lines that move the total most at the top."""
        by_bin = {
            place: self.candidates[place].from_no(own, max_points)
            for place, own in self.items.by_bin(points).items()
        }
        order = sorted(by_bin, key=lambda place: -by_bin[place][self.candidates[place].bins.codes].std())
        lines = tuple(self.candidates[place].line(by_bin[place]) for place in order)
        return Chart(lines), tuple(self.candidates[place].column for place in order)
