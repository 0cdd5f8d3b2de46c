"""Rows through many greedy trees. Each tree in turn routes every row, so that it stays in the cache.

``values`` is (rows, columns), from ``Column.read``. Trees lie end to end, each from its entry in ``roots``.
"""

import numpy as np

from perso.runtime.compiling import inlined, kernel
from perso.search.kernels.nodes import COLUMN, FIRST, MISSING_IS_YES, SECOND, YES_CHILD


@inlined
def _child(nodes: np.ndarray, at: int, value: float, threshold: float) -> int:
    """A category has no threshold."""
    if np.isnan(value):
        yes = nodes[at, MISSING_IS_YES] == 1
    elif np.isnan(threshold):
        yes = value >= 0 and (value == nodes[at, FIRST] or value == nodes[at, SECOND])
    else:
        yes = value <= threshold
    return nodes[at, YES_CHILD] + (not yes)


@kernel
def sum_over_leaves(
    values: np.ndarray, roots: np.ndarray, nodes: np.ndarray, thresholds: np.ndarray, by_node: np.ndarray
) -> np.ndarray:
    """For each row, the sum of ``by_node`` over the leaves that it reaches."""
    sums = np.zeros((len(values), by_node.shape[1]))
    for root in roots:
        for row in range(len(values)):
            at = root
            while nodes[at, COLUMN] >= 0:
                at = _child(nodes, at, values[row, nodes[at, COLUMN]], thresholds[at])
            for place in range(by_node.shape[1]):
                sums[row, place] += by_node[at, place]
    return sums


@kernel
def totals_by_node(
    values: np.ndarray, rows: np.ndarray, nodes: np.ndarray, thresholds: np.ndarray, stats: np.ndarray
) -> np.ndarray:
    """For each node of one tree, the sum of ``stats`` over those of ``rows`` that pass through it."""
    totals = np.zeros((len(nodes), stats.shape[1]))
    for row in rows:
        at = 0
        while True:
            for place in range(stats.shape[1]):
                totals[at, place] += stats[row, place]
            if nodes[at, COLUMN] < 0:
                break
            at = _child(nodes, at, values[row, nodes[at, COLUMN]], thresholds[at])
    return totals
