"""Algorithm 1: at each node, take the split whose two sides cost least as leaves."""

import numpy as np

from perso.runtime.compiling import kernel
from perso.search.kernels.leaf import LeafRule
from perso.search.kernels.nodes import (
    COLUMN,
    FIRST,
    MISSING_IS_YES,
    SECOND,
    can_split,
    divide,
    new_nodes,
    rows_of,
)
from perso.search.kernels.signals import DONE, STOP
from perso.search.kernels.sweep import ALL, Scratch, best_split, copy_totals, pool_rows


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
    scratch: Scratch,
) -> tuple[np.ndarray, np.ndarray]:
    """The nodes, level by level, and their totals. Each node sweeps ``n_features`` columns drawn at random."""
    nodes, node_totals = new_nodes(stats, rows, rule)
    (pools, pool_codes, keys, tally, totals), n_columns = scratch, len(codes)
    columns, current, n_nodes = np.arange(n_columns), 0, 1
    while current < n_nodes:
        node, best = nodes[current], np.inf
        inside = rows_of(nodes, current, rows)
        copy_totals(totals, ALL, node_totals, current)
        for draw in range(n_features if can_split(nodes, node_totals, current, rule, max_depth) else 0):
            if signals[STOP]:
                break
            if n_features < n_columns:
                other = draw + int(rng.random() * (n_columns - draw))
                columns[draw], columns[other] = columns[other], columns[draw]
            column = columns[draw]
            missing_code = missing_codes[column]
            n_pools = pool_rows(
                codes[column], missing_code + 1, inside, stats, pools, pool_codes, keys, tally
            )
            cost, first, second, missing_is_yes = best_split(
                pools, pool_codes, n_pools, missing_code, is_ordered[column], totals, rule, tolerance, best
            )
            if cost < best:
                best, node[COLUMN], node[FIRST], node[SECOND] = cost, column, first, second
                node[MISSING_IS_YES] = missing_is_yes
        if best < np.inf:
            divide(
                nodes, node_totals, current, n_nodes, codes, missing_codes, is_ordered, stats, rows, keys[0]
            )
            n_nodes += 2
        else:
            signals[DONE] += len(inside)
        current += 1
    return nodes[:n_nodes].copy(), node_totals[:n_nodes].copy()
