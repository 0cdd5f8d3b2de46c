"""A node's statistics in coarse bins of every column, which rows can enter and leave.

Each treatment's rows are kept in two halves, below and above its mean. The lower half tells how far a sum
can dip inside a bin, whatever the order of the bin's rows. Sums are exact, so leaving undoes entering.
"""

from typing import NamedTuple

import numpy as np

from perso.runtime.compiling import inlined, kernel, prefetch
from perso.search.kernels.lanes import LANES, load_pair, store
from perso.search.kernels.leaf import LeafRule
from perso.search.kernels.sweep import ALL

BELOW, ABOVE = 0, 1
SUM, COUNT = 0, 1
_GIVEN = -1  # in place of a treatment: the one that each row got
_ROWS_PER_BATCH = 16_384
_BINS_PER_ROOT = 2


class Histograms(NamedTuple):
    cells: np.ndarray  # (columns, treatments, half, bins, SUM or COUNT); the last bin holds missing values
    lowest: np.ndarray  # each column's least code
    spans: np.ndarray  # its number of codes from there; none for a category with more labels than bins
    missing_codes: np.ndarray
    centres: np.ndarray  # what divides each treatment's halves
    n_bins: int


@inlined
def is_coarse(histograms: Histograms, column: int) -> bool:
    """Otherwise each code has a bin of its own."""
    return histograms.spans[column] > histograms.n_bins


@inlined
def centre_of(totals: np.ndarray, arm: int, rule: LeafRule) -> float:
    """The treatment's mean outcome in the node. Scores are summed rather than averaged, so they dip below zero."""
    return totals[ALL, 2 * arm] / max(totals[ALL, 2 * arm + 1], 1.0) if rule.is_impurity else 0.0


