"""The best split of one column.

Rows with the same code are pooled, the pools are put in order, and one sweep tries every cut:

    pools    [3] [7] | [8] [12] [15]    [missing]
             -- yes -> <---- no -----    either side
"""

from typing import NamedTuple

import numpy as np

from perso.runtime.compiling import inlined, kernel, prefetch
from perso.search.codes import MOST_LEVELS_FOR_PAIRS
from perso.search.kernels.lanes import GROUP, load_group, store
from perso.search.kernels.leaf import LeafRule, effect_cost, leaf_cost
from perso.search.shapes import NO_CODE

# Rows of the small table of running totals.
ALL, MISSING, YES, _YES_WITH_MISSING, _NO = range(5)
_ROWS_AHEAD = 24


class Scratch(NamedTuple):
    pools: np.ndarray
    pool_codes: np.ndarray
    keys: np.ndarray
    tally: np.ndarray
    totals: np.ndarray


def new_scratch(n_rows: int, width: int) -> Scratch:
    """Made outside the kernel, because NumPy asks for huge pages and a sort scatters over many small ones."""
    return Scratch(
        np.empty((n_rows + 1, width)),
        np.empty(n_rows + 1, dtype=np.int64),
        np.empty((2, n_rows), dtype=np.int64),
        np.empty(2048, dtype=np.int64),
        np.zeros((5, width)),
    )


@inlined
def add_totals(
    target: np.ndarray, row: int, left: np.ndarray, left_row: int, right: np.ndarray, right_row: int
) -> None:
    width = target.shape[1]
    for at in range(0, width, GROUP):
        total = load_group(left, left_row * width + at) + load_group(right, right_row * width + at)
        store(target, row * width + at, total)


@inlined
def copy_totals(target: np.ndarray, row: int, source: np.ndarray, source_row: int) -> None:
    width = target.shape[1]
    for at in range(0, width, GROUP):
        store(target, row * width + at, load_group(source, source_row * width + at))


@inlined
def _split_cost(totals: np.ndarray, yes: int, rule: LeafRule) -> float:
    width = totals.shape[1]
    for at in range(0, width, GROUP):
        store(
            totals,
            _NO * width + at,
            load_group(totals, ALL * width + at) - load_group(totals, yes * width + at),
        )
    if rule.by_effect:
        return effect_cost(totals, yes, rule) + effect_cost(totals, _NO, rule)
    return leaf_cost(totals, yes, rule) + leaf_cost(totals, _NO, rule)


@kernel
def _sort_by_code(keys: np.ndarray, size: int, n_codes: int, tally: np.ndarray) -> int:
    """Radix sort of ``keys[0]`` on the upper 32 bits. Returns the row of ``keys`` that holds the result."""
    code_bits = int(np.log2(n_codes)) + 1
    n_passes = -(-code_bits // min(11, int(np.log2(size)) + 1))
    digit_bits = -(-code_bits // n_passes)
    mask = (1 << digit_bits) - 1
    for turn in range(n_passes):
        source, shift = turn % 2, 32 + turn * digit_bits
        tally[: mask + 1] = 0
        for i in range(size):
            tally[keys[source, i] >> shift & mask] += 1
        start = 0
        for digit in range(mask + 1):
            start, tally[digit] = start + tally[digit], start
        for i in range(size):
            digit = keys[source, i] >> shift & mask
            keys[1 - source, tally[digit]] = keys[source, i]
            tally[digit] += 1
    return n_passes % 2


@kernel
def pool_rows(
    codes: np.ndarray,
    n_codes: int,
    rows: np.ndarray,
    stats: np.ndarray,
    pools: np.ndarray,
    pool_codes: np.ndarray,
    keys: np.ndarray,
    tally: np.ndarray,
) -> int:
    """Total the statistics of each code that occurs, in order. Returns the number of pools."""
    n_pools = 0
    if n_codes <= min(len(rows), len(tally)):
        pools[:n_codes] = 0.0
        tally[:n_codes] = 0
        for row in rows:
            add_totals(pools, codes[row], pools, codes[row], stats, row)
            tally[codes[row]] = 1
        for code in range(n_codes):
            copy_totals(pools, n_pools, pools, code)
            pool_codes[n_pools] = code
            n_pools += tally[code]
        return n_pools
    for i, row in enumerate(rows):
        keys[0, i] = np.int64(codes[row]) << 32 | row
    ordered = _sort_by_code(keys, len(rows), n_codes, tally)
    previous = NO_CODE
    for i in range(len(rows)):
        ahead = (keys[ordered, min(i + _ROWS_AHEAD, len(rows) - 1)] & 0xFFFFFFFF) * stats.shape[1]
        prefetch(stats, ahead)
        prefetch(stats, ahead + stats.shape[1] - 1)
        code, row = keys[ordered, i] >> 32, keys[ordered, i] & 0xFFFFFFFF
        if code == previous:
            add_totals(pools, n_pools - 1, pools, n_pools - 1, stats, row)
        else:
            copy_totals(pools, n_pools, stats, row)
            pool_codes[n_pools] = previous = code
            n_pools += 1
    return n_pools


@inlined
def try_both_ways(
    totals: np.ndarray, has_missing: bool, rule: LeafRule, tolerance: float
) -> tuple[float, bool]:
    cost = _split_cost(totals, YES, rule)
    if has_missing:
        add_totals(totals, _YES_WITH_MISSING, totals, YES, totals, MISSING)
        other = _split_cost(totals, _YES_WITH_MISSING, rule)
        if other < cost - tolerance:
            return other, True
    return cost, False


@kernel
def best_split(
    pools: np.ndarray,
    pool_codes: np.ndarray,
    n_pools: int,
    missing_code: int,
    is_ordered: bool,
    totals: np.ndarray,
    rule: LeafRule,
    tolerance: float,
    best: float,
) -> tuple[float, int, int, bool]:
    """The first split of one column that beats ``best`` and is not itself beaten."""
    first, second, missing_is_yes = NO_CODE, NO_CODE, False
    has_missing = pool_codes[n_pools - 1] == missing_code
    n_recorded = n_pools - has_missing
    if has_missing:
        copy_totals(totals, MISSING, pools, n_recorded)
    if is_ordered:
        totals[YES] = 0.0
        for pool in range(n_recorded - 1):
            add_totals(totals, YES, totals, YES, pools, pool)
            cost, with_missing = try_both_ways(totals, has_missing, rule, tolerance)
            if cost < best - tolerance:
                best, first, second, missing_is_yes = (
                    cost,
                    pool_codes[pool],
                    pool_codes[pool + 1],
                    with_missing,
                )
    elif n_recorded > 1:
        for gap in range(n_recorded if n_recorded > 3 and missing_code <= MOST_LEVELS_FOR_PAIRS else 1):
            for pool in range(n_recorded - gap):
                copy_totals(totals, YES, pools, pool)
                if gap:
                    add_totals(totals, YES, totals, YES, pools, pool + gap)
                cost, with_missing = try_both_ways(totals, has_missing, rule, tolerance)
                if cost < best - tolerance:
                    best, first, second = cost, pool_codes[pool], pool_codes[pool + gap]
                    missing_is_yes = with_missing
    if has_missing:
        cost = _split_cost(totals, MISSING, rule)
        if cost < best - tolerance:
            best, first, second, missing_is_yes = cost, NO_CODE, NO_CODE, True
    return best, first, second, missing_is_yes
