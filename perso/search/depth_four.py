"""Depth four at half the price.

Two questions divide the rows into the same four cells whichever is asked first. So the cells of each pair are
solved once, to depth two, and offered to both orders:

         a                 b
       b   b             a   a
      1 2 3 4           1 3 2 4
"""

import threading

import numpy as np

from perso.search.frontier import Frontier, Option, decoded


class Crossing:
    """For each first question and side: the best second question, by the sizes of the two trees under it."""

    def __init__(self, n_questions: int) -> None:
        self._costs = np.full((n_questions, 2, 4, 4), np.inf)
        self._trees = np.zeros((n_questions, 2, 4, 4, 3), dtype=np.int64)  # the question, and two coded trees
        self._lock = threading.Lock()

    def offer(self, first: int, costs: np.ndarray, trees: np.ndarray) -> None:
        """``costs[side of first, other question, its side, size]``, and the coded trees likewise."""
        others = np.arange(costs.shape[1])
        sums, options = _joined(costs.transpose(1, 0, 2, 3), trees.transpose(1, 0, 2, 3), others)
        best = sums.argmin(axis=0)[None]
        turned = _joined(
            costs.transpose(1, 2, 0, 3), trees.transpose(1, 2, 0, 3), np.full(len(others), first)
        )
        with self._lock:
            own = np.take_along_axis(sums, best, 0), np.take_along_axis(options, best[..., None], 0)
            self._keep_better(slice(first, first + 1), *own)
            self._keep_better(slice(None), *turned)

    def _keep_better(self, at: slice, sums: np.ndarray, options: np.ndarray) -> None:
        costs, trees = self._costs[at], self._trees[at]
        # Ties go to the earlier question, so that the order in which threads finish does not matter.
        better = (sums < costs) | ((sums == costs) & (options[..., 0] < trees[..., 0]))
        costs[better], trees[better] = sums[better], options[better]

    def below(self, first: int, side: int) -> list[Frontier]:
        costs, trees = self._costs[first, side].tolist(), self._trees[first, side].tolist()
        return [
            {yes + no + 2: Option(costs[yes][no], (second, decoded(yes, yes_code), decoded(no, no_code)))}
            for yes in range(4)
            for no, (second, yes_code, no_code) in enumerate(trees[yes])
        ]


def _joined(costs: np.ndarray, trees: np.ndarray, seconds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From [question, side, second's side, size] to [question, side, Yes size, No size]."""
    parts = seconds[:, None, None, None], trees[:, :, 0, :, None], trees[:, :, 1, None, :]
    return costs[:, :, 0, :, None] + costs[:, :, 1, None, :], np.stack(np.broadcast_arrays(*parts), axis=-1)
