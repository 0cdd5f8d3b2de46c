"""Which items a chart counts: least squares with a price on each column and each item, and few columns.

Forward selection makes a start. Then each column in turn is taken out and the selection grown again without it, for
as long as that lowers the priced error. This undoes the early choice of a column that only stood in for others.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from perso.search.points.items import Items

MOST_STEPS = 4  # in one ordered column
_DEPENDENT = 1e-7  # an item is a sum of others if they leave this share of its variance


class Prices(NamedTuple):
    """What each must take off the sum of squared errors."""

    column: float
    item: float
    turn: float  # a step against the way that its column runs


class Selection(NamedTuple):
    chosen: tuple[int, ...]
    slopes: np.ndarray  # for all the items
    merit: float  # the sum of squares explained, less the prices


@dataclass(frozen=True, eq=False)
class Selector:
    items: Items
    products: np.ndarray
    prices: Prices
    max_columns: int

    def best(self) -> Selection:
        best = self._pruned(self._grown(()))
        untried = self._columns(best.chosen)
        while untried:
            column = untried.pop()
            rest = tuple(item for item in best.chosen if self.items.column_of[item] != column)
            for barred in (column, None):
                other = self._pruned(self._grown(rest, barred))
                if other.merit > best.merit * (1 + 1e-9):
                    best, untried = other, self._columns(other.chosen)
                    break
        return best

    def _columns(self, chosen: tuple[int, ...]) -> list[int]:
        return list(dict.fromkeys(self.items.column_of[list(chosen)].tolist()))

    def _grown(self, start: tuple[int, ...], barred: int | None = None) -> tuple[int, ...]:
        """By Gram-Schmidt: ``left`` and ``spread`` are what the chosen items leave of the sums."""
        items, gram = self.items, self.items.gram
        left, spread = self.products.copy(), gram.diagonal().copy()
        basis, chosen = np.zeros((0, len(left))), list[int]()
        n_steps, ways = np.zeros(len(items.columns)), np.zeros(len(items.columns))
        is_used = np.zeros(len(items.columns), dtype=bool)
        while True:
            if len(chosen) < len(start):
                item = start[len(chosen)]
            else:
                is_new = ~is_used[items.column_of]
                is_open = (spread > _DEPENDENT * gram.diagonal() + 1e-9) & (items.column_of != barred)
                is_open &= ~(items.is_step & (n_steps[items.column_of] >= MOST_STEPS))
                # Whether a value was recorded says more of the hospital than of the patient, so it opens no line.
                is_open &= ~(is_new & (items.is_unknown | (is_used.sum() >= self.max_columns)))
                turns = items.is_step & (left * ways[items.column_of] < 0)
                prices = self.prices.item + self.prices.turn * turns + self.prices.column * is_new
                gains = np.where(is_open, left**2 / spread.clip(1e-9) - prices, 0)
                if gains[item := int(gains.argmax())] <= 0:
                    return tuple(chosen)
            column, size = items.column_of[item], np.sqrt(spread[item])
            if items.is_step[item]:
                n_steps[column] += 1
                ways[column] = ways[column] or np.sign(left[item])
            is_used[column] = True
            direction = (gram[item] - basis[:, item] @ basis) / size
            left = left - direction * left[item] / size
            spread = spread - direction**2
            basis = np.vstack([basis, direction])
            chosen.append(item)

    def _pruned(self, start: tuple[int, ...]) -> Selection:
        """Without the items that later ones have made needless."""
        items, chosen = self.items, np.array(start, dtype=np.int64)
        while len(chosen):
            inverse = np.linalg.inv(items.gram[np.ix_(chosen, chosen)])
            slopes, columns = inverse @ self.products[chosen], items.column_of[chosen]
            is_step, is_known = items.is_step[chosen], ~items.is_unknown[chosen]
            ways = np.bincount(columns, slopes * is_step * items.gram.diagonal()[chosen])
            turns = is_step & (slopes * ways[columns] < 0)
            n_known = np.bincount(columns, is_known)[columns]
            prices = self.prices.item + self.prices.turn * turns
            surplus = (
                slopes**2 / inverse.diagonal() - prices - self.prices.column * (is_known & (n_known == 1))
            )
            surplus[n_known == 0] = -np.inf
            if surplus.min() >= 0:
                everywhere = np.zeros(len(self.products))
                everywhere[chosen] = slopes
                paid = prices.sum() + self.prices.column * len(set(columns))
                return Selection(tuple(chosen.tolist()), everywhere, slopes @ self.products[chosen] - paid)
            chosen = np.delete(chosen, surplus.argmin())
        return Selection((), np.zeros(len(self.products)), 0.0)
