"""A node's best split, with only the promising bins sorted.

Cuts at the bins' edges are priced exactly. A bin whose bound is above the best of them cannot hold the best
cut, so it joins the next pool whole. What is left goes through the usual sweep, in the usual order:

    bins     [ ruled out ] [ ruled out ] [ 41 47 44 ] [ ruled out ]
    pools    [ . . . . . . . . . . . . . . 41] [44] [47]
"""

import numpy as np

from perso.runtime.compiling import inlined, kernel
from perso.search.kernels.bounds import COUNTS, SUMS, fill_lines, lower_bounds, new_lines
from perso.search.kernels.histograms import Histograms, add_bins, bins_of, is_coarse, to_bins
from perso.search.kernels.leaf import LeafRule
from perso.search.kernels.nodes import COLUMN, FIRST, MISSING_IS_YES, SECOND
from perso.search.kernels.sweep import MISSING, YES, Scratch, best_split, pool_rows, try_both_ways

# The sweep keeps the first of splits that tie within the tolerance, so near ties must all reach it.
_NEAR_TIE = 1000


@kernel
def bound_bins(histograms: Histograms, totals: np.ndarray, rule: LeafRule) -> tuple[np.ndarray, float]:
    """The bounds of every coarse column's bins, and the least cost of a cut at an edge."""
    n_bins, lines, reached = histograms.n_bins, new_lines(rule.n_arms, histograms.n_bins), np.inf
    bounds = np.full((len(histograms.spans), n_bins), np.inf)
    for column in range(len(bounds)):
        if not is_coarse(histograms, column):
            continue
        table, own = histograms.cells[column], bounds[column]
        fill_lines(lines, table, n_bins, histograms.centres, totals, rule)
        totals[MISSING] = 0.0
        lower_bounds(own, lines, n_bins, totals, MISSING, rule)
        has_missing = add_bins(totals, MISSING, table, n_bins, n_bins + 1)
        if has_missing:
            lower_bounds(own, lines, n_bins, totals, MISSING, rule)
        for left in range(n_bins - 1):
            if max(own[left], own[left + 1]) < reached:
                for arm in range(rule.n_arms):
                    totals[YES, 2 * arm] = lines[3 * arm + SUMS, left + 1]
                    totals[YES, 2 * arm + 1] = lines[3 * arm + COUNTS, left + 1]
                reached = min(reached, try_both_ways(totals, has_missing, rule, 0.0)[0])
    return bounds, reached


@inlined
def _pool_bin(scratch: Scratch, n_pools: int, table: np.ndarray, position: int, code: int) -> int:
    scratch.pools[n_pools], scratch.pool_codes[n_pools] = 0.0, code
    return n_pools + add_bins(scratch.pools, n_pools, table, position, position + 1)


@kernel
def _rows_in(
    is_promising: np.ndarray,
    histograms: Histograms,
    column: int,
    codes: np.ndarray,
    rows: np.ndarray,
    bins: np.ndarray,
    found: np.ndarray,
) -> np.ndarray:
    """The rows in promising bins. Most are ruled out by their code's leading bits, which is cheaper than its bin."""
    own, lowest, span = codes[column], histograms.lowest[column], histograms.spans[column]
    shift = int(np.log2(span / histograms.n_bins)) + 1
    n_steps = ((span - 1) >> shift) + 1
    steps, is_near = np.empty(n_steps + 1, dtype=np.int32), np.zeros(n_steps + 1, dtype=np.bool_)
    for step in range(n_steps + 1):
        steps[step] = lowest + min(step << shift, span - 1)
    to_bins(steps, histograms, column)
    for step in range(n_steps):
        for position in range(np.uint64(steps[step]), np.uint64(steps[step + 1] + 1)):
            is_near[step] |= is_promising[position]
    n_near = n_found = 0
    for row in rows:
        if is_near[np.uint64(min((own[np.uint64(row)] - lowest) >> shift, n_steps))]:
            found[n_near] = row
            n_near += 1
    bins_of(bins, histograms, column, codes, found[:n_near])
    for i in range(n_near):
        found[n_found] = found[i]
        n_found += is_promising[bins[i]]
    return found[:n_found]


@kernel
def _pool_promising(
    histograms: Histograms,
    column: int,
    is_promising: np.ndarray,
    codes: np.ndarray,
    stats: np.ndarray,
    rows: np.ndarray,
    scratch: Scratch,
    spare: np.ndarray,
) -> int:
    pools, pool_codes, keys, tally, _ = scratch
    bins, n_codes = keys[0].view(np.int32), histograms.missing_codes[column] + 1
    chosen = _rows_in(is_promising, histograms, column, codes, rows, bins, spare)
    if not len(chosen):
        return 0
    n_pools = pool_rows(codes[column], n_codes, chosen, stats, pools, pool_codes, keys, tally)
    for pool in range(n_pools):
        bins[pool] = pool_codes[pool]
    to_bins(bins[:n_pools], histograms, column)
    table, passed = histograms.cells[column], 0
    for pool in range(n_pools):
        if passed < bins[pool]:
            add_bins(pools, pool, table, passed, bins[pool])
        passed = bins[pool] + 1
    return n_pools


@kernel
def choose_split(
    node: np.ndarray,
    histograms: Histograms,
    codes: np.ndarray,
    is_ordered: np.ndarray,
    stats: np.ndarray,
    rows: np.ndarray,
    rule: LeafRule,
    tolerance: float,
    scratch: Scratch,
    spare: np.ndarray,
) -> None:
    """Write the best split into ``node``, if there is a valid one. Row ALL of the totals must be the node's."""
    (pools, pool_codes, keys, tally, totals), n_bins, best = scratch, histograms.n_bins, np.inf
    bounds, reached = bound_bins(histograms, totals, rule)
    is_promising = np.zeros(n_bins + 1, dtype=np.bool_)
    for column in range(len(codes)):
        missing_code, n_pools = histograms.missing_codes[column], 0
        if is_coarse(histograms, column):
            n_promising = 0
            for at in range(n_bins):
                bound = bounds[column, at]
                is_promising[at] = (bound <= reached + _NEAR_TIE * tolerance) & (bound < best - tolerance / 2)
                n_promising += is_promising[at]
            if not n_promising:
                continue
            n_pools = _pool_promising(histograms, column, is_promising, codes, stats, rows, scratch, spare)
            n_pools = _pool_bin(scratch, n_pools, histograms.cells[column], n_bins, missing_code)
        elif histograms.spans[column]:
            table = histograms.cells[column]
            for at in range(histograms.spans[column]):
                n_pools = _pool_bin(scratch, n_pools, table, at, histograms.lowest[column] + at)
            n_pools = _pool_bin(scratch, n_pools, table, n_bins, missing_code)
        else:
            n_pools = pool_rows(codes[column], missing_code + 1, rows, stats, pools, pool_codes, keys, tally)
        if not n_pools:
            continue
        cost, first, second, missing_is_yes = best_split(
            pools, pool_codes, n_pools, missing_code, is_ordered[column], totals, rule, tolerance, best
        )
        if cost < best:
            best, node[COLUMN], node[FIRST], node[SECOND] = cost, column, first, second
            node[MISSING_IS_YES] = missing_is_yes
