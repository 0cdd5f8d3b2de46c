"""The ways in which an effect might differ between patients, in families whose scores are cheap to find together."""

import math
from collections.abc import Collection, Sequence
from typing import Protocol

import numpy as np

from perso.answer.effect_model import EffectModel
from perso.inference.feature_sums import Columns, Quarters
from perso.inference.thresholds import THRESHOLDS
from perso.search.codes import Codes
from perso.search.cuts import Cuts, splits_of
from perso.search.shapes import Split

# These set the work, and the test's power against each kind of difference. None can change its level.
_N_CUTS, _N_PAIRED_CUTS, _MOST_PAIRED_GROUPS, _MOST_GROUPS_WITHIN = 7, 3, 20_000, 3
FEWEST = 2 * THRESHOLDS.fewest_to_compare  # rows on each side of a feature

Side = tuple[Split, bool]


class Family(Protocol):
    columns: np.ndarray  # (features, 2); the same twice for a single column
    weights: np.ndarray  # adding up to one

    def scores(self, model: EffectModel) -> list[np.ndarray]:
        """(blocks, features), for each of the model's contrasts."""

    def sides(self, place: int) -> list[Side]:
        """The conditions of one feature. A trend has none."""


def trend_of(codes: Codes, column: int) -> np.ndarray:
    """Each row's rank among the column's values, from 0 to 1; a missing value has the mean."""
    own, n_codes = codes.codes[column], codes.missing_codes[column]
    is_known = own < n_codes
    return np.where(is_known, own, own[is_known].mean()) / n_codes


def holds(codes: Codes, sides: Sequence[Side]) -> np.ndarray:
    """One for the rows that meet every condition."""
    rows = np.ones(codes.codes.shape[1])
    for split, is_yes in sides:
        rows *= codes.says_yes(split, codes.codes[split.column]) == is_yes
    return rows


def _shared_out(columns: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """So that each column, or pair, has the same weight in all, however many features it has."""
    own = np.unique_inverse(columns[:, 0] * (columns.max(initial=0) + 1) + columns[:, 1]).inverse_indices
    totals = np.bincount(own, weights)
    return weights / totals[own] / max(len(totals), 1)


class Singles:
    """Each column's cuts, and then the trends."""

    def __init__(self, codes: Codes, columns: Collection[int], rows: np.ndarray) -> None:
        self.cuts = Cuts.of(codes, splits_of(codes, columns, _N_CUTS), rows, FEWEST)
        usable = dict.fromkeys(self.cuts.columns.tolist())
        ordered = [each for each in usable if codes.is_ordered[each] and codes.missing_codes[each] > 2]
        own = np.append(self.cuts.columns, ordered).astype(np.int64)
        self.columns = np.column_stack([own, own])
        trends = (trend_of(codes, each)[rows].astype(np.float32) for each in ordered)
        self._matrix = np.column_stack([self.cuts.matrix, *trends])
        # A cut that parts few patients from the rest has little power, and so gets little of the weight.
        evenness = self.cuts.matrix.var(axis=0)
        of_trends = np.bincount(self.cuts.columns, evenness)[ordered] / 2
        self.weights = _shared_out(self.columns, np.append(evenness, of_trends))

    def scores(self, model: EffectModel) -> list[np.ndarray]:
        return model.null.scores(Columns(self._matrix), model.contrasts)

    def sides(self, place: int) -> list[Side]:
        return [(self.cuts.splits[place], True)] if place < len(self.cuts.splits) else []


class Within:
    """Every other column's cuts, on each side of the first few cuts that were found."""

    def __init__(self, codes: Codes, singles: Singles, found: Sequence[Side], rows: np.ndarray) -> None:
        self._cuts = singles.cuts
        self._groups = [
            (split, is_yes) for split, _ in found[:_MOST_GROUPS_WITHIN] for is_yes in (True, False)
        ]
        self._members = np.array([holds(codes, [side])[rows] for side in self._groups], np.float32).reshape(
            -1, len(rows)
        )
        sizes, on_yes_side = self._members.sum(axis=1)[:, None], self._members @ self._cuts.matrix
        owners = np.array([split.column for split, _ in self._groups], dtype=np.int64)
        is_usable = (np.minimum(on_yes_side, sizes - on_yes_side) >= FEWEST) & (
            owners[:, None] != self._cuts.columns
        )
        self._kept = np.nonzero(is_usable)
        self.columns = np.column_stack([owners[self._kept[0]], self._cuts.columns[self._kept[1]]])
        shares = (on_yes_side / sizes)[self._kept]
        self.weights = _shared_out(self.columns, shares * (1 - shares))

    def scores(self, model: EffectModel) -> list[np.ndarray]:
        cuts = Columns(self._cuts.matrix)
        by_group = [model.null.scores(cuts, model.contrasts, each) for each in self._members]
        return [np.array(own)[self._kept[0], :, self._kept[1]].T for own in zip(*by_group, strict=True)]

    def sides(self, place: int) -> list[Side]:
        return [self._groups[self._kept[0][place]], (self._cuts.splits[self._kept[1][place]], True)]


class Pairs:
    """The four groups that each two cuts of different columns make."""

    def __init__(self, codes: Codes, columns: Collection[int], model: EffectModel) -> None:
        most_cuts = math.isqrt(_MOST_PAIRED_GROUPS // (2 * len(model.contrasts)))
        for n_cuts in range(_N_PAIRED_CUTS, 0, -1):
            cuts = Cuts.of(codes, splits_of(codes, columns, n_cuts), model.rows, FEWEST)
            if len(cuts.splits) <= most_cuts:
                break
        kept = np.sort(np.argsort(-cuts.matrix.var(axis=0).round(3), kind="stable")[:most_cuts])
        self._splits = [cuts.splits[each] for each in kept]
        own = cuts.columns[kept]
        self._firsts, self._seconds = np.nonzero(own[:, None] < own)
        self._quarters = Quarters(np.ascontiguousarray(cuts.matrix[:, kept]), self._firsts, self._seconds)
        self._kept = np.flatnonzero(self._quarters.totals(np.ones((1, len(model.rows))))[0] >= FEWEST)
        self.columns = np.tile(np.column_stack([own[self._firsts], own[self._seconds]]), (4, 1))[self._kept]
        self.weights = _shared_out(self.columns, np.ones(len(self.columns)))

    def scores(self, model: EffectModel) -> list[np.ndarray]:
        return [each.take(self._kept, axis=1) for each in model.null.scores(self._quarters, model.contrasts)]

    def sides(self, place: int) -> list[Side]:
        quarter, pair = divmod(int(self._kept[place]), len(self._firsts))
        first, second = self._splits[self._firsts[pair]], self._splits[self._seconds[pair]]
        return [(first, quarter in (0, 1)), (second, quarter in (0, 2))]
