"""Algorithm 1: at each node, take the split whose two sides cost least as leaves.

Rows with the same code are pooled, the pools are put in order, and one sweep tries every cut:

    pools    [3] [7] | [8] [12] [15]    [missing]
             -- yes -> <---- no -----    either side
"""

import numpy as np

from perso.cohort.encoding import MOST_LEVELS_FOR_PAIRS, NO_CODE
from perso.compiling import inlined, kernel
from perso.trees.kernels.lanes import GROUP, load_group, prefetch, store
from perso.trees.kernels.leaf import LeafRule, leaf_cost
from perso.trees.kernels.signals import DONE, STOP

# A node's fields. The first four are a Split; on an ordered column SECOND is the next code above the cut.
COLUMN, FIRST, SECOND, MISSING_IS_YES, YES_CHILD, START, END, DEPTH = range(8)
# Rows of the small table of running totals.
_ALL, _MISSING, _YES, _YES_WITH_MISSING, _NO = range(5)
_ROWS_AHEAD = 24


@inlined
def _add(
    target: np.ndarray, row: int, left: np.ndarray, left_row: int, right: np.ndarray, right_row: int
) -> None:
    width = target.shape[1]
    for at in range(0, width, GROUP):
        total = load_group(left, left_row * width + at) + load_group(right, right_row * width + at)
        store(target, row * width + at, total)


