"""The yes-or-no items that a chart may give points to, and the sums from which any chart's error follows.

Each column has a usual bin, which earns nothing. An ordered column has an item for each step away from that bin, so
its points run one way just when its items' points have one sign. Any other column has an item for each other bin.
"Not known" is one more item.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag

_ROWS_AT_ONCE = 8192


@dataclass(frozen=True, eq=False)
class Bins:
    """One column. Its last bin is "not known", and may be empty."""

    codes: np.ndarray
    n_known: int
    is_ordered: bool

    @cached_property
    def counts(self) -> np.ndarray:
        return np.bincount(self.codes, minlength=self.n_known + 1)

    @cached_property
    def coding(self) -> np.ndarray:
        """(bins, items): what one point for each item adds to each bin. "Not known" is last."""
        known, coding = self.counts[:-1], np.zeros((self.n_known + 1, self.n_known))
        coding[-1, -1] = 1
        if not self.is_ordered:
            coding[:-1, :-1] = np.delete(np.eye(self.n_known), known.argmax(), axis=1)
            return coding
        usual = np.searchsorted(known.cumsum(), known.sum() / 2)
        steps = np.tri(self.n_known, self.n_known - 1, -1)
        coding[:-1, :-1] = steps - steps[usual]
        return coding

    def explained(self, target: np.ndarray, weights: np.ndarray) -> float:
        """The sum of squares between its bins, of a centred target."""
        sums, sizes = np.bincount(self.codes, weights * target), np.bincount(self.codes, weights)
        return float((sums**2 / sizes.clip(1e-12)).sum())


@dataclass(frozen=True, eq=False)
class Items:
    columns: Sequence[Bins]
    weights: np.ndarray  # of the rows, with a mean of one

    @cached_property
    def column_of(self) -> np.ndarray:
        return np.repeat(np.arange(len(self.columns)), [bins.n_known for bins in self.columns])

    @cached_property
    def is_unknown(self) -> np.ndarray:
        return np.append(np.diff(self.column_of) > 0, True)

    @cached_property
    def is_step(self) -> np.ndarray:
        return np.array([bins.is_ordered for bins in self.columns])[self.column_of] & ~self.is_unknown

    @cached_property
    def gram(self) -> np.ndarray:
        """The items' centred sums of products."""
        products, sums = np.zeros((len(self.column_of),) * 2), np.zeros(len(self.column_of))
        for start in range(0, len(self.weights), _ROWS_AT_ONCE):
            rows = slice(start, start + _ROWS_AT_ONCE)
            design = np.hstack([bins.coding[bins.codes[rows]] for bins in self.columns])
            sums += self.weights[rows] @ design
            design *= np.sqrt(self.weights[rows, None])
            products += design.T @ design
        return products - np.outer(sums, sums) / self.weights.sum()

    def products(self, target: np.ndarray) -> np.ndarray:
        """Each item's centred sum of products with a target."""
        centred = self.weights * (target - np.average(target, weights=self.weights))
        sums = (np.bincount(bins.codes, centred, bins.n_known + 1) @ bins.coding for bins in self.columns)
        return np.concatenate(list(sums))

    def coding_of(self, columns: Sequence[int]) -> np.ndarray:
        return block_diag(*(self.columns[column].coding for column in columns))

    def by_bin(self, points: np.ndarray) -> dict[int, np.ndarray]:
        """From each item's points to each bin's, for the columns that have any."""
        return {
            column: self.columns[column].coding @ points[self.column_of == column]
            for column in np.unique(self.column_of[points != 0]).tolist()
        }

    def sums(self, points: np.ndarray) -> np.ndarray:
        """For each row."""
        sums = np.zeros(len(self.weights))
        for column, own in self.by_bin(points).items():
            sums += own[self.columns[column].codes]
        return sums
