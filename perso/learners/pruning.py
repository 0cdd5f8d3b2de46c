"""From a tree that the search found to the part of it that the evidence shows.

A question stays only if the choice between its two sides' advice is shown to differ across it, allowing for every
cut that could have been made there. Advice comes back to a treatment, as a column rises, only if the effect is shown
to change more than once along it. Each leaf takes the treatment with the least cost, unless its own figures object.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from perso.answer.luck import cut_scores, difference_between
from perso.answer.outcomes import Outcomes, compare_arms
from perso.guideline.questions import round_numbers_near
from perso.inference.bootstrap import draws, joint_critical
from perso.inference.change_points import change_point
from perso.inference.thresholds import THRESHOLDS
from perso.learners.problem import Problem
from perso.search.cuts import splits_of
from perso.search.shapes import NO_CODE, Fork, Plan
from perso.search.turns import turns_back

_ROUNDING_REACH = 0.2  # in standard deviations of its column


def n_questions(plan: Plan) -> int:
    return 1 + n_questions(plan.yes) + n_questions(plan.no) if isinstance(plan, Fork) else 0


@dataclass(frozen=True, eq=False)
class Pruner:
    problem: Problem
    is_open: np.ndarray  # (rows, arms)
    costs: np.ndarray  # that the search minimizes
    modifiers: Sequence[int]  # the columns that are shown to change the effect
    risks: Sequence[int] = ()  # columns that may be asked about for the risk that they foretell
    price: float = 0.0  # a further charge for leaving usual care, which is in ``costs`` too
    one_way: Sequence[int] = ()  # the modifiers along which only one step, or one trend, is shown
    _arms: dict[bytes, int | None] = field(default_factory=dict)

    def best_plan(self, max_leaves: int, n_jobs: int | None) -> Fork | None:
        columns = sorted({*self.modifiers, *self.risks})
        found = self.problem.plans(self.costs, max_leaves, n_jobs, columns)[1:]
        forks = [plan for plan in map(self.pruned, dict.fromkeys(found)) if isinstance(plan, Fork)]
        if not forks:
            return None
        best = min(forks, key=lambda plan: self._cost(plan, self._everyone))
        for change in (self._sharpened, self._rounded):
            changed = self.pruned(change(best, self._everyone))
            if isinstance(changed, Fork) and n_questions(changed) == n_questions(best):
                best = changed
        return best

    def pruned(self, plan: Plan, rows: np.ndarray | None = None) -> Plan:
        """Every leaf of the result names its arm, but for a lone leaf in which no two can be compared."""
        rows = self._everyone if rows is None else rows
        if not isinstance(plan, Fork):
            return self._arm_for(rows)
        yes_rows, no_rows = self.problem.encoding.divide(plan.split, rows)
        fork = Fork(plan.split, self.pruned(plan.yes, yes_rows), self.pruned(plan.no, no_rows))
        if fork.yes is not None and fork.no is not None and self._is_shown(fork, rows):
            return fork
        promoted = [self.pruned(side, rows) for side in (fork.yes, fork.no) if isinstance(side, Fork)]
        forks = [each for each in promoted if isinstance(each, Fork)]
        return min(forks, key=lambda each: self._cost(each, rows)) if forks else self._arm_for(rows)

    def advice(self, plan: Plan, rows: np.ndarray) -> np.ndarray:
        """What each of the rows gets, once limits and gaps have had their say."""
        if not isinstance(plan, Fork):
            return self.problem.limiting.given[rows, plan]
        is_yes, arms = self._says_yes(plan, rows), np.empty(len(rows), dtype=np.int64)
        arms[is_yes] = self.advice(plan.yes, rows[is_yes])
        arms[~is_yes] = self.advice(plan.no, rows[~is_yes])
        return arms

    @cached_property
    def _everyone(self) -> np.ndarray:
        return np.arange(len(self.is_open))

    def _says_yes(self, fork: Fork, rows: np.ndarray) -> np.ndarray:
        encoding = self.problem.encoding
        return encoding.says_yes(fork.split, encoding.codes[fork.split.column][rows])

    def _cost(self, plan: Plan, rows: np.ndarray) -> float:
        return float(self.costs[rows, self.advice(plan, rows)].sum())

    def _arm_for(self, rows: np.ndarray) -> int | None:
        if (key := rows.tobytes()) not in self._arms:
            outcomes = compare_arms(self.problem.scores, rows, self.is_open)
            self._arms[key] = self._chosen(outcomes, rows) if outcomes else None
        return self._arms[key]

    def _chosen(self, outcomes: Outcomes, rows: np.ndarray) -> int | None:
        best, reference = outcomes.arms[0], self.problem.scores.stakes.reference
        arm = min(outcomes.arms, key=self.costs[rows].sum(axis=0).__getitem__)
        if arm != best:
            # Usual care is left only for a benefit that is shown; a model's choice, for one that is probable.
            needed = THRESHOLDS.z_shown if arm == reference or self.risks else THRESHOLDS.z_probable
            arm = best if outcomes.worth(best, arm).z_values[0] > needed else arm
        if reference is not None and reference in outcomes.arms and not self.risks:
            is_probable = outcomes.leads(arm, [reference]).z_values[0] > THRESHOLDS.z_probable
            arm = arm if is_probable else reference
        return arm if outcomes.counts[arm] >= self.problem.min_samples_leaf else None

    def _gains(self, plan: Plan, other: Plan, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The rows that two plans treat differently, and what each gains by the first."""
        own, rival = self.advice(plan, rows), self.advice(other, rows)
        rows, own, rival = (each[own != rival] for each in (rows, own, rival))
        reference = self.problem.scores.stakes.reference
        charged = self.price * ((own != reference) * 1.0 - (rival != reference))
        return rows, self.problem.scores.leads(rows, own, rival) - charged

    def _lead(self, plan: Plan, other: Plan, rows: np.ndarray) -> float:
        """As a z-value."""
        rows, gains = self._gains(plan, other, rows)
        return float(self.problem.scores.sample.mean(gains, rows).z_values[0]) if len(rows) > 1 else 0.0

    def _is_shown(self, fork: Fork, rows: np.ndarray) -> bool:
        scores, encoding = self.problem.scores, self.problem.encoding
        if fork.split.column in self.one_way and turns_back(fork, encoding, rows):
            return False
        rows, gains = self._gains(fork.yes, fork.no, rows)
        is_yes = self._says_yes(fork, rows)
        if min(is_yes.sum(), (~is_yes).sum()) < 2:
            return False
        for values, columns, is_signed in self._reasons(fork, rows, gains):
            z_value = float(difference_between(scores, values, rows, is_yes).z_values[0])
            z_value = z_value if is_signed else abs(z_value)
            if z_value > THRESHOLDS.z_shown:
                by_block = cut_scores(scores, values, rows, encoding, splits_of(encoding, columns, 7))[0]
                if z_value > joint_critical(draws(by_block)):
                    return True
        return False

    def _reasons(
        self, fork: Fork, rows: np.ndarray, gains: np.ndarray
    ) -> Iterator[tuple[np.ndarray, Sequence[int], bool]]:
        """What may differ across a question, the columns that were tried for it, and whether Yes must be higher."""
        scores = self.problem.scores
        if fork.split.column in self.modifiers:
            yield gains, self.modifiers, True
        if fork.split.column in self.risks:
            for each in (scores, *(harm for _, harm in scores.harms)):
                yield each.data.loss[rows], self.risks, False

    def _sharpened(self, plan: Plan, rows: np.ndarray) -> Plan:
        """A threshold moves off the grid of cuts: to where a benefit starts, or where that is shown to help."""
        if not isinstance(plan, Fork):
            return plan
        encoding, split = self.problem.encoding, plan.split
        n_codes = int(encoding.missing_codes[split.column])
        if split.column in self.modifiers and encoding.is_ordered[split.column] and split.first != NO_CODE:
            at_stake, gains = self._gains(plan.yes, plan.no, rows)
            codes = encoding.codes[split.column][at_stake]
            gains = gains * self.problem.scores.sample.weights[at_stake]
            if self.price and (step := change_point(codes, n_codes, gains)) is not None:
                plan = plan._replace(split=split._replace(first=step))
            else:
                totals = np.bincount(codes, gains, n_codes + 1)[: n_codes - 1].cumsum()
                moved = plan._replace(split=split._replace(first=int(totals.argmax())))
                plan = moved if self._lead(moved, plan, rows) > THRESHOLDS.z_shown else plan
        yes_rows, no_rows = encoding.divide(plan.split, rows)
        return Fork(plan.split, self._sharpened(plan.yes, yes_rows), self._sharpened(plan.no, no_rows))

    def _rounded(self, plan: Plan, rows: np.ndarray) -> Plan:
        """Each threshold moves to the roundest number near it that is not shown to be worse."""
        if not isinstance(plan, Fork):
            return plan
        encoding, split = self.problem.encoding, plan.split
        values, column = encoding.values[split.column], encoding.columns[split.column]
        if column.kind == "number" and not column.levels and split.first != NO_CODE:
            codes = encoding.codes[split.column][rows]
            reach = _ROUNDING_REACH * values[codes[codes < len(values)]].std()
            for threshold in round_numbers_near(values[split.first], reach):
                moves = self._moves_to(threshold, plan)
                losses = [self._lead(plan, moved, rows) for moved in moves]
                if moves and min(losses) <= THRESHOLDS.z_shown:
                    plan = moves[int(np.argmin(losses))]
                    break
        yes_rows, no_rows = encoding.divide(plan.split, rows)
        return Fork(plan.split, self._rounded(plan.yes, yes_rows), self._rounded(plan.no, no_rows))

    def _moves_to(self, threshold: float, fork: Fork) -> list[Fork]:
        """With those who are right on the threshold below it, and above it."""
        values = self.problem.encoding.values[fork.split.column]
        firsts = (
            int(np.searchsorted(values, threshold, side="right")) - 1,
            int(np.searchsorted(values, threshold)) - 1,
        )
        inside = (first for first in dict.fromkeys(firsts) if 0 <= first < len(values) - 1)
        return [fork._replace(split=fork.split._replace(first=first)) for first in inside]
