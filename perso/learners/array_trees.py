"""Greedy trees kept as arrays, for the learners that never show them as a guideline."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from perso.cohort.encoding import Encoding
from perso.reading.columns import Column
from perso.reading.frames import require_columns
from perso.search.kernels import routing
from perso.search.kernels.nodes import COLUMN, FIRST, SECOND, START, YES_CHILD
from perso.search.shapes import NO_CODE


def values_of(columns: Sequence[Column], frame: pd.DataFrame) -> np.ndarray:
    require_columns(frame, [column.name for column in columns])
    return np.column_stack([column.read(frame[column.name]) for column in columns])


@dataclass(frozen=True, eq=False)
class Grove:
    roots: np.ndarray
    nodes: np.ndarray  # as kernels/nodes.py lays them out, tree after tree
    thresholds: np.ndarray

    @classmethod
    def of(cls, trees: Sequence[np.ndarray], encoding: Encoding) -> "Grove":
        sizes = np.array([len(nodes) for nodes in trees])
        roots, nodes = np.cumsum(sizes) - sizes, np.concatenate(trees)[:, :START].astype(np.int32)
        nodes[:, YES_CHILD] += np.repeat(roots, sizes)
        thresholds = np.full(len(nodes), np.nan)
        for column in np.unique(nodes[nodes[:, COLUMN] != NO_CODE, COLUMN]):
            if encoding.columns[column].kind != "category":
                own = np.flatnonzero(nodes[:, COLUMN] == column)
                values = np.append(encoding.values[column], -np.inf)  # NO_CODE: no recorded value says yes
                low, high = values[nodes[own, FIRST]], values[nodes[own, SECOND]]
                thresholds[own] = np.where(low / 2 + high / 2 < high, low / 2 + high / 2, low)
        return cls(roots, nodes, thresholds)

    @property
    def splits(self) -> tuple[np.ndarray, np.ndarray]:
        """The nodes that split, parents first, and their Yes children. Each No child follows its sibling."""
        inner = np.flatnonzero(self.nodes[:, COLUMN] != NO_CODE)
        return inner, self.nodes[inner, YES_CHILD]

    def sum_over_leaves(self, values: np.ndarray, by_node: np.ndarray) -> np.ndarray:
        return routing.sum_over_leaves(values, self.roots, self.nodes, self.thresholds, by_node)

    def totals_by_node(self, values: np.ndarray, rows: np.ndarray, stats: np.ndarray) -> np.ndarray:
        return routing.totals_by_node(values, rows, self.nodes, self.thresholds, stats)
