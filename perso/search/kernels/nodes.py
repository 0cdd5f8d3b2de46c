"""A greedy tree as a table of nodes. Each node owns a range of one list of rows, which its split divides."""

import numpy as np

from perso.runtime.compiling import inlined, kernel
from perso.search.kernels.leaf import LeafRule
from perso.search.kernels.sweep import add_totals
from perso.search.shapes import NO_CODE

# A node's fields. The first four are a Split; on an ordered column SECOND is the next code above the cut.
# Parents come before their children, and a No child follows its Yes sibling.
COLUMN, FIRST, SECOND, MISSING_IS_YES, YES_CHILD, START, END, DEPTH = range(8)


@kernel
def new_nodes(stats: np.ndarray, rows: np.ndarray, rule: LeafRule) -> tuple[np.ndarray, np.ndarray]:
    """Room for the largest tree and its nodes' totals, with the root in place."""
    most_leaves = min(len(rows), int(stats[:, 1::2].sum() / rule.min_count) + 1)
    nodes = np.empty((2 * most_leaves + 1, 8), dtype=np.int64)
    node_totals = np.empty((len(nodes), stats.shape[1]))
    _place(nodes, 0, 0, len(rows), 0)
    _add_up(node_totals, 0, stats, rows)
    return nodes, node_totals


@inlined
def _place(nodes: np.ndarray, at: int, start: int, end: int, depth: int) -> None:
    nodes[at, :START] = NO_CODE
    nodes[at, START], nodes[at, END], nodes[at, DEPTH] = start, end, depth


@inlined
def _add_up(node_totals: np.ndarray, at: int, stats: np.ndarray, rows: np.ndarray) -> None:
    node_totals[at] = 0.0
    for row in rows:
        add_totals(node_totals, at, node_totals, at, stats, row)


@inlined
def by_size(nodes: np.ndarray, at: int) -> tuple[int, int]:
    """A node's smaller child, and its larger one."""
    yes = nodes[at, YES_CHILD]
    return (yes, yes + 1) if 2 * nodes[yes, END] < nodes[at, START] + nodes[at, END] else (yes + 1, yes)


@inlined
def rows_of(nodes: np.ndarray, at: int, rows: np.ndarray) -> np.ndarray:
    return rows[nodes[at, START] : nodes[at, END]]


@inlined
def can_split(nodes: np.ndarray, node_totals: np.ndarray, at: int, rule: LeafRule, max_depth: int) -> bool:
    for arm in range(rule.n_arms):
        if rule.required >> arm & 1 and node_totals[at, 2 * arm + 1] < 2 * rule.min_count:
            return False
    return nodes[at, DEPTH] < max_depth


@kernel
def example_rows(nodes: np.ndarray, codes: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """For each split, one of its node's rows that has the code FIRST, and one that has SECOND."""
    examples = np.zeros((len(nodes), 2), dtype=np.int64)
    for at in range(len(nodes)):
        if nodes[at, FIRST] != NO_CODE:
            for which in range(2):
                own, code, place = codes[nodes[at, COLUMN]], nodes[at, FIRST + which], nodes[at, START]
                while own[rows[place]] != code:
                    place += 1
                examples[at, which] = rows[place]
    return examples


@kernel
def divide(
    nodes: np.ndarray,
    node_totals: np.ndarray,
    at: int,
    yes_child: int,
    codes: np.ndarray,
    missing_codes: np.ndarray,
    is_ordered: np.ndarray,
    stats: np.ndarray,
    rows: np.ndarray,
    spare: np.ndarray,
) -> None:
    """Move the node's Yes rows to the front, keeping each side in order, and make its two children."""
    node = nodes[at]
    own, missing_code, has_order = codes[node[COLUMN]], missing_codes[node[COLUMN]], is_ordered[node[COLUMN]]
    start, end, first, second = node[START], node[END], node[FIRST], node[SECOND]
    missing_is_yes, has_missing = node[MISSING_IS_YES] == 1, False
    inside, n_yes = rows[start:end], np.uint64(0)
    for i, row in enumerate(inside):
        code = own[np.uint64(row)]
        yes = code <= first if has_order else (code == first) | (code == second)
        spare[np.uint64(i) - n_yes] = inside[n_yes] = row
        n_yes += np.uint64(yes | (missing_is_yes & (code == missing_code)))
        has_missing |= code == missing_code
    middle = start + np.int64(n_yes)
    moved = rows[middle:end]
    for i in range(len(moved)):
        moved[i] = spare[i]
    if not has_missing:
        node[MISSING_IS_YES] = middle - start > end - middle  # future missing values join the larger side
    node[YES_CHILD] = yes_child
    _place(nodes, yes_child, start, middle, node[DEPTH] + 1)
    _place(nodes, yes_child + 1, middle, end, node[DEPTH] + 1)
    smaller, larger = by_size(nodes, at)
    _add_up(node_totals, smaller, stats, rows_of(nodes, smaller, rows))
    for place in range(stats.shape[1]):
        node_totals[larger, place] = node_totals[at, place] - node_totals[smaller, place]
