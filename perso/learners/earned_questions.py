"""The default tree: of the best trees of each size, only what the evidence shows.

1. Unless one test of all columns together shows that the effects differ between patients, nothing is asked.
2. Each tree of the exact search is pruned from the bottom. A question stays only if, on each side, that side's
   advice does better than the other side's would, and the two sides clearly differ. Each leaf takes the treatment
   that its own figures put first.
3. Of the pruned trees that clearly beat every single treatment, the best wins. A threshold then moves
   off the grid of cuts where that clearly helps.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from perso.answer.assessment import overall_standing
from perso.answer.interaction import interaction_p_value
from perso.answer.outcomes import compare_arms
from perso.guideline.questions import round_numbers_near
from perso.guideline.rule import Guideline
from perso.inference.estimate import widening
from perso.learners.tree_size import Problem
from perso.search.shapes import NO_CODE, Fork, Plan

# Below the 5% that is promised, since the harmonic mean runs a little high and any one study of it is noisy.
GATE = 0.035
# In standard errors. Each side's lead is held to more than 1.96, since a drug that helps some and harms none passes
# the gate, and the search then finds, by luck, somebody whom it seems to harm. The difference between the sides is
# held to more for a later question, which is the best of hundreds, than for the first, which the gate vouches for.
SIDE_Z, FIRST_Z, LATER_Z = 2.3, 2.0, 3.2
# Each further question is a further chance of luck, and adds this to the square of the lead that the whole tree
# needs over each single treatment.
_LUCK_PER_QUESTION = 5.0
_MOVE_Z, _SAME_Z = 2.0, 1.5  # a threshold moves for the first, and is rounded unless that loses the second
_ROUNDING_REACH = 0.2  # in standard deviations of its column
DOSE_LEANING = 0.97  # a smooth model learns each dose from all the patients, and the kernel from few


def leaning_for(n_rows: int) -> float:
    """Predictions are steady but may be biased, so they count for less as the cohort grows."""
    return float(1 - np.clip(np.sqrt(n_rows) / 150, 0.1, 0.6))


def _n_questions(plan: Plan) -> int:
    return 1 + _n_questions(plan.yes) + _n_questions(plan.no) if isinstance(plan, Fork) else 0


@dataclass(frozen=True, eq=False)
class Jury:
    problem: Problem
    is_open: np.ndarray  # (rows, arms)

    @cached_property
    def _everyone(self) -> np.ndarray:
        return np.arange(len(self.is_open))

    @cached_property
    def _modelled(self) -> np.ndarray:
        return self.problem.costs(DOSE_LEANING)

    @cached_property
    def effects_differ(self) -> bool:
        scores, outcomes = (
            self.problem.scores,
            compare_arms(self.problem.scores, self._everyone, self.is_open),
        )
        return bool(
            outcomes
            and interaction_p_value(scores, self.problem.encoding, outcomes.rows, outcomes.arms) < GATE
        )

    @cached_property
    def not_worth_a_question(self) -> tuple[int, ...]:
        """Arms that some kinds of patient never got, where nothing suggests that one of them is better."""
        scores = self.problem.scores
        overall, patchy = overall_standing(scores, self.is_open), {gap.arm for gap in scores.support.gaps}
        if overall is None or overall.is_probable or overall.worse or overall.arm not in patchy:
            return ()
        return tuple(sorted(patchy)) if len(set(overall.outcomes.arms) - patchy) > 1 else ()

    @cached_property
    def one_for_all(self) -> int:
        scores, is_open = self.problem.scores, self.is_open.copy()
        is_open[:, list(self.not_worth_a_question)] = False
        overall = overall_standing(scores, is_open)
        return overall.arm if overall else int(np.bincount(scores.data.arms).argmax())

    def shown_plan(self, max_leaves: int, n_jobs: int | None) -> tuple[Plan, float]:
        """The plan, and how far its search leaned on the outcome model."""
        if max_leaves == 1 or not self.effects_differ:
            return self.one_for_all, 0.0
        # The outcome model may have missed what the test found, so the unbiased scores get a turn as well.
        is_dose = self.problem.scores.data.doses is not None
        for leaning in (DOSE_LEANING if is_dose else leaning_for(len(self.is_open)), 0.0):
            costs = self.problem.costs(leaning)
            pruned = (
                self.pruned(plan, self._everyone)
                for plan in self.problem.plans(costs, max_leaves, n_jobs)[1:]
            )
            if forks := [plan for plan in pruned if self._beats_one_for_all(plan)]:
                best = min(
                    forks, key=lambda plan: costs[self._everyone, self.advice(plan, self._everyone)].sum()
                )
                moved = self.pruned(self._sharpened(best, self._everyone), self._everyone)
                best = moved if self._beats_one_for_all(moved) else best
                rounder = self._rounded(best, self._everyone)
                kept = self.pruned(rounder, self._everyone)
                is_whole = _n_questions(kept) == _n_questions(best) and self._beats_one_for_all(kept)
                return (kept if is_whole else best), leaning
        return self.one_for_all, 0.0

    def upholds(self, plan: Plan, drawn: Guideline) -> bool:
        """Whether a tree that was forced would also have been shown."""
        if not self.effects_differ or not self._beats_one_for_all(
            pruned := self.pruned(plan, self._everyone)
        ):
            return False
        data = self.problem.scores.data
        given = self.problem.limiting.given[self._everyone, data.arms_of(drawn.prescribe(data.frame))]
        return bool((self.advice(pruned, self._everyone) == given).all())

    def pruned(self, plan: Plan, rows: np.ndarray, least_z: float = FIRST_Z) -> Plan:
        """Every leaf of the result names its arm, but for a lone leaf in which no two can be compared."""
        if not isinstance(plan, Fork):
            return self._best_arm(rows)
        sides = self.problem.encoding.divide(plan.split, rows)
        yes, no = (self.pruned(own, side, LATER_Z) for own, side in zip(plan[1:], sides, strict=True))
        if yes is not None and no is not None:
            (yes_lead, yes_error), (no_lead, no_error) = (
                self._lead(yes, no, sides[0]),
                self._lead(no, yes, sides[1]),
            )
            is_each_better = yes_lead > SIDE_Z * yes_error and no_lead > SIDE_Z * no_error
            if is_each_better and yes_lead + no_lead > least_z * np.hypot(yes_error, no_error):
                return Fork(plan.split, yes, no)
        options = [self.pruned(each, rows, least_z) for each in (yes, no) if isinstance(each, Fork)]
        forks = [each for each in options if isinstance(each, Fork)]
        scores = self.problem.scores.doubly_robust
        return min(
            forks, key=lambda fork: scores[rows, self.advice(fork, rows)].sum(), default=self._best_arm(rows)
        )

    def advice(self, plan: Plan, rows: np.ndarray) -> np.ndarray:
        """What each of the rows gets, once limits and gaps have had their say."""
        if not isinstance(plan, Fork):
            return self.problem.limiting.given[rows, plan]
        encoding, arms = self.problem.encoding, np.empty(len(rows), dtype=np.int64)
        is_yes = encoding.says_yes(plan.split, encoding.codes[plan.split.column][rows])
        arms[is_yes], arms[~is_yes] = self.advice(plan.yes, rows[is_yes]), self.advice(plan.no, rows[~is_yes])
        return arms

    def _beats_one_for_all(self, plan: Plan) -> bool:
        if not isinstance(plan, Fork):
            return False
        least_z = np.sqrt(SIDE_Z**2 + _LUCK_PER_QUESTION * (_n_questions(plan) - 1))
        leads = (
            self._lead(plan, arm, self._everyone)
            for arm in {self.one_for_all, *self.advice(plan, self._everyone).tolist()}
        )
        return all(lead > least_z * error for lead, error in leads)

    def _best_arm(self, rows: np.ndarray) -> int | None:
        outcomes = compare_arms(self.problem.scores, rows, self.is_open)
        is_enough = outcomes and outcomes.counts[outcomes.arms[0]] >= self.problem.min_samples_leaf
        if not (outcomes and is_enough):
            return None
        if (
            self.problem.scores.data.doses is not None
        ):  # the model's choice is steadier, unless the figures object
            modelled = min(outcomes.arms, key=self._modelled[rows].sum(axis=0).__getitem__)
            lead, error = outcomes.lead(outcomes.arms[0], modelled)
            return modelled if lead <= error else outcomes.arms[0]
        return outcomes.arms[0]

    def _lead(self, plan: Plan, other: Plan, rows: np.ndarray) -> tuple[float, float]:
        """The mean gain of one plan over another among the rows that they treat differently, and its error."""
        scores, own, rival = self.problem.scores, self.advice(plan, rows), self.advice(other, rows)
        rows, own, rival = (each[own != rival] for each in (rows, own, rival))
        if len(rows) < 2:
            return 0.0, np.inf
        (gains, variances), groups = scores.leads(rows, own, rival), scores.data.groups
        variance = max(gains.var(ddof=1), variances.mean())
        wider = widening(gains, None if groups is None else groups[rows])
        return float(gains.mean()), float(wider * np.sqrt(variance / len(rows)))

    def _rounded(self, plan: Plan, rows: np.ndarray) -> Plan:
        """Each threshold moves to the roundest number near it that the evidence cannot tell from it."""
        if not isinstance(plan, Fork):
            return plan
        encoding, split = self.problem.encoding, plan.split
        values, column = encoding.values[split.column], encoding.columns[split.column]
        if column.kind == "number" and not column.levels and split.first != NO_CODE:
            codes = encoding.codes[split.column][rows]
            reach = _ROUNDING_REACH * values[codes[codes < len(values)]].std()
            for threshold in round_numbers_near(values[split.first], reach):
                first = int(np.searchsorted(values, threshold, side="right")) - 1
                moved = plan._replace(split=split._replace(first=first))
                if (
                    0 <= first < len(values) - 1
                    and (own := self._lead(plan, moved, rows))[0] <= _SAME_Z * own[1]
                ):
                    plan = moved
                    break
        sides = encoding.divide(plan.split, rows)
        return Fork(plan.split, self._rounded(plan.yes, sides[0]), self._rounded(plan.no, sides[1]))

    def _sharpened(self, plan: Plan, rows: np.ndarray) -> Plan:
        if not isinstance(plan, Fork):
            return plan
        encoding, split, scores = self.problem.encoding, plan.split, self.problem.scores.doubly_robust
        n_codes = int(encoding.missing_codes[split.column])
        if encoding.is_ordered[split.column] and split.first != NO_CODE:
            extra = scores[rows, self.advice(plan.yes, rows)] - scores[rows, self.advice(plan.no, rows)]
            totals = np.bincount(encoding.codes[split.column][rows], extra, n_codes + 1)[
                : n_codes - 1
            ].cumsum()
            moved = plan._replace(split=split._replace(first=int(totals.argmin())))
            lead, error = self._lead(moved, plan, rows)
            plan = moved if lead > _MOVE_Z * error else plan
        sides = encoding.divide(plan.split, rows)
        return Fork(plan.split, self._sharpened(plan.yes, sides[0]), self._sharpened(plan.no, sides[1]))