@kernel
def empty_histograms(
    codes: np.ndarray,
    missing_codes: np.ndarray,
    is_ordered: np.ndarray,
    start: int,
    end: int,
    totals: np.ndarray,
    rule: LeafRule,
) -> Histograms:
    """Bins that span the codes of the rows from ``start`` to ``end``, whose totals are row ALL of ``totals``.

    Cuts differ by chance as the square root of the rows, so a bound's slack, one bin's rows, may grow as fast.
    """
    n_bins = LANES * (1 + int(_BINS_PER_ROOT * np.sqrt(end - start)) // LANES)
    centres = np.empty(rule.n_arms)
    for arm in range(rule.n_arms):
        centres[arm] = centre_of(totals, arm, rule)
    lowest, spans = np.zeros((2, len(codes)), dtype=np.int64)
    for column in range(len(codes)):
        own, missing_code = codes[column, start:end], np.int32(missing_codes[column])
        low, high = missing_code, np.int32(0)
        for i in range(len(own)):
            low, high = min(low, own[i]), max(high, np.int32(0) if own[i] == missing_code else own[i])
        span = max(int(high) - int(low) + 1, 1)
        lowest[column], spans[column] = low, span if is_ordered[column] or span <= n_bins else 0
    cells = np.zeros((len(codes), len(centres), 2, n_bins + 1, 2))
    return Histograms(cells, lowest, spans, missing_codes, centres, n_bins)


@kernel
def to_bins(codes: np.ndarray, histograms: Histograms, column: int) -> None:
    """Replace one column's codes with their bins, in an arithmetic narrow enough to vectorize.

    Coarse bins narrow towards both ends, where a few rows move a side's mean the most.
    """
    lowest, missing_code = np.int32(histograms.lowest[column]), np.int32(histograms.missing_codes[column])
    missing_bin = np.int32(histograms.n_bins)
    if not is_coarse(histograms, column):
        for i in range(len(codes)):
            codes[i] = missing_bin if codes[i] == missing_code else np.int32(codes[i] - lowest)
        return
    scale, top = np.float32(2 / histograms.spans[column]), np.float32(histograms.n_bins - 0.01)
    one, two, quarter = np.float32(1), np.float32(2), top / np.float32(4)
    for i in range(len(codes)):
        along = np.float32(np.int32(codes[i] - lowest)) * scale
        inward = max(min(along, two - along), np.float32(0))
        stretched = quarter * (inward + np.sqrt(inward))
        position = np.int32(stretched if along < one else top - stretched)
        codes[i] = missing_bin if codes[i] == missing_code else position


@inlined
def bins_of(
    bins: np.ndarray, histograms: Histograms, column: int, codes: np.ndarray, rows: np.ndarray
) -> None:
    own = codes[column]
    for i in range(len(rows)):
        bins[i] = own[np.uint64(rows[i])]
    to_bins(bins[: len(rows)], histograms, column)


@kernel
def _by_half(
    rows: np.ndarray, stats: np.ndarray, centres: np.ndarray, scored_arm: int, sign: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The rows in order of treatment and half, each one's (sum, count), and where each half starts."""
    halves, starts = np.empty(len(rows), dtype=np.int64), np.zeros(2 * len(centres) + 2, dtype=np.int64)
    for i, row in enumerate(rows):
        arm = max(scored_arm, 0)
        for each in range(len(centres) if scored_arm == _GIVEN else 0):
            arm += each * (stats[row, 2 * each + COUNT] > 0)
        halves[i] = 2 * arm + (stats[row, 2 * arm + SUM] >= centres[arm] * stats[row, 2 * arm + COUNT])
        starts[halves[i] + 2] += 1
    for half in range(2, len(starts)):
        starts[half] += starts[half - 1]
    ordered, addends = np.empty_like(rows), np.empty((len(rows), 2))
    for i, row in enumerate(rows):
        at, arm = starts[halves[i] + 1], halves[i] // 2
        starts[halves[i] + 1] += 1
        ordered[at] = row
        addends[at, SUM], addends[at, COUNT] = sign * stats[row, 2 * arm], sign * stats[row, 2 * arm + 1]
    return ordered, addends, starts


@kernel
def add_rows(
    histograms: Histograms,
    codes: np.ndarray,
    stats: np.ndarray,
    rows: np.ndarray,
    rule: LeafRule,
    sign: float,
) -> None:
    """A batch of rows is added one column and one half at a time, while those bins are in the nearest cache.

    Meanwhile the next column's codes and the next half's bins are fetched, in the order in which they lie.
    """
    bins, width = np.empty(min(len(rows), _ROWS_PER_BATCH), dtype=np.int32), 2 * (histograms.n_bins + 1)
    for start in range(0, len(rows), _ROWS_PER_BATCH):
        batch = rows[start : start + _ROWS_PER_BATCH]
        # A raw outcome belongs to the treatment given, but a row has a score under each.
        for arm in range(_GIVEN, 0) if rule.is_impurity else range(rule.n_arms):
            ordered, addends, starts = _by_half(batch, stats, histograms.centres, arm, sign)
            next_half, n_halves = (1, 2 * rule.n_arms) if arm == _GIVEN else (2 * arm + 1, 2)
            pace = n_halves * width * _ROWS_PER_BATCH // len(batch)
            for column in range(len(codes)):
                if not histograms.spans[column]:
                    continue
                bins_of(bins, histograms, column, codes, ordered)
                table, next_column = histograms.cells[column], (column + 1) * codes.shape[1]
                for half in range(2 * rule.n_arms):
                    for i in range(np.uint64(starts[half]), np.uint64(starts[half + 1])):
                        prefetch(codes, next_column + batch[i])
                        prefetch(table, next_half * width + np.int64(i) * pace // _ROWS_PER_BATCH)
                        at = half * width + 2 * bins[i]
                        store(table, at, load_pair(table, at) + load_pair(addends, 2 * np.int64(i)))


@inlined
def add_bins(target: np.ndarray, row: int, table: np.ndarray, start: int, end: int) -> bool:
    """Add a range of one column's bins to a row of totals. Returns whether that row then holds anything."""
    half, width, is_held = 2 * table.shape[2], target.shape[1], False
    for arm in range(len(table)):
        total = load_pair(target, row * width + 2 * arm)
        for at in range(2 * (arm * half + start), 2 * (arm * half + end), 2):
            total = total + (load_pair(table, at) + load_pair(table, at + half))
        store(target, row * width + 2 * arm, total)
        is_held |= (target[row, 2 * arm + SUM] != 0) | (target[row, 2 * arm + COUNT] != 0)
    return is_held
