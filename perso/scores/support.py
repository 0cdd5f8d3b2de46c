"""Where the treatments can be compared: the kinds of patient who hardly ever got one, and arms too rare to judge.

A gap is a region, of one or two conditions, in which almost nobody got a treatment, and too many for that to be
chance. Gaps are peeled off one at a time, each the region that best explains who got the treatment. Only
covariates and treatments are looked at, never the outcome, so that finding gaps biases no estimate.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import bdtr, xlogy

from perso.cohort.encoding import Encoding, encode
from perso.cohort.observations import Observations
from perso.guideline.questions import AtMost, IsMissing, OneOf, Question, shortest_between
from perso.guideline.tree import Path
from perso.inference.thresholds import THRESHOLDS
from perso.reading.columns import Column

# "Hardly ever" is under this share, and under a quarter of the treatment's share among the rest.
HARDLY_EVER = THRESHOLDS.hardly_ever
# A gap must rule out being treated often enough or, at a sharp edge, as often as its neighbours.
_P_SINGLE, _P_DOUBLE, _P_ABRUPT = THRESHOLDS.gap
_MOST_GAPS_OF_AN_ARM, _CLEARLY_MORE = 3, 5.0
_MOST_PAIRED_SIDES, _MOST_PAIRED_ROWS = 240, 20_000


class Gap(NamedTuple):
    arm: int
    path: Path  # the answers that put a patient in it
    rows: np.ndarray  # a mask


@dataclass(frozen=True, eq=False)
class Support:
    gaps: tuple[Gap, ...]  # of the arms that are judged
    columns: dict[str, Column]
    set_aside: dict[int, str]  # by arm: "rare" or "confined"
    is_supported: np.ndarray  # (rows, arms): the arm is judged, and patients like this one got it

    @property
    def deciding_columns(self) -> set[str]:
        """Those whose labels, alone, leave some patients with one treatment, as a column recorded later may."""
        alone = (
            gap
            for gap in self.gaps
            if len(gap.path) == 1 and self.is_supported[gap.rows].sum(axis=1).max() < 2
        )
        return {gap.path[0][0].column for gap in alone if not isinstance(gap.path[0][0], AtMost)}


class _Side(NamedTuple):
    """The patients with certain codes of one column."""

    column: int
    holds: np.ndarray  # by code, with missing last
    merit: float = 0.0
    is_abrupt: bool = False


def find_support(data: Observations) -> Support:
    encoding, counts = encode(data.arranged_frame), np.bincount(data.arms)
    runner_up = np.sort(counts)[-2] if len(counts) > 1 else 0
    is_dwarfed = (counts < runner_up / 10) & (counts < THRESHOLDS.plenty_in_an_arm)
    is_rare = (counts < runner_up) & ((counts < THRESHOLDS.fewest_to_give) | is_dwarfed)
    set_aside = dict.fromkeys(np.flatnonzero(is_rare).tolist(), "rare")
    coarse = _Coarse(encoding)
    gaps = [gap for arm in np.flatnonzero(~is_rare).tolist() for gap in _gaps_of(arm, data, encoding, coarse)]
    is_supported = np.tile(~is_rare, (len(data.arms), 1))
    for gap in gaps:
        is_supported[gap.rows, gap.arm] = False
    reach = is_supported.mean(axis=0)
    for arm in np.argsort(reach, kind="stable").tolist():
        if reach[arm] < 0.5 and arm not in set_aside and (reach >= 0.5).sum() >= 2:
            set_aside[arm], is_supported[:, arm] = "confined", False
    kept = tuple(gap for gap in gaps if gap.arm not in set_aside)
    return Support(kept, {column.name: column for column in encoding.columns}, set_aside, is_supported)


def _gaps_of(arm: int, data: Observations, encoding: Encoding, coarse: "_Coarse") -> Iterator[Gap]:
    got, is_left = data.arms == arm, np.ones(len(data.arms), dtype=bool)
    for _ in range(_MOST_GAPS_OF_AN_ARM):
        share = got[is_left].mean()
        accepted = _accepted(got, is_left, share, encoding, coarse)
        found = max(
            (
                each
                for each in accepted
                if _spans_groups(_rows_of(each, encoding) & is_left, share, got, data.groups)
            ),
            key=lambda each: _merit_of(_rows_of(each, encoding), got, is_left) / 1.2 ** len(each),
            default=None,
        )
        if not found:
            return
        rows = _rows_of(found, encoding)
        yield Gap(arm, tuple(_as_answer(side, encoding) for side in found), rows)
        is_left &= ~rows


def _spans_groups(rows: np.ndarray, share: float, got: np.ndarray, groups: np.ndarray | None) -> bool:
    """Rows of one patient or site tend to share a treatment, and are then worth fewer."""
    if groups is None:
        return True
    deviations = got - got.mean()
    likeness = max((np.bincount(groups, deviations) ** 2).sum() / (deviations @ deviations), 1.0)
    worth = max(rows.sum() / likeness, len(np.unique(groups[rows])))
    return bool(
        worth > 0.8 * rows.sum() or (1 - min(2 * THRESHOLDS.often_enough, share)) ** worth < _P_SINGLE
    )


def _accepted(
    got: np.ndarray, is_left: np.ndarray, share: float, encoding: Encoding, coarse: "_Coarse"
) -> Iterator[list[_Side]]:
    def p_value(sides: list[_Side]) -> float:
        own = got[_rows_of(sides, encoding) & is_left]
        return float(bdtr(own.sum(), len(own), min(THRESHOLDS.often_enough, share / 2)))

    totals = (int(is_left.sum()), int(got[is_left].sum()))
    for column in range(len(encoding.columns)):
        side = _best_side(column, encoding, got, is_left, totals)
        if side and (side.is_abrupt or p_value([side]) < _P_SINGLE):
            yield [side]
    if pair := coarse.best_pair(got, is_left):
        for own in (0, 1):
            within = is_left & _rows_of([pair[1 - own]], encoding)
            pair[own] = _best_side(pair[own].column, encoding, got, within, totals) or pair[own]
        if _merit_of(_rows_of(pair, encoding), got, is_left) > 0 and p_value(pair) < _P_DOUBLE:
            yield pair


def _merits(sizes: np.ndarray, hits: np.ndarray, n_rows: int, n_hits: int) -> np.ndarray:
    """The log-likelihood that each region explains, or zero if its patients did not hardly ever get the arm."""

    def fit(size: np.ndarray, count: np.ndarray) -> np.ndarray:
        return xlogy(count, count) + xlogy(size - count, size - count) - xlogy(size, size)

    gain = fit(sizes, hits) + fit(n_rows - sizes, n_hits - hits) - fit(np.array(n_rows), np.array(n_hits))
    elsewhere = (n_hits - hits) / np.maximum(n_rows - sizes, 1)
    return np.where(hits < sizes * np.minimum(HARDLY_EVER, elsewhere / 4), gain, 0.0)


def _merit_of(rows: np.ndarray, got: np.ndarray, is_left: np.ndarray) -> float:
    own = got[rows & is_left]
    return float(_merits(np.array(len(own)), own.sum(), int(is_left.sum()), int(got[is_left].sum())))


def _best_side(
    column: int, encoding: Encoding, got: np.ndarray, within: np.ndarray, totals: tuple[int, int]
) -> _Side | None:
    codes, n_codes = encoding.codes[column][within], int(encoding.missing_codes[column])
    sizes, hits = (np.bincount(codes, weights, n_codes + 1) for weights in (None, got[within]))
    recorded, rest = np.arange(n_codes), totals[1] / totals[0]
    if encoding.is_ordered[column]:
        runs = [recorded, recorded[::-1]]
        runs += [np.append(n_codes, run) for run in runs if sizes[-1]]
    else:  # of many small labels, some lack any given treatment by chance
        is_low = (hits < HARDLY_EVER * sizes) & (bdtr(hits, sizes, rest) < THRESHOLDS.shown / len(sizes))
        runs = [np.flatnonzero(is_low)[np.argsort(hits[is_low] / sizes[is_low], kind="stable")]]
    best = None
    for run in filter(len, runs):
        size, count = sizes[run].cumsum(), hits[run].cumsum()
        merits = _merits(size, count, *totals)
        if run[0] == n_codes:  # a few extreme values would join the missing ones by luck
            merits[1:] -= _CLEARLY_MORE
        if merits[end := int(merits.argmax())] > (best.merit if best else 0):
            last = min(np.searchsorted(size, max(2 * size[end], size[end] + 30)), len(run) - 1)
            is_slope = encoding.is_ordered[column] and run[end] < n_codes and size[last] > size[end]
            beside = (count[last] - count[end]) / (size[last] - size[end]) if is_slope else rest
            is_abrupt = bdtr(count[end], int(size[end]), min(beside, rest)) < _P_ABRUPT
            best = _Side(column, np.isin(np.arange(n_codes + 1), run[: end + 1]), merits[end], is_abrupt)
    return best


class _Coarse:
    """Both sides of a few cuts of each column, all of whose pairs one matrix product counts."""

    def __init__(self, encoding: Encoding) -> None:
        n_rows, self._sides = encoding.codes.shape[1], list[_Side]()
        for column, n_codes in enumerate(encoding.missing_codes):
            for split in encoding.candidate_splits(column, 3):
                holds = encoding.says_yes(split, np.arange(n_codes + 1))
                self._sides += [_Side(column, holds), _Side(column, ~holds)]
        self._rows = np.arange(0, n_rows, 1 + n_rows // _MOST_PAIRED_ROWS)
        self._codes = encoding.codes[:, self._rows]

    def best_pair(self, got: np.ndarray, is_left: np.ndarray) -> list[_Side] | None:
        rows = is_left[self._rows]
        codes, own = self._codes[:, rows], got[self._rows][rows]
        if not self._sides or not own.any():
            return None
        inside = np.array([side.holds[codes[side.column]] for side in self._sides])
        shortfall = inside.sum(axis=1) * own.mean() - inside[:, own].sum(axis=1)
        kept = np.argsort(-shortfall, kind="stable")[:_MOST_PAIRED_SIDES]
        table = inside[kept].astype(np.float32)
        sizes, hits = ((part @ part.T).astype(float) for part in (table, table[:, own]))
        columns = np.array([self._sides[each].column for each in kept])
        merits = _merits(sizes, hits, len(own), int(own.sum())) * (columns[:, None] != columns)
        best = np.unravel_index(merits.argmax(), merits.shape)
        return [self._sides[kept[each]] for each in best] if merits[best] > 0 else None


def _rows_of(sides: list[_Side], encoding: Encoding) -> np.ndarray:
    return np.all([side.holds[encoding.codes[side.column]] for side in sides], axis=0)


def _as_answer(side: _Side, encoding: Encoding) -> tuple[Question, bool]:
    column, values, holds = encoding.columns[side.column], encoding.values[side.column], side.holds[:-1]
    if holds.all() or not holds.any():
        return IsMissing(column.name), not holds.any()
    # Where no value was ever missing, a future patient without one may belong to the gap.
    with_missing = bool(side.holds[-1] or not column.had_missing)
    if column.levels:
        return OneOf(
            column.name, tuple(column.levels[int(each)] for each in values[holds]), with_missing
        ), True
    cut, is_low = int(np.flatnonzero(holds != holds[0])[0]), bool(holds[0])
    return AtMost(column.name, shortest_between(values[cut - 1], values[cut]), with_missing == is_low), is_low
