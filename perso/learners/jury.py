"""What the default tree may ask: search the columns first, then draw.

1. Only columns that are shown to change the effect may be asked about. With none, all get one treatment.
2. The exact search places the cuts among them, and its trees are pruned to what the evidence shows.
3. Where a drug helps some and merely does nothing for the rest, no cut gains anything, so none is placed well. The
   search is then run again with a price on the drug, of half the benefit where it works. That finds where the benefit
   starts. A group keeps the drug whenever its own benefit is shown.
4. With a margin or a side effect, the same relative effect is worth having only at a high enough risk. The search
   then runs on what that model predicts, and may ask about any column that is shown to foretell the risk.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from perso.answer.assessment import overall_standing
from perso.answer.basis import Search
from perso.answer.effect_model import EffectModel
from perso.answer.modifiers import Modifiers, find_modifiers
from perso.answer.named import NamedColumn
from perso.answer.outcomes import compare_arms
from perso.answer.standing import Standing, default_arm
from perso.guideline.rule import Guideline
from perso.inference.bootstrap import step_down
from perso.inference.thresholds import THRESHOLDS
from perso.learners.problem import Problem
from perso.learners.pruning import Pruner
from perso.scores.scores import Scores
from perso.search.shapes import Fork, Plan


@dataclass(frozen=True, eq=False)
class Jury:
    problem: Problem
    is_open: np.ndarray  # (rows, arms)
    named: tuple[NamedColumn, ...] = ()

    @cached_property
    def overall(self) -> Standing | None:
        return overall_standing(self.problem.scores, self.is_open)

    @cached_property
    def modifiers(self) -> Modifiers | None:
        """None if no two treatments can be compared."""
        return self._modifiers_of(self.problem.scores) if self.overall else None

    @property
    def effects_differ(self) -> bool:
        return bool(self.modifiers and self.modifiers.columns)

    @property
    def search(self) -> Search | None:
        if (found := self.modifiers) is None:
            return None
        names = [column.name for column in self.problem.encoding.columns]
        shown, missed = (tuple(names[each] for each in own) for own in (found.columns, found.nearest_miss))
        return Search(found.n_searched, shown, found.p_value, missed)

    @cached_property
    def has_priced_benefit(self) -> bool:
        """Whether a margin or a side effect is set against a difference that is shown."""
        if self.overall is None or not self.problem.scores.stakes.is_priced:
            return False
        outcomes = self.overall.outcomes
        differences = outcomes.losses[list(outcomes.arms[1:])] - outcomes.losses[outcomes.arms[0]]
        return self.effects_differ or bool(step_down(differences).min() < THRESHOLDS.shown)

    @cached_property
    def modelled_costs(self) -> np.ndarray:
        """(rows, arms): under one relative effect but for what is shown to change it, with the stakes charged."""
        scores = self.problem.scores

        def predicted(own: Scores) -> np.ndarray:
            found = self.modifiers if own is scores else self._modifiers_of(own)
            assert found
            return found.model.predicted

        return self.problem.charged(scores.net(predicted))

    @cached_property
    def not_worth_a_question(self) -> tuple[int, ...]:
        """Arms that some kinds of patient never got, where nothing suggests that one of them is better."""
        overall, patchy = self.overall, {gap.arm for gap in self.problem.scores.support.gaps}
        if overall is None or overall.is_probable or overall.worse or overall.arm not in patchy:
            return ()
        return tuple(sorted(patchy)) if len(set(overall.outcomes.arms) - patchy) > 1 else ()

    @cached_property
    def one_for_all(self) -> int:
        scores, is_open = self.problem.scores, self.is_open.copy()
        is_open[:, list(self.not_worth_a_question)] = False
        if outcomes := compare_arms(scores, self._everyone, is_open):
            return default_arm(outcomes)
        reference = scores.stakes.reference
        return int(np.bincount(scores.data.arms).argmax()) if reference is None else reference

    def shown_plan(self, max_leaves: int, n_jobs: int | None) -> tuple[Plan, float]:
        """The plan, and how far its search leaned on the outcome model."""
        if max_leaves == 1 or self.modifiers is None:
            return self.one_for_all, 0.0
        if self.has_priced_benefit:
            every = range(len(self.problem.encoding.columns))
            pruner = Pruner(self.problem, self.is_open, self.modelled_costs, self.modifiers.columns, every)
            plan = pruner.best_plan(max_leaves, n_jobs)
            return (plan, 1.0) if plan else (self.one_for_all, 0.0)
        if not self.effects_differ:
            return self.one_for_all, 0.0
        # The outcome model may have missed what the test found, so the unbiased scores get a turn as well.
        for leaning in (self.problem.scores.leaning, 0.0):
            if plan := self._pruner(leaning).best_plan(max_leaves, n_jobs):
                break
        if self._needs_price(plan) and (
            priced := self._pruner(0.0, self.price).best_plan(max_leaves, n_jobs)
        ):
            return priced, 0.0
        return (plan, leaning) if plan else (self.one_for_all, 0.0)

    @cached_property
    def price(self) -> float:
        """Half the modelled benefit over usual care, among those for whom it is more than the average."""
        reference = self.problem.scores.stakes.reference
        if reference is None or self.modifiers is None or reference not in self.modifiers.model.arms:
            return 0.0
        model = self.modifiers.model
        losses = model.predicted[model.rows]
        benefits = losses[:, reference] - losses[:, [arm for arm in model.arms if arm != reference]].min(
            axis=1
        )
        return max(float(benefits[benefits >= benefits.mean()].mean()) / 2, 0.0)

    def upholds(self, plan: Plan, drawn: Guideline) -> bool:
        """Whether a tree that was forced would also have been shown."""
        if not self.effects_differ:
            return False
        pruner, data = self._pruner(0.0), self.problem.scores.data
        if not isinstance(pruned := pruner.pruned(plan), Fork):
            return False
        given = self.problem.limiting.given[self._everyone, data.arms_of(drawn.prescribe(data.frame))]
        return bool((pruner.advice(pruned, self._everyone) == given).all())

    @cached_property
    def _everyone(self) -> np.ndarray:
        return np.arange(len(self.is_open))

    def _modifiers_of(self, scores: Scores) -> Modifiers:
        """Columns that were named in advance are in the model already, so that no other stands in for them."""
        assert self.overall
        outcomes, encoding = self.overall.outcomes, self.problem.encoding
        named = [each.group_of == group for each in self.named for group in range(1, len(each.labels))]
        model = EffectModel.of(scores, outcomes.rows, outcomes.arms).with_features(
            [each * 1.0 for each in named]
        )
        names = {each.name for each in self.named}
        columns = [at for at, column in enumerate(encoding.columns) if column.name not in names]
        return find_modifiers(model, encoding, columns)

    def _pruner(self, leaning: float, price: float = 0.0) -> Pruner:
        assert self.modifiers
        costs = self.problem.costs(leaning, price)
        found = self.modifiers
        return Pruner(self.problem, self.is_open, costs, found.columns, price=price, one_way=found.one_way)

    def _needs_price(self, plan: Plan) -> bool:
        """Not if usual care is shown to be the best wherever it is given: a change of sign places its own cut."""
        if not self.price:
            return False
        scores, reference = self.problem.scores, self.problem.scores.stakes.reference
        for arm, rows in self._leaves(plan, self._everyone):
            if arm is None:
                return True
            if arm == reference and (outcomes := compare_arms(scores, rows, self.is_open)):
                leads = outcomes.leads(arm, [each for each in outcomes.arms if each != arm])
                # The group was picked for its figures, so no ordinary level will do.
                if leads.z_values.min() < 0 or leads.p_values.max() > THRESHOLDS.alarm:
                    return True
        return False

    def _leaves(self, plan: Plan, rows: np.ndarray) -> Iterator[tuple[int | None, np.ndarray]]:
        if not isinstance(plan, Fork):
            yield plan, rows
            return
        yes_rows, no_rows = self.problem.encoding.divide(plan.split, rows)
        yield from self._leaves(plan.yes, yes_rows)
        yield from self._leaves(plan.no, no_rows)
