"""A forest's votes: each tree in turn routes every row, so that the tree stays in the processor's cache."""

import numpy as np

from perso.compiling import kernel
from perso.trees.kernels.greedy import COLUMN, FIRST, MISSING_IS_YES, SECOND, YES_CHILD


@kernel
def count_votes(
    values: np.ndarray,
    is_ordered: np.ndarray,
    roots: np.ndarray,
    nodes: np.ndarray,
    thresholds: np.ndarray,
    arms: np.ndarray,
    n_arms: int,
) -> np.ndarray:
    """``values`` is (rows, columns), from ``Column.read``. A child's position counts from its tree's root."""
    votes = np.zeros((len(values), n_arms), dtype=np.int64)
    for root in roots:
        for row in range(len(values)):
            at = root
            while nodes[at, COLUMN] >= 0:
                value = values[row, nodes[at, COLUMN]]
                if np.isnan(value):
                    yes = nodes[at, MISSING_IS_YES] == 1
                elif is_ordered[nodes[at, COLUMN]]:
                    yes = value <= thresholds[at]
                else:
                    yes = value >= 0 and (value == nodes[at, FIRST] or value == nodes[at, SECOND])
                at = root + nodes[at, YES_CHILD] + (not yes)
            votes[row, arms[at]] += 1
    return votes
