"""Problem (4) of Kallus (2017) as a PuLP model, with the corrections that docs/paper.md lists.

Nodes are numbered from 1, and node q has the children 2q (Yes) and 2q + 1 (No). Each inner node picks one
cut. An extra cut, to which everyone says No, lets a tree be smaller than complete.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import pulp

from perso.search.criteria import Criterion


class TreeProblem:
    def __init__(
        self, answers: np.ndarray, criterion: Criterion, depth: int, check_time: Callable[[], None]
    ) -> None:
        """``answers[cut, row]`` is True for Yes."""
        self.problem = pulp.LpProblem("tree", pulp.LpMinimize)
        self._answers = np.vstack([answers, np.zeros(answers.shape[1], dtype=bool)])
        self._criterion, self._depth, self._check_time = criterion, depth, check_time
        self._gamma: dict[int, list[pulp.LpVariable]] = {}
        self._n_variables = 0
        n_arms = criterion.rule.n_arms
        self._got = criterion.stats[:, 1 : 2 * n_arms : 2] > 0
        scores = criterion.stats[:, 0 : 2 * n_arms : 2]
        if criterion.rule.is_impurity:
            scores = scores[self._got]
        # From 0 to 1, so that the largest outcome, which bounds the products, is 1.
        self._scores = (scores - scores.min()) / (np.ptp(scores) or 1)

    @property
    def no_cut(self) -> int:
        return len(self._answers) - 1

    def build(self, start: dict[int, int]) -> None:
        """Every variable starts from its value in the tree that makes the cuts ``start[node]``."""
        chi = {
            node: self._choose_cut(node, start.get(node, self.no_cut)) for node in range(1, 2**self._depth)
        }
        leaves = range(2**self._depth, 2 ** (self._depth + 1))
        w = {leaf: self._membership(leaf, chi) for leaf in leaves}
        # Not in the paper, and true of every tree: a row is in one leaf, on the root's side that it answers.
        for row, says_yes in enumerate(chi[1]):
            self.problem += pulp.lpSum(w[leaf][row] for leaf in leaves) == 1
            self.problem += pulp.lpSum(w[leaf][row] for leaf in leaves[: len(leaves) // 2]) == says_yes
        self.problem += pulp.lpSum(map(self._leaf_cost, w.values()))

    def chosen_cuts(self) -> dict[int, int]:
        return {
            node: int(np.argmax([each.value() or 0 for each in gamma])) for node, gamma in self._gamma.items()
        }

    def _variable(self, start: Any, kind: str = pulp.LpContinuous, most: float | None = 1) -> pulp.LpVariable:
        self._check_time()
        self._n_variables += 1
        variable = self.problem.add_variable(f"v{self._n_variables}", 0, most, kind)
        variable.setInitialValue(float(start), check=False)
        return variable

    def _choose_cut(self, node: int, start: int) -> list[pulp.LpVariable]:
        """(4c): the cuts' weights add up to 1 and spell a binary number. Returns each row's answer."""
        cuts = np.arange(len(self._answers))
        self._gamma[node] = gamma = [self._variable(cut == start) for cut in cuts]
        self.problem += pulp.lpSum(gamma) == 1
        for bit in range(self.no_cut.bit_length()):
            self.problem += _total(gamma, cuts >> bit & 1) == self._variable(start >> bit & 1, pulp.LpInteger)
        chi = [self._variable(yes) for yes in self._answers[start]]
        for own, answers in zip(chi, self._answers.T, strict=True):
            self._check_time()
            self.problem += _total(gamma, answers) == own
        return chi

    def _membership(self, leaf: int, chi: dict[int, list[pulp.LpVariable]]) -> list[pulp.LpVariable]:
        """(4d) and (4e): a row is in a leaf just when it takes every turn on the way there."""
        w = []
        for row in range(self._answers.shape[1]):
            turns = [chi[node][row] if is_yes else 1 - chi[node][row] for node, is_yes in _way_to(leaf)]
            w.append(self._variable(min(turn.value() for turn in turns)))
            for turn in turns:
                self.problem += w[-1] <= turn
            self.problem += w[-1] >= 1 - pulp.lpSum(1 - turn for turn in turns)
        return w

    def _leaf_cost(self, w: list[pulp.LpVariable]) -> Any:
        inside = np.array([each.value() > 0.5 for each in w])
        totals = self._criterion.stats[inside].sum(axis=0, keepdims=True)
        start = int(self._criterion.best_arms(totals)[0][0])
        lambdas = self._choose_treatment(w, start, bool(inside.any()))
        if not self._criterion.rule.is_impurity:
            cost = self._variable(self._scores[inside, start].sum(), most=None)
            for chosen, scores in zip(lambdas, self._scores.T, strict=True):
                self.problem += cost >= _total(w, scores) - scores.sum() * (1 - chosen)
            return cost
        mu = self._variable(self._scores[inside & self._got[:, start]].mean() if inside.any() else 0)
        nu = [self._variable(mu.value() * is_inside) for is_inside in inside]
        for product, member in zip(nu, w, strict=True):  # (4g) and (4h): nu is mu times w
            self.problem += product <= member
            self.problem += product <= mu
            self.problem += product >= mu - (1 - member)
        for chosen, got in zip(lambdas, self._got.T, strict=True):  # (4j) and (4k): mu is the chosen mean
            gap = _total(nu, got) - _total(w, got * self._scores)
            self.problem += gap <= float(got @ (1 - self._scores)) * (1 - chosen)
            self.problem += gap >= float(got @ self._scores) * (chosen - 1)
        return pulp.lpSum(nu)

    def _choose_treatment(self, w: list[pulp.LpVariable], start: int, is_used: bool) -> list[pulp.LpVariable]:
        """(4f) and (4i): a leaf that holds anyone has one treatment, and enough patients."""
        rule = self._criterion.rule
        lambdas = [self._variable(is_used and arm == start, pulp.LpInteger) for arm in range(rule.n_arms)]
        used = self._variable(is_used)
        self.problem += pulp.lpSum(lambdas) == used
        for member in w:
            self.problem += member <= used
        for arm, got in enumerate(self._got.T):
            self.problem += _total(w, got) >= rule.min_count * (
                used if rule.required >> arm & 1 else lambdas[arm]
            )
        return lambdas


def _total(variables: Sequence[pulp.LpVariable], weights: np.ndarray) -> pulp.LpAffineExpression:
    return pulp.LpAffineExpression(
        [(variables[at], float(weights[at])) for at in np.flatnonzero(weights).tolist()]
    )


def _way_to(node: int) -> Iterator[tuple[int, bool]]:
    while node > 1:
        yield node // 2, node % 2 == 0
        node //= 2
