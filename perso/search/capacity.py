"""The best tree found that gives a scarce treatment to no more than so many patients.

Charging a price for the treatment and searching exactly gives trees on both sides of the capacity, and a lower
bound. No price need hit the capacity, so those trees are then improved one question at a time.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from perso.errors import InputError
from perso.runtime import progress
from perso.search.candidates import Candidates
from perso.search.criteria import Criterion
from perso.search.exact import ExactSearch
from perso.search.frontier import best_within
from perso.search.kernels.lanes import GROUP
from perso.search.kernels.pairs import singles_of

Tree = Any  # an arm, or (question, yes, no)
_MOST_PRICES = 7
_STARTS = 3
_MOST_TRIES = 20


@dataclass(frozen=True, eq=False)
class Rationing:
    candidates: Candidates
    criterion_for: Callable[[np.ndarray], Criterion]
    costs: np.ndarray  # (rows, arms)
    uses: np.ndarray  # (rows, arms): whether the row gets the scarce treatment when its leaf names the arm
    received: np.ndarray  # each row's arm in the past
    min_samples_leaf: int
    most_used: int
    max_depth: int
    max_leaves: int

    def solve(self, n_jobs: int | None) -> tuple[Tree, bool]:
        """The tree, and whether it is proved best."""
        pool, bound, tolerance = (
            list[Tree](range(self.costs.shape[1])),
            -math.inf,
            1e-9 * np.abs(self.costs).sum(),
        )
        price = 0.0
        for turn in range(_MOST_PRICES):
            with progress.step(turn, _MOST_PRICES):
                pool += (found := self._at_price(price, n_jobs))
            cost, used = self._totals(found[-1])
            bound = max(bound, cost + price * (used - self.most_used))
            within, beyond = self._sides(pool, price)
            if not within:
                raise InputError(
                    "The clinical limits leave more patients needing this treatment than its capacity."
                )
            if not beyond or (turn == 0 and used <= self.most_used):
                break
            # The next price is the one at which the best trees on either side cost the same.
            (low_cost, high_use), (high_cost, low_use) = self._totals(beyond[0]), self._totals(within[0])
            if (new_price := max(0.0, (high_cost - low_cost) / (high_use - low_use))) == price:
                break
            price = new_price
        within, beyond = self._sides(pool, price)
        starts = [
            min(within, key=self._merit),
            *within[:_STARTS],
            *beyond[:_STARTS],
            *range(self.costs.shape[1]),
        ]
        best = min((self._improved(start, tolerance) for start in dict.fromkeys(starts)), key=self._merit)
        return best, bool(self._totals(best)[0] <= bound + tolerance)

    @property
    def _rows(self) -> np.ndarray:
        return np.arange(len(self.costs))

    def _at_price(self, price: float, n_jobs: int | None) -> list[Tree]:
        search = ExactSearch(self.candidates, self.criterion_for(self.costs + price * self.uses), n_jobs)
        frontier = search.best_trees(self._rows, self.max_depth)
        sketches = (best_within(frontier, size) for size in frontier if size <= self.max_leaves)
        return [search.with_arms(sketch, self._rows) for sketch in sketches]

    def _sides(self, pool: list[Tree], price: float) -> tuple[list[Tree], list[Tree]]:
        """The trees within the capacity and those beyond it, cheapest first at a price."""
        totals = {tree: self._totals(tree) for tree in pool}
        ordered = sorted(totals, key=lambda tree: totals[tree][0] + price * totals[tree][1])
        within = [tree for tree in ordered if totals[tree][1] <= self.most_used]
        return within, [tree for tree in ordered if tree not in within]

    def _arms(self, tree: Tree, rows: np.ndarray) -> np.ndarray:
        arms = np.empty(len(self.costs), dtype=np.int64)
        for _, node, own in self._walk(tree, rows):
            if isinstance(node, int):
                arms[own] = node
        return arms[rows]

    def _walk(self, tree: Tree, rows: np.ndarray, path: tuple[int, ...] = ()) -> Iterator[Any]:
        yield path, tree, rows
        if not isinstance(tree, int):
            for side, own in enumerate(self.candidates.divide(tree[0], rows), start=1):
                yield from self._walk(tree[side], own, (*path, side))

    def _totals(self, tree: Tree, rows: np.ndarray | None = None) -> tuple[float, int]:
        rows = self._rows if rows is None else rows
        arms = self._arms(tree, rows)
        return float(self.costs[rows, arms].sum()), int(self.uses[rows, arms].sum())

    def _merit(self, tree: Tree) -> tuple[int, float]:
        cost, used = self._totals(tree)
        return max(0, used - self.most_used), cost

    def _is_valid(self, tree: Tree) -> bool:
        leaves = [(node, rows) for _, node, rows in self._walk(tree, self._rows) if isinstance(node, int)]
        enough = all((self.received[rows] == arm).sum() >= self.min_samples_leaf for arm, rows in leaves)
        return enough and len(leaves) <= self.max_leaves

    def _improved(self, tree: Tree, tolerance: float) -> Tree:
        while True:
            progress.report(1.0)
            excess, cost = self._merit(tree)
            moves = sorted(self._moves(tree), key=lambda move: move[0])
            better = (new for new_cost, new in moves if excess or new_cost < cost - tolerance)
            if (found := next(filter(self._is_valid, better), None)) is None:
                return tree
            tree = found

    def _moves(self, tree: Tree) -> Iterator[tuple[float, Tree]]:
        """Trees within the capacity that ask another question at one node, with their costs."""
        cost, used = self._totals(tree)
        nodes, stats = list(self._walk(tree, self._rows)), np.zeros((len(self.costs), GROUP))
        can_grow = (len(nodes) + 1) // 2 < self.max_leaves
        for path, node, rows in nodes:
            if not isinstance(node, int):
                pairs = [node[1:]]
            elif can_grow and len(path) < self.max_depth:
                pairs = [(node, other) for other in range(self.costs.shape[1]) if other != node]
            else:
                continue
            own_cost, own_use = self._totals(node, rows)
            for yes, no in (*pairs, *(pair[::-1] for pair in pairs)):
                yes_arms, no_arms = self._arms(yes, rows), self._arms(no, rows)
                for place, table in enumerate((self.costs, self.uses)):
                    stats[rows, place] = 1.0 * table[rows, yes_arms] - table[rows, no_arms]
                changes = singles_of(self.candidates.questions, stats, rows)
                new_costs = cost - own_cost + self.costs[rows, no_arms].sum() + changes[:, 0]
                fits = np.flatnonzero(
                    used - own_use + self.uses[rows, no_arms].sum() + changes[:, 1] <= self.most_used
                )
                for question in fits[np.argsort(new_costs[fits], kind="stable")[:_MOST_TRIES]].tolist():
                    yield new_costs[question], _grafted(tree, path, (question, yes, no))


def _grafted(tree: Tree, path: tuple[int, ...], branch: Tree) -> Tree:
    if not path:
        return branch
    return tuple(_grafted(part, path[1:], branch) if at == path[0] else part for at, part in enumerate(tree))
