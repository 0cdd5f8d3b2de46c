"""Newton boosting of small complete trees on binned columns.

Dozens of these models are fitted for one analysis. scikit-learn's spend most of that time in Python, holding
the GIL. A tree is an array, in which node i has the children 2i + 1 and 2i + 2:

            0            each level is one pass over the rows for each column,
         1     2         which totals gradients by (node, bin)
        3 4   5 6
"""

import numpy as np

from perso.runtime.compiling import inlined, kernel

N_BINS = 32
MOST_TREES = 200
_RATE = 0.15
_PATIENCE = 6
_RIDGE = 5.0
_FEWEST_IN_LEAF = 20


@inlined
def _grow(
    bins: np.ndarray,
    columns: np.ndarray,
    slopes: np.ndarray,
    curvatures: np.ndarray,
    at: np.ndarray,
    splits: np.ndarray,
    steps: np.ndarray,
) -> None:
    """Fill one tree's ``splits`` and ``steps``. Rows past ``len(slopes)`` are only routed, into ``at``."""
    at[:] = 0
    n_nodes = 1
    while n_nodes < len(steps):
        gains, level = np.zeros(n_nodes), splits[n_nodes - 1 : 2 * n_nodes - 1]
        level[:, 0], level[:, 1] = 0, N_BINS
        totals = np.empty((n_nodes, N_BINS, 3))
        for column in columns:
            totals[:] = 0.0
            for row in range(np.uint64(len(slopes))):
                node, own = at[row], bins[column, row]
                totals[node, own, 0] += slopes[row]
                totals[node, own, 1] += curvatures[row]
                totals[node, own, 2] += 1.0
            for node in range(n_nodes):
                for own in range(1, N_BINS):
                    for place in range(3):
                        totals[node, own, place] += totals[node, own - 1, place]
                slope, curvature, count = totals[node, -1, 0], totals[node, -1, 1], totals[node, -1, 2]
                for own in range(N_BINS - 1):
                    if _FEWEST_IN_LEAF <= totals[node, own, 2] <= count - _FEWEST_IN_LEAF:
                        left, weight = totals[node, own, 0], totals[node, own, 1]
                        gain = left**2 / (weight + _RIDGE) + (slope - left) ** 2 / (
                            curvature - weight + _RIDGE
                        )
                        gain -= slope**2 / (curvature + _RIDGE)
                        if gain > gains[node]:
                            gains[node], level[node, 0], level[node, 1] = gain, column, own
        for row in range(len(at)):
            at[row] = 2 * at[row] + (bins[level[at[row], 0], row] > level[at[row], 1])
        n_nodes *= 2
    weights = np.full(len(steps), _RIDGE)
    for row in range(len(slopes)):
        steps[at[row]] -= _RATE * slopes[row]
        weights[at[row]] += curvatures[row]
    for leaf in range(len(steps)):
        steps[leaf] /= weights[leaf]


@kernel
def boost(
    bins: np.ndarray,
    target: np.ndarray,
    start: np.ndarray,
    is_logistic: bool,
    depth: int,
    offered: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Trees to add to ``start``, for as long as they help on the last fifth of the rows.

    ``bins`` is (columns, rows), and ``offered`` holds the columns that each tree may use.
    """
    n_fitted, n_trees = len(target) * 4 // 5, len(offered)
    splits, steps = np.zeros((n_trees, 2**depth - 1, 2), dtype=np.int64), np.zeros((n_trees, 2**depth))
    values, at = start.copy(), np.zeros(len(target), dtype=np.uint8)
    slopes, curvatures = np.empty(n_fitted), np.ones(n_fitted)
    n_kept, least = 0, np.inf
    for tree in range(n_trees):
        loss = 0.0
        for row in range(len(target)):
            mean = 1 / (1 + np.exp(-values[row])) if is_logistic else values[row]
            if row >= n_fitted:
                miss = abs(mean - target[row])
                loss += -np.log(max(1 - miss, 1e-12)) if is_logistic else miss**2
            else:
                slopes[row] = mean - target[row]
                curvatures[row] = mean * (1 - mean) if is_logistic else 1.0
        if loss < least:
            n_kept, least = tree, loss
        elif tree - n_kept >= _PATIENCE:
            break
        _grow(bins, offered[tree], slopes, curvatures, at, splits[tree], steps[tree])
        for row in range(len(target)):
            values[row] += steps[tree, at[row]]
    return splits[:n_kept].copy(), steps[:n_kept].copy()


@kernel
def add_up(bins: np.ndarray, splits: np.ndarray, steps: np.ndarray) -> np.ndarray:
    values, n_inner = np.zeros(bins.shape[1]), splits.shape[1]
    for tree in range(len(splits)):
        for row in range(len(values)):
            node = 0
            while node < n_inner:
                node = 2 * node + 1 + (bins[splits[tree, node, 0], row] > splits[tree, node, 1])
            values[row] += steps[tree, node - n_inner]
    return values
