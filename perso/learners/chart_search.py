"""From an index to the best small chart that follows it, and from a chart's totals to bands."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.stats import chi2

from perso.errors import check_whole_number
from perso.guideline.chart import MAX_POINTS, Chart
from perso.inference.thresholds import THRESHOLDS
from perso.learners.chart_index import Index
from perso.learners.chart_lines import Drafter
from perso.reading.columns import Column
from perso.search.points.bands import Bands, best_bands
from perso.search.points.selection import Prices

# What a chart may give up to be simpler: an entry must add this share of the index's variance, and bands or leaves
# are dropped as long as they cost less, together, than this share of the gain from personalizing.
_SHARE_FOR_AN_ENTRY, _SHARE_FOR_FEWER_GROUPS = 0.001, 0.01


@dataclass(frozen=True)
class Size:
    max_columns: int = 8
    max_points: int = 7
    max_bands: int = 10

    def __post_init__(self) -> None:
        check_whole_number("max_columns", self.max_columns, 1, 30)
        check_whole_number("max_points", self.max_points, 1, MAX_POINTS)
        check_whole_number("max_bands", self.max_bands, 1, 30)


class Draft(NamedTuple):
    chart: Chart
    columns: tuple[Column, ...]
    totals: np.ndarray

    def turned(self) -> "Draft":
        return Draft(self.chart.negated(), self.columns, -self.totals)


def draft_of(drafter: Drafter, index: Index, size: Size, for_each_column: float = 1.0) -> Draft | None:
    """A column must explain more of the index than the noise in its own estimate would, or so many times more."""
    if not np.ptp(index.values) or not np.isfinite(index.noise):
        return None
    prices = Prices(
        column=index.noise * for_each_column,
        item=_SHARE_FOR_AN_ENTRY * len(index.values) * index.values.var(),
        turn=index.noise * chi2.isf(THRESHOLDS.shown / len(drafter.candidates), 1),
    )
    points = drafter.points(index.values, prices, size.max_columns, size.max_points)
    if not points.any():
        return None
    chart, columns = drafter.chart(points, size.max_points)
    return Draft(chart, columns, drafter.totals(chart))


def simplest_bands(totals: np.ndarray, costs: np.ndarray, fewest: int, max_bands: int) -> Bands:
    """Their arms rise with the total."""
    found, rows = best_bands(totals, costs, min(fewest, len(totals)), max_bands), np.arange(len(totals))
    return found[simplest_of([costs[rows, each.advice(totals)].sum() for each in found])]


def simplest_of(costs: Sequence[float]) -> int:
    """Given the costs of ever larger rules from one treatment for all, the first that is nearly the best."""
    enough = min(costs) + _SHARE_FOR_FEWER_GROUPS * (costs[0] - min(costs))
    return next(place for place, cost in enumerate(costs) if cost <= enough)
