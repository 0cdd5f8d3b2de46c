"""Each row's rank among a column's distinct values.

NumPy sorts several times faster than it argsorts, so each row's number rides in its value's last bits. Values
that differ in those bits alone come out in the wrong order, and are then moved into place.
"""

import numpy as np

from perso.compiling import inlined, kernel, prefetch

_ROWS_AHEAD = 32
_MOST_MOVES_PER_ROW = 8
_LARGEST = float(np.finfo(float).max)


def rank(values: np.ndarray, n_levels: int, ranks: np.ndarray, keys: np.ndarray) -> np.ndarray:
    """The distinct recorded values. ``ranks`` becomes each row's position among them; missing comes last.

    ``keys`` is room for an int64 for each row, which one column after another can use.
    """
    if n_levels:  # positions among a few levels need no sorting
        levels = np.fmin(values, n_levels).astype(np.intp)
        occurs = np.bincount(levels, minlength=n_levels + 1) > 0
        ranks[:] = (np.cumsum(occurs) - 1).take(levels)
        return np.flatnonzero(occurs[:-1]).astype(float)
    values, ordered = np.ascontiguousarray(values).view(), np.empty(len(values))
    values.flags.writeable = False  # as pandas gives most columns, so that one compiled form serves all
    row_bits = (1 << len(values).bit_length()) - 1
    _pack(values, row_bits, keys)
    keys.view(float).sort()
    if not _unpack(values, row_bits, keys, ordered):
        keys[:] = values.argsort()
        values.take(keys, out=ordered)
    n_distinct = _number(keys, ordered, ranks)
    return ordered if n_distinct == len(ordered) else ordered[:n_distinct].copy()


@kernel
def _pack(values: np.ndarray, row_bits: int, keys: np.ndarray) -> None:
    for row in range(len(values)):
        finite = np.float64(values[row] if values[row] < _LARGEST else _LARGEST)
        keys[row] = finite.view(np.int64) & ~row_bits | row


@inlined
def _is_before(one: float, other: float) -> bool:
    return (one < other) | (np.isnan(other) & ~np.isnan(one))


@kernel
def _unpack(values: np.ndarray, row_bits: int, keys: np.ndarray, ordered: np.ndarray) -> bool:
    """Turn sorted keys into rows, and list their values. Gives up if too many are out of place."""
    n_moves = 0
    for i in range(len(keys)):
        prefetch(values, keys[min(i + _ROWS_AHEAD, len(keys) - 1)] & row_bits)
        at, row = i, keys[i] & row_bits
        value = values[row]
        while at > 0 and _is_before(value, ordered[at - 1]):
            keys[at], ordered[at] = keys[at - 1], ordered[at - 1]
            at, n_moves = at - 1, n_moves + 1
        keys[at], ordered[at] = row, value
        if n_moves > _MOST_MOVES_PER_ROW * len(keys):
            return False
    return True


@kernel
def _number(rows: np.ndarray, ordered: np.ndarray, ranks: np.ndarray) -> int:
    """Give the rows their ranks, and move the distinct recorded values to the front. Returns their number."""
    n_distinct, previous = 0, np.nan
    for i in range(len(rows)):
        prefetch(ranks, rows[min(i + _ROWS_AHEAD, len(rows) - 1)])
        ordered[n_distinct] = value = ordered[i]
        ranks[rows[i]] = n_distinct - (value == previous)
        n_distinct += (value != previous) & ~np.isnan(value)
        previous = value
    return n_distinct
