"""Exact search for the best tree of each size, at any depth.

The best tree under a question joins the best trees of its two sides. Kernels do the last three levels and
depth_four.py the fourth. Above them this module tries every question, and remembers the groups of rows that
it has solved.
"""

import hashlib
import math
import time
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any, TypeVar

import numpy as np

from perso.errors import InputError
from perso.runtime import progress
from perso.runtime.parallel import threads_for
from perso.search.candidates import Candidates
from perso.search.criteria import Criterion
from perso.search.depth_four import Crossing
from perso.search.frontier import BEST_SPLIT, Frontier, Option, Sketch, best_of, decoded, joined
from perso.search.kernels import pairs, shallow
from perso.search.kernels.signals import DONE, STOP, new_signals
from perso.search.shapes import Fork, Plan
from perso.search.threads import run_watched

Result = TypeVar("Result")
_MOST_REMEMBERED = 100_000
_MOST_TABLE_BYTES = 1 << 30


class ExactSearch:
    def __init__(
        self,
        candidates: Candidates,
        criterion: Criterion,
        n_jobs: int | None = None,
        time_limit: float | None = None,
    ) -> None:
        self._candidates, self._criterion = candidates, criterion
        self._questions, self._stats, self._rule = candidates.questions, criterion.stats, criterion.rule
        self._n_threads = threads_for(n_jobs)
        self._time_limit = math.inf if time_limit is None else time_limit
        self._deadline = math.inf
        self._signals = new_signals()
        self._solved: dict[tuple[bytes, int], Frontier] = {}
        if len(candidates.splits) ** 2 * self._stats.shape[1] * 8 > _MOST_TABLE_BYTES:
            raise InputError(
                f"{len(candidates.splits):,} candidate questions with {self._rule.n_arms} treatments need too "
                "much memory for the exact search. Use fewer covariates or fewer cuts."
            )

    @property
    def is_proved(self) -> bool:
        return not self._signals[STOP]

    def best_trees(self, rows: np.ndarray, depth: int) -> Frontier:
        """The last entry is the best tree, and the smallest of equally good ones."""
        self._deadline = time.monotonic() + self._time_limit
        return self._improve(rows, depth, is_root=True)

    def plan(self, sketch: Sketch, rows: np.ndarray) -> Plan:
        if sketch is None or isinstance(sketch, int):
            return sketch
        question, *sides = self._spelled_out(sketch, rows)
        yes, no = map(self.plan, sides, self._candidates.divide(question, rows))
        split = self._candidates.splits[question]
        return Fork(split, no, yes) if self._candidates.is_turned[question] else Fork(split, yes, no)

    def with_arms(self, sketch: Sketch, rows: np.ndarray) -> Sketch:
        """The sketch with each leaf's best arm in its place."""
        if sketch is None:
            return int(self._criterion.best_arms(pairs.total_of(self._stats, rows)[None])[0][0])
        question, *sides = self._spelled_out(sketch, rows)
        return (int(question), *map(self.with_arms, sides, self._candidates.divide(question, rows)))

    def _spelled_out(self, sketch: Sketch, rows: np.ndarray) -> Sketch:
        return (self._ranked(rows)[0][0], None, None) if sketch is BEST_SPLIT else sketch

    def valid_questions(self, rows: np.ndarray) -> np.ndarray:
        return np.sort(self._ranked(rows)[0])

    def greedy(self, rows: np.ndarray, depth: int) -> Sketch:
        """Algorithm 1 on the candidate cuts."""
        if not depth or not len(ranked := self._ranked(rows)[0]):
            return None
        return (
            ranked[0],
            *(self.greedy(side, depth - 1) for side in self._candidates.divide(ranked[0], rows)),
        )

    def cost(self, sketch: Sketch, rows: np.ndarray) -> float:
        if sketch is None:
            return self._leaf(rows)[1].cost
        return sum(map(self.cost, sketch[1:], self._candidates.divide(sketch[0], rows)))

    def _improve(self, rows: np.ndarray, depth: int, is_root: bool = False) -> Frontier:
        """Start from the greedy tree and make its subtrees exact from the bottom up, so that a search
        that is cut short has a good tree to return."""
        ranked = self._ranked(rows)[0] if depth else rows[:0]
        if not len(ranked):
            return self._leaf(rows)
        with progress.stage(0, 0):
            sides = [self._improve(side, depth - 1) for side in self._candidates.divide(ranked[0], rows)]
        start = [self._leaf(rows), joined(ranked[0], *sides)]
        if time.monotonic() >= self._deadline and depth > 1:
            self._signals[STOP] = 1
        if not self.is_proved or (depth < 3 and not is_root):
            return self._frontier(start)
        return self._frontier([*start, self._solve(rows, depth, watch=True)])

    def _solve(self, rows: np.ndarray, depth: int, watch: bool = False) -> Frontier:
        key = (hashlib.blake2b(rows.data, digest_size=16).digest(), depth)
        if key in self._solved:
            return self._solved[key]
        if depth == 1:
            ranked, costs = self._ranked(rows)
            options = [{2: Option(costs[0], BEST_SPLIT)}] if len(ranked) else []
        elif depth == 2:
            options = self._run([partial(self._depth_two, rows)], watch)
        elif depth == 3:
            options = self._depth_three(rows, watch)
        elif depth == 4:
            options = self._depth_four(rows, watch)
        else:
            options = self._run(
                [partial(self._under, each, rows, depth) for each in self._ranked(rows)[0]], watch
            )
        frontier = self._frontier([self._leaf(rows), *options])
        if self.is_proved and len(self._solved) < _MOST_REMEMBERED:
            self._solved[key] = frontier
        return frontier

    def _under(self, question: int, rows: np.ndarray, depth: int) -> Frontier:
        if not self.is_proved:
            return {}
        return joined(
            question, *(self._solve(side, depth - 1) for side in self._candidates.divide(question, rows))
        )

    def _depth_two(self, rows: np.ndarray) -> Frontier:
        costs, trees = np.empty(4), np.zeros(4, dtype=np.int64)
        table = pairs.pairs_of(self._questions, self._stats, rows)
        shallow.depth_two(table, pairs.total_of(self._stats, rows), self._rule, costs, trees)
        return {size + 1: Option(costs[size], decoded(size, trees[size])) for size in range(4)}

    def below(
        self, rows: np.ndarray, roots: np.ndarray, lone_sides: bool = False, watch: bool = False
    ) -> tuple[Any, Any]:
        """The costs and coded trees of depth two, by root, side and size."""
        shape = (len(self._candidates.splits), 2, 4)
        costs, trees = np.full(shape, np.inf), np.zeros(shape, dtype=np.int64)
        table, total = pairs.pairs_of(self._questions, self._stats, rows), pairs.total_of(self._stats, rows)
        solve = partial(shallow.depth_three, self._questions, self._stats, rows, table, total, self._rule)
        shares = np.array_split(roots, 3 * self._n_threads if watch and self._n_threads > 1 else 1)

        def solve_share(share: np.ndarray) -> None:
            tables = pairs.new_tables(self._questions, self._stats.shape[1])
            solve(tables, share, lone_sides, costs, trees, self._signals)

        self._run([partial(solve_share, share) for share in shares], watch, len(roots))
        return costs, trees

    def _depth_three(self, rows: np.ndarray, watch: bool) -> list[Frontier]:
        costs, trees = self.below(rows, np.arange(len(self._candidates.splits)), False, watch)
        sums = costs[:, 0, :, None] + costs[:, 1, None, :]
        return [
            {
                yes + no + 2: Option(
                    sums[root, yes, no],
                    (root, decoded(yes, trees[root, 0, yes]), decoded(no, trees[root, 1, no])),
                )
            }
            for yes, roots in enumerate(sums.argmin(axis=0).tolist())
            for no, root in enumerate(roots)
        ]

    def _depth_four(self, rows: np.ndarray, watch: bool) -> list[Frontier]:
        # Promising columns come first, in case time runs out. A column's cuts stay together, which is faster.
        ranked = self._ranked(rows)[0].tolist()
        columns = list(map(self._candidates.column_of, range(len(self._candidates.splits))))
        rank = {columns[question]: place for place, question in reversed(list(enumerate(ranked)))}
        order = np.array(
            sorted(ranked, key=lambda question: (rank[columns[question]], question)), dtype=np.int64
        )
        crossing = Crossing(len(columns))

        def cross(position: int) -> None:
            if self.is_proved:
                sides = self._candidates.divide(order[position], rows)
                solved = [self.below(side, order[position + 1 :], True, False) for side in sides]
                crossing.offer(order[position], *map(np.array, zip(*solved, strict=True)))

        self._run(
            [partial(cross, position) for position in range(len(order))], watch, len(order) * (len(order) - 1)
        )
        leaves = self._side_costs(rows)
        return [
            joined(
                root,
                *(
                    self._frontier([{1: Option(leaves[root, s], None)}, *crossing.below(root, s)])
                    for s in (0, 1)
                ),
            )
            for root in ranked
        ]

    def _run(self, tasks: Sequence[Callable[[], Result]], watch: bool, n_roots: int = 0) -> list[Result]:
        if not watch:
            return [task() for task in tasks]
        before = self._signals[DONE]
        share_done = (lambda: (self._signals[DONE] - before) / n_roots) if n_roots else None
        return run_watched(tasks, self._n_threads, self._signals, share_done, self._deadline)

    def _side_costs(self, rows: np.ndarray) -> np.ndarray:
        singles = pairs.singles_of(self._questions, self._stats, rows)
        return shallow.side_costs(singles, pairs.total_of(self._stats, rows), self._rule)

    def _leaf(self, rows: np.ndarray) -> Frontier:
        _, costs = self._criterion.best_arms(pairs.total_of(self._stats, rows)[None])
        return {1: Option(costs[0], None)}

    def _ranked(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The valid questions and their costs as single splits, best first."""
        costs = self._side_costs(rows).sum(axis=1)
        order = np.argsort(costs, kind="stable")[: np.isfinite(costs).sum()]
        return order, costs[order]

    def _frontier(self, parts: Iterable[Frontier]) -> Frontier:
        return best_of(parts, self._criterion.tolerance)
