"""Whole points for the chosen columns, after FasterRisk (Liu, Zhong, Li, Seltzer and Rudin 2022).

A total matters only up to a multiplier, so many multipliers are tried. For each, the items are rounded one at a time,
and the rest make up for each rounding. A descent then adds, removes and moves single points among all the items of
these columns, with the multiplier refitted at each move.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from perso.search.points.items import Items
from perso.search.points.selection import MOST_STEPS, Selection

_N_MULTIPLIERS, _N_BEST_STARTS = 30, 4


def whole_points(
    items: Items, products: np.ndarray, selection: Selection, item_price: float, max_points: int
) -> np.ndarray:
    """Each item's points: of the charts within one item's price of the best, that with the smallest points."""
    points = np.zeros(len(products))
    if not selection.chosen:
        return points
    columns = np.unique(items.column_of[list(selection.chosen)])
    own = np.flatnonzero(np.isin(items.column_of, columns))
    lattice = _Lattice(
        items.gram[np.ix_(own, own)],
        products[own],
        selection.slopes[own],
        items.coding_of(columns.tolist()),
        (items.column_of[own] == columns[:, None]) & ~items.is_unknown[own],
        items.is_step[own],
        item_price,
        max_points,
    )
    # A rare value may deserve more than the most points, and is then cut short so that the rest can be finer.
    largest = np.geomspace(1, 2 * max_points, _N_MULTIPLIERS)
    starts = np.unique([lattice.rounded(each) for each in largest], axis=0)
    starts = starts[np.argsort(-lattice.merits(starts), kind="stable")]
    best_of_each_size = np.unique(lattice.sizes(starts), return_index=True)[1]
    promising = np.union1d(best_of_each_size, np.arange(min(_N_BEST_STARTS, len(starts))))
    charts = np.array([lattice.descended(start) for start in starts[promising]])
    merits, sizes = lattice.merits(charts), lattice.sizes(charts)
    sizes[merits < merits.max() - item_price] = np.inf
    if merits.max() > 0:
        best = charts[np.lexsort((-merits, sizes))[0]]
        points[own] = best / np.gcd.reduce(best.astype(np.int64))
    return points


@dataclass(frozen=True, eq=False)
class _Lattice:
    gram: np.ndarray
    products: np.ndarray
    slopes: np.ndarray
    coding: np.ndarray
    known_by_column: np.ndarray  # (columns, items)
    is_step: np.ndarray
    item_price: float
    max_points: int

    @cached_property
    def _signs(self) -> np.ndarray:
        """The sign that each step must keep: its own if it was chosen, or else its column's. 0 for other items."""
        steps = self.known_by_column & self.is_step
        ways = np.sign(steps @ (self.slopes * self.gram.diagonal())) @ steps
        return np.where(self.is_step & (self.slopes != 0), np.sign(self.slopes), ways)

    @cached_property
    def _moves(self) -> np.ndarray:
        """One point more or less for an item, or one point passed to the next step."""
        single = np.eye(len(self.slopes))
        passed = (single[:-1] - single[1:])[self.is_step[:-1] & self.is_step[1:]]
        return np.vstack([single, -single, passed, -passed])

    @cached_property
    def _making_up(self) -> tuple[np.ndarray, np.ndarray]:
        """The chosen items in the order of rounding; and in row i, how the later ones make up for an error in i."""
        free = np.flatnonzero(self.slopes)
        free = free[np.argsort(self.gram.diagonal()[free], kind="stable")]
        factor = np.linalg.cholesky(np.linalg.inv(self.gram[np.ix_(free, free)])).T
        return free, factor / factor.diagonal()[:, None]

    def sizes(self, charts: np.ndarray) -> np.ndarray:
        """The most that any one bin adds or takes away."""
        return np.abs(charts @ self.coding.T).max(axis=1)

    def merits(self, charts: np.ndarray) -> np.ndarray:
        """For each row of points, what it explains less its prices; -inf if it breaks a rule."""
        is_used = (charts != 0).astype(float)
        explained = (charts @ self.products).clip(0) ** 2 / (charts @ self.gram * charts).sum(axis=1).clip(
            1e-9
        )
        is_allowed = (charts * self._signs >= 0).all(axis=1)
        is_allowed &= self.sizes(charts) <= self.max_points
        is_allowed &= (is_used @ (self.known_by_column & self.is_step).T <= MOST_STEPS).all(axis=1)
        has_known = is_used @ self.known_by_column.T > 0
        is_allowed &= (has_known | (is_used[:, ~self.known_by_column.any(axis=0)] == 0)).all(axis=1)
        return np.where(is_allowed, explained - self.item_price * is_used.sum(axis=1), -np.inf)

    def rounded(self, largest: float) -> np.ndarray:
        """Sequential rounding, of the slopes as scaled to give some bin ``largest`` points."""
        points = self.slopes * largest / np.abs(self.coding @ self.slopes).max()
        by_bin = np.zeros(len(self.coding))
        free, making_up = self._making_up
        for item, amends in zip(free.tolist(), making_up, strict=True):
            whole = round(points[item])
            if whole * self._signs[item] < 0:
                whole = 0
            while np.abs(by_bin + whole * self.coding[:, item]).max() > self.max_points:
                whole -= np.sign(whole)
            by_bin += whole * self.coding[:, item]
            points[free] += (whole - points[item]) * amends
        return np.round(points) + 0.0

    def descended(self, points: np.ndarray) -> np.ndarray:
        merit = self.merits(points[None])[0]
        while (merits := self.merits(points + self._moves)).max() > merit + 1e-6 * self.item_price:
            points, merit = points + self._moves[merits.argmax()], merits.max()
        return points