@inlined
def _copy(target: np.ndarray, row: int, source: np.ndarray, source_row: int) -> None:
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
            load_group(totals, _ALL * width + at) - load_group(totals, yes * width + at),
        )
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
def _pool(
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
            _add(pools, codes[row], pools, codes[row], stats, row)
            tally[codes[row]] = 1
        for code in range(n_codes):
            _copy(pools, n_pools, pools, code)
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
            _add(pools, n_pools - 1, pools, n_pools - 1, stats, row)
        else:
            _copy(pools, n_pools, stats, row)
            pool_codes[n_pools] = previous = code
            n_pools += 1
    return n_pools


@inlined
def _try_both_ways(
    totals: np.ndarray, has_missing: bool, rule: LeafRule, tolerance: float
) -> tuple[float, bool]:
    cost = _split_cost(totals, _YES, rule)
    if has_missing:
        _add(totals, _YES_WITH_MISSING, totals, _YES, totals, _MISSING)
        other = _split_cost(totals, _YES_WITH_MISSING, rule)
        if other < cost - tolerance:
            return other, True
    return cost, False


@kernel
def _best_split(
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
        _copy(totals, _MISSING, pools, n_recorded)
    if is_ordered:
        totals[_YES] = 0.0
        for pool in range(n_recorded - 1):
            _add(totals, _YES, totals, _YES, pools, pool)
            cost, with_missing = _try_both_ways(totals, has_missing, rule, tolerance)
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
                _copy(totals, _YES, pools, pool)
                if gap:
                    _add(totals, _YES, totals, _YES, pools, pool + gap)
                cost, with_missing = _try_both_ways(totals, has_missing, rule, tolerance)
                if cost < best - tolerance:
                    best, first, second = cost, pool_codes[pool], pool_codes[pool + gap]
                    missing_is_yes = with_missing
    if has_missing:
        cost = _split_cost(totals, _MISSING, rule)
        if cost < best - tolerance:
            best, first, second, missing_is_yes = cost, NO_CODE, NO_CODE, True
    return best, first, second, missing_is_yes


@kernel
def _partition(
    rows: np.ndarray,
    codes: np.ndarray,
    node: np.ndarray,
    missing_code: int,
    is_ordered: bool,
    spare: np.ndarray,
) -> int:
    """Move the Yes rows to the front, keeping each side in order. Returns their number."""
    first, second, missing_is_yes = node[FIRST], node[SECOND], node[MISSING_IS_YES] == 1
    n_yes = 0
    for i, row in enumerate(rows):
        code = codes[row]
        yes = code <= first if is_ordered else (code == first) | (code == second)
        spare[i - n_yes] = rows[n_yes] = row
        n_yes += yes | (missing_is_yes & (code == missing_code))
    for i in range(n_yes, len(rows)):
        rows[i] = spare[i - n_yes]
    return n_yes


def new_scratch(n_rows: int, width: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Made outside the kernel, because NumPy asks for huge pages and a sort scatters over many small ones."""
    return (
        np.empty((n_rows + 1, width)),
        np.empty(n_rows + 1, dtype=np.int64),
        np.empty((2, n_rows), dtype=np.int64),
    )


@kernel
def grow(
    codes: np.ndarray,
    missing_codes: np.ndarray,
    is_ordered: np.ndarray,
    stats: np.ndarray,
    rows: np.ndarray,
    rule: LeafRule,
    tolerance: float,
    max_depth: int,
    n_features: int,
    rng: np.random.Generator,
    signals: np.ndarray,
    scratch: tuple[np.ndarray, np.ndarray, np.ndarray],
) -> tuple[np.ndarray, np.ndarray]:
    """The nodes, a row of fields each, and their totals. A node's No child follows its Yes child."""
    n_columns, width = len(codes), stats.shape[1]
    most_leaves = min(len(rows), int(stats[:, 1::2].sum() / rule.min_count) + 1)
    nodes = np.empty((2 * most_leaves + 1, 8), dtype=np.int64)
    node_totals = np.empty((len(nodes), width))
    (pools, pool_codes, keys), tally = scratch, np.empty(2048, dtype=np.int64)
    totals, columns = np.zeros((5, width)), np.arange(n_columns)

    nodes[0, START], nodes[0, END], nodes[0, DEPTH] = 0, len(rows), 0
    current, n_nodes = 0, 1
    while current < n_nodes:
        node = nodes[current]
        inside = rows[node[START] : node[END]]
        totals[_ALL] = 0.0
        for row in inside:
            _add(totals, _ALL, totals, _ALL, stats, row)
        _copy(node_totals, current, totals, _ALL)
        node[COLUMN], best = NO_CODE, np.inf
        for draw in range(n_features if node[DEPTH] < max_depth and _can_split(totals, rule) else 0):
            if signals[STOP]:
                break
            if n_features < n_columns:
                other = draw + int(rng.random() * (n_columns - draw))
                columns[draw], columns[other] = columns[other], columns[draw]
            column = columns[draw]
            missing_code = missing_codes[column]
            n_pools = _pool(codes[column], missing_code + 1, inside, stats, pools, pool_codes, keys, tally)
            cost, first, second, missing_is_yes = _best_split(
                pools, pool_codes, n_pools, missing_code, is_ordered[column], totals, rule, tolerance, best
            )
            if cost < best:
                best, node[COLUMN], node[FIRST], node[SECOND] = cost, column, first, second
                node[MISSING_IS_YES] = missing_is_yes
        if best < np.inf:
            column = node[COLUMN]
            n_yes = _partition(
                inside, codes[column], node, missing_codes[column], is_ordered[column], keys[0]
            )
            node[YES_CHILD] = n_nodes
            if not _has_code(inside, codes[column], missing_codes[column]):
                node[MISSING_IS_YES] = 2 * n_yes > len(inside)  # future missing values join the larger side
            for start, end in ((node[START], node[START] + n_yes), (node[START] + n_yes, node[END])):
                nodes[n_nodes, START], nodes[n_nodes, END], nodes[n_nodes, DEPTH] = (
                    start,
                    end,
                    node[DEPTH] + 1,
                )
                n_nodes += 1
        else:
            signals[DONE] += len(inside)
        current += 1
    return nodes[:n_nodes].copy(), node_totals[:n_nodes].copy()


@inlined
def _has_code(rows: np.ndarray, codes: np.ndarray, code: int) -> bool:
    found = False
    for row in rows:
        found |= codes[row] == code
    return found


@inlined
def _can_split(totals: np.ndarray, rule: LeafRule) -> bool:
    for arm in range(rule.n_arms):
        if rule.required >> arm & 1 and totals[_ALL, 2 * arm + 1] < 2 * rule.min_count:
            return False
    return True
