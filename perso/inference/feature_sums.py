"""Sums over the rows of many features at once, each row times a factor."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from perso.inference.influence import sums_by


class Features(Protocol):
    def by_block(self, blocks: np.ndarray, factors: np.ndarray) -> np.ndarray:
        """(blocks, features)"""

    def totals(self, factors: np.ndarray) -> np.ndarray:
        """(k, features), from (k, rows)."""

    def total_squares(self, factors: np.ndarray) -> np.ndarray:
        """The same, of the features' squares."""


@dataclass(frozen=True, eq=False)
class Columns:
    matrix: np.ndarray  # (rows, features)

    def by_block(self, blocks: np.ndarray, factors: np.ndarray) -> np.ndarray:
        return sums_by(blocks, self.matrix, factors)

    def totals(self, factors: np.ndarray) -> np.ndarray:
        return factors.astype(self.matrix.dtype) @ self.matrix

    def total_squares(self, factors: np.ndarray) -> np.ndarray:
        return factors.astype(self.matrix.dtype) @ self.matrix**2


@dataclass(frozen=True, eq=False)
class Quarters:
    """The four groups that each pair of yes-or-no columns makes. They are never formed row by row.

    First come all the pairs' Yes and Yes, then Yes and No, No and Yes, and No and No.
    """

    matrix: np.ndarray  # (rows, columns)
    firsts: np.ndarray
    seconds: np.ndarray

    def by_block(self, blocks: np.ndarray, factors: np.ndarray) -> np.ndarray:
        members = np.split(np.argsort(blocks, kind="stable"), np.cumsum(np.bincount(blocks))[:-1])
        both = np.array([self._both(self.matrix[rows], factors[rows]) for rows in members])
        return self._four(both, sums_by(blocks, self.matrix, factors), np.bincount(blocks, factors))

    def totals(self, factors: np.ndarray) -> np.ndarray:
        both = np.array([self._both(self.matrix, each) for each in factors])
        return self._four(both, Columns(self.matrix).totals(factors), factors.sum(axis=1))

    def total_squares(self, factors: np.ndarray) -> np.ndarray:
        return self.totals(factors)

    def _both(self, part: np.ndarray, factors: np.ndarray) -> np.ndarray:
        products = (part.T * factors.astype(part.dtype)) @ part
        return products.take(self.firsts * part.shape[1] + self.seconds)

    def _four(self, both: np.ndarray, each: np.ndarray, everyone: np.ndarray) -> np.ndarray:
        four = np.empty((len(both), 4, both.shape[1]), both.dtype)
        firsts = each.take(self.firsts, axis=1)
        four[:, 0] = both
        np.subtract(firsts, both, out=four[:, 1])
        np.subtract(each.take(self.seconds, axis=1), both, out=four[:, 2])
        np.subtract(everyone[:, None].astype(both.dtype) - firsts, four[:, 2], out=four[:, 3])
        return four.reshape(len(both), -1)
