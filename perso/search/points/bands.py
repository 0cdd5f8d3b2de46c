"""The best bands of a total, each with a later treatment than the one below, by dynamic programming."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np


class Bands(NamedTuple):
    tops: tuple[int, ...]  # the highest total of each band but the last
    arms: tuple[int, ...]

    def band_of(self, totals: np.ndarray) -> np.ndarray:
        return np.searchsorted(self.tops, totals)

    def advice(self, totals: np.ndarray) -> np.ndarray:
        return np.array(self.arms)[self.band_of(totals)]

    def with_arms(self, arms: Sequence[int]) -> "Bands":
        """Neighbours that then have the same arm become one band."""
        ends = np.flatnonzero(np.diff(arms)).tolist()
        return Bands(tuple(self.tops[end] for end in ends), tuple(int(arms[end]) for end in (*ends, -1)))

    def turned(self) -> "Bands":
        """For the totals with their signs changed."""
        return Bands(tuple(-top - 1 for top in reversed(self.tops)), self.arms[::-1])


def best_bands(totals: np.ndarray, costs: np.ndarray, fewest: int, max_bands: int) -> list[Bands]:
    """The cheapest with exactly 1, 2, ... bands, as far as there are any.

    ``costs`` are (rows, arms), and no band has under ``fewest`` rows.
    """
    values, places = np.unique_inverse(totals)

    def between(matrix: np.ndarray) -> np.ndarray:
        """[start, end, arm]: the sum over the totals from one up to another."""
        sums = np.column_stack([np.bincount(places, column) for column in matrix.T])
        running = np.vstack([np.zeros(matrix.shape[1]), sums.cumsum(axis=0)])
        return running[None] - running[:, None]

    spans = np.where(between(np.ones((len(totals), 1))) >= max(fewest, 1), between(costs), np.inf)
    tables, found = [spans[0]], []  # tables[k][end, arm]: k + 1 bands up to a total, the last with this arm
    for _ in range(max_bands):
        if not np.isfinite(tables[-1][-1]).any():
            break
        found.append(_traced(tables, spans, values))
        tables.append((_before(tables[-1])[:, None] + spans).min(axis=0))
    return found


def _before(table: np.ndarray) -> np.ndarray:
    """[end, arm]: the least cost with any earlier arm."""
    return np.column_stack([np.full(len(table), np.inf), np.minimum.accumulate(table, axis=1)[:, :-1]])


def _traced(tables: list[np.ndarray], spans: np.ndarray, values: np.ndarray) -> Bands:
    end, arms, tops = len(values), [int(tables[-1][-1].argmin())], []
    for table in reversed(tables[:-1]):
        end = int((_before(table)[:, arms[-1]] + spans[:, end, arms[-1]]).argmin())
        tops.append(int(values[end - 1] + values[end] - 1) // 2)
        arms.append(int(table[end, : arms[-1]].argmin()))
    return Bands(tuple(reversed(tops)), tuple(reversed(arms)))
