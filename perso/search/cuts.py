"""The ways to part some rows in two, as columns of zeros and ones, for tests that allow for all of them."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from perso.search.codes import Codes
from perso.search.shapes import Split


@dataclass(frozen=True, eq=False)
class Cuts:
    splits: list[Split]
    matrix: np.ndarray  # (rows, splits): 1 for Yes

    @classmethod
    def of(cls, codes: Codes, splits: Iterable[Split], rows: np.ndarray, fewest: int) -> "Cuts":
        """Only those that leave at least ``fewest`` rows on each side."""
        kept, sides, own = [], [], dict[int, np.ndarray]()
        for split in splits:
            if split.column not in own:
                own = {split.column: codes.codes[split.column][rows]}
            is_yes = codes.says_yes(split, own[split.column])
            if fewest <= np.count_nonzero(is_yes) <= len(rows) - fewest:
                kept.append(split)
                sides.append(is_yes)
        return cls(kept, np.array(sides, dtype=np.float32).reshape(len(kept), len(rows)).T.copy())

    @property
    def columns(self) -> np.ndarray:
        return np.array([split.column for split in self.splits], dtype=np.int64)


def splits_of(codes: Codes, columns: Iterable[int], n_cuts: int) -> list[Split]:
    return [split for column in columns for split in codes.candidate_splits(column, n_cuts)]
