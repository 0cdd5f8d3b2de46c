"""Algorithm 1 over all columns of a large cohort: the tree of greedy.py, for far less work.

The impurity often peels a few rows off a large node, again and again. So one set of histograms follows the
larger child down, and only the rows that leave are touched. Once too few rows remain, the nodes met on the
way have their rows moved together in memory, and each starts a path of its own:

    [ . . . . . . . . . . . . . . . . ]    histograms are filled
    [ . . . . . . . . . . . . . ][ . .]    two rows leave
    [ . . .][ . . . . . . . . . ]          three rows leave
            [ . . . . ][ . . . .]          the path ends
"""

import numpy as np

from perso.runtime.compiling import kernel
from perso.search.kernels.histograms import add_rows, empty_histograms
from perso.search.kernels.leaf import LeafRule
from perso.search.kernels.nodes import (
    COLUMN,
    END,
    START,
    by_size,
    can_split,
    divide,
    example_rows,
    new_nodes,
    rows_of,
)
from perso.search.kernels.screening import choose_split
from perso.search.kernels.signals import DONE, STOP
from perso.search.kernels.sweep import ALL, Scratch, copy_totals
from perso.search.shapes import NO_CODE

_MOST_SHRINKAGE = 4  # beyond it a path's bins and centres no longer suit its node


@kernel
def _move_together(
    codes: np.ndarray,
    stats: np.ndarray,
    origins: np.ndarray,
    rows: np.ndarray,
    start: int,
    end: int,
    scratch: Scratch,
) -> None:
    """Put a range of rows in memory in the order in which they are listed."""
    listed, places, spare = rows[start:end], scratch.keys[0].view(np.uint32), scratch.keys[1].view(np.int32)
    for i in range(len(listed)):
        places[listed[i] - start] = i
    for column in range(len(codes) + 1):
        own = codes[column, start:end] if column < len(codes) else origins[start:end]
        for i in range(len(own)):
            spare[places[i]] = own[i]
        for i in range(len(own)):
            own[i] = spare[i]
    for i in range(len(listed)):
        copy_totals(scratch.pools, places[i], stats, start + i)
    for i in range(len(listed)):
        copy_totals(stats, start + i, scratch.pools, i)
        listed[i] = start + i


@kernel
def grow(
    codes: np.ndarray,
    missing_codes: np.ndarray,
    is_ordered: np.ndarray,
    stats: np.ndarray,
    rule: LeafRule,
    tolerance: float,
    max_depth: int,
    signals: np.ndarray,
    scratch: Scratch,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The nodes, their totals and their example rows. ``codes`` and ``stats`` are left in another order."""
    rows, spare = np.arange(len(stats)), np.empty(len(stats) + 1, dtype=np.int64)
    origins = rows.astype(np.int32)
    nodes, node_totals = new_nodes(stats, rows, rule)
    pending, n_nodes = np.zeros(len(nodes), dtype=np.int64), 1
    n_pending = int(can_split(nodes, node_totals, 0, rule, max_depth))
    while n_pending and not signals[STOP]:
        n_pending = n_earlier = n_pending - 1
        at = pending[n_pending]
        start, end = nodes[at, START], nodes[at, END]
        copy_totals(scratch.totals, ALL, node_totals, at)
        histograms = empty_histograms(codes, missing_codes, is_ordered, start, end, scratch.totals, rule)
        add_rows(histograms, codes, stats, rows[start:end], rule, 1.0)
        while not signals[STOP]:
            node, inside = nodes[at], rows_of(nodes, at, rows)
            copy_totals(scratch.totals, ALL, node_totals, at)
            choose_split(node, histograms, codes, is_ordered, stats, inside, rule, tolerance, scratch, spare)
            if node[COLUMN] == NO_CODE:
                signals[DONE] += len(inside)
                break
            divide(nodes, node_totals, at, n_nodes, codes, missing_codes, is_ordered, stats, rows, spare)
            smaller, at = by_size(nodes, at)
            n_nodes += 2
            for child in (smaller, at):
                pending[n_pending] = child
                goes_on = can_split(nodes, node_totals, child, rule, max_depth)
                n_pending += goes_on
                signals[DONE] += 0 if goes_on else len(rows_of(nodes, child, rows))
            if not goes_on or _MOST_SHRINKAGE * len(rows_of(nodes, at, rows)) < end - start:
                break
            n_pending -= 1
            add_rows(histograms, codes, stats, rows_of(nodes, smaller, rows), rule, -1.0)
        if n_pending > n_earlier:
            _move_together(codes, stats, origins, rows, start, end, scratch)
    examples = example_rows(nodes[:n_nodes], codes, rows)
    for at in range(n_nodes):
        examples[at, 0], examples[at, 1] = origins[examples[at, 0]], origins[examples[at, 1]]
    return nodes[:n_nodes].copy(), node_totals[:n_nodes].copy(), examples
