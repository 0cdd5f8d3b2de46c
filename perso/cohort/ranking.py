"""Each row's rank among a column's distinct values.

NumPy sorts several times faster than it argsorts, so each row's number rides in its value's last bits. Only
values that agree in all other bits have to be looked at again, to tell ties from those in the wrong order.
"""

import numpy as np

from perso.runtime.compiling import inlined, kernel, prefetch

_ROWS_AHEAD = 32
_MOST_MOVES_PER_ROW = 8
_LARGEST = float(np.finfo(float).max)
_GAVE_UP = _ALL_BITS = -1


def rank(values: np.ndarray, n_levels: int, ranks: np.ndarray, keys: np.ndarray) -> int:
    """The number of distinct recorded values. ``ranks`` becomes each row's place among them; missing comes last.

    ``keys`` is room for an int64 for each row, which one column after another can use.
    """
    if n_levels:  # positions among a few levels need no sorting
        levels = np.fmin(values, n_levels).astype(np.intp)
        occurs = np.bincount(levels, minlength=n_levels + 1) > 0
        ranks[:] = (np.cumsum(occurs) - 1).take(levels)
        return int(occurs[:-1].sum())
    values, alike = np.ascontiguousarray(values).view(), np.empty(len(values))
    values.flags.writeable = False  # as pandas gives most columns, so that one compiled form serves all
    row_bits = (1 << len(values).bit_length()) - 1
    _pack(values, row_bits, keys)
    keys.view(float).sort()
    if (n_distinct := _number(values, row_bits, keys, alike, ranks)) == _GAVE_UP:
        return _number(values, _ALL_BITS, values.argsort(), alike, ranks)
    return n_distinct


@kernel
def _pack(values: np.ndarray, row_bits: int, keys: np.ndarray) -> None:
    for row in range(len(values)):
        finite = np.float64(values[row] + 0.0 if values[row] < _LARGEST else _LARGEST)  # -0.0 becomes 0.0
        keys[row] = finite.view(np.int64) & ~row_bits | row


@inlined
def _is_before(one: float, other: float) -> bool:
    return (one < other) | (np.isnan(other) & ~np.isnan(one))


@inlined
def _put_in_order(values: np.ndarray, row_bits: int, keys: np.ndarray, ordered: np.ndarray) -> bool:
    """Sort keys by their rows' values, and list these. Gives up if too many are out of place."""
    n_moves = 0
    for i in range(len(keys)):
        prefetch(values, keys[min(i + _ROWS_AHEAD, len(keys) - 1)] & row_bits)
        at, key = i, keys[i]
        value = values[key & row_bits]
        while at > 0 and _is_before(value, ordered[at - 1]):
            keys[at], ordered[at] = keys[at - 1], ordered[at - 1]
            at, n_moves = at - 1, n_moves + 1
        keys[at], ordered[at] = key, value
        if n_moves > _MOST_MOVES_PER_ROW * len(keys):
            return False
    return True


@kernel
def _number(values: np.ndarray, row_bits: int, keys: np.ndarray, alike: np.ndarray, ranks: np.ndarray) -> int:
    """Give the rows their ranks, a run of keys that agree at a time. Missing values are in the last run."""
    n_distinct = end = 0
    while end < len(keys):
        start, end = end, end + 1
        prefetch(ranks, keys[min(start + _ROWS_AHEAD, len(keys) - 1)] & row_bits)
        while end < len(keys) and keys[end] | row_bits == keys[start] | row_bits:
            end += 1
        if start + 1 == end < len(keys):
            ranks[keys[start] & row_bits] = n_distinct
            n_distinct += 1
            continue
        run, previous = keys[start:end], np.nan
        if not _put_in_order(values, row_bits, run, alike):
            return _GAVE_UP
        for i in range(len(run)):
            ranks[run[i] & row_bits] = n_distinct - (alike[i] == previous)
            n_distinct += (alike[i] != previous) & ~np.isnan(alike[i])
            previous = alike[i]
    return n_distinct
