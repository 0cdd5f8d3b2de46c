"""How one dose stands against the others, and how that is put."""

from collections.abc import Collection, Iterator
from itertools import takewhile
from typing import Self

import numpy as np

from perso.answer.outcomes import Outcomes
from perso.answer.policy_value import PolicyValue
from perso.answer.standing.differences import critical_for_any_two, negligible, widest_of
from perso.answer.standing.labels import Standing
from perso.answer.units import Units
from perso.guideline.groups import CONSIDER, EITHER, GIVE, NO_ADVICE
from perso.inference.estimate import Estimate
from perso.inference.thresholds import THRESHOLDS


class DoseStanding(Standing):
    @classmethod
    def of(cls, outcomes: Outcomes, arm: int) -> Self:
        """Neighbouring doses can never be told apart, so the claim is that the dose matters, and of a range.

        The contenders are the unbroken run of doses that are not shown to be worse. A dose that few got never is, so
        only those that also did about as well are offered. It is "Give" if most of the other doses are ruled out.
        """
        data, doses = outcomes.scores.data, sorted(outcomes.arms)
        others = [each for each in doses if each != arm]
        leads, critical = outcomes.leads(arm, others), critical_for_any_two(outcomes)
        z_of, lead_of = (dict(zip(others, each, strict=True)) for each in (leads.z_values, leads.estimates))
        does_matter, small = leads.z_values.max() > critical, negligible(outcomes.scores)
        sides = (doses[: doses.index(arm)][::-1], doses[doses.index(arm) + 1 :])

        def is_contender(dose: int) -> bool:
            return not (does_matter and z_of[dose] > THRESHOLDS.z_shown)

        def is_near(dose: int) -> bool:
            return is_contender(dose) and bool(lead_of[dose] <= small)

        run, near = (
            sorted(each for side in sides for each in takewhile(keeps, side))
            for keeps in (is_contender, is_near)
        )
        widest = widest_of(leads, critical, np.isin(others, run), outcomes)
        beaten_by = outcomes.arms[0] if leads.z_values.min() < -critical and outcomes.arms[0] != arm else None
        if beaten_by is not None:
            strength = NO_ADVICE
        elif len(run) == len(others):
            strength = EITHER if widest < small else NO_ADVICE
        else:
            strength = GIVE if len(run) <= len(others) / 2 or widest < small else CONSIDER
        is_probable, edge = strength in (GIVE, CONSIDER), ""
        if is_probable and arm == doses[-1]:
            edge = "highest"
        elif is_probable and arm == doses[0] and data.labels[arm] != 0:
            edge = "lowest"
        rival = _rival_dose(outcomes, arm, run) if beaten_by is None else beaten_by
        return cls(
            outcomes, arm, rival, strength, tuple(run), tuple(near), widest, is_probable, beaten_by, edge
        )

    @property
    def shown_arms(self) -> list[int]:
        return self.outcomes.scores.standing_for(self.outcomes.arms, self.outcomes.rows)

    def effect(self, value: PolicyValue) -> Estimate:
        """Over current practice."""
        return value.of_one_for_all.gain_over_current_practice

    def same_advice(self, is_personal: bool) -> tuple[int, ...]:
        return self.alternatives

    def pair_in_groups(self, advised: Collection[int], is_graded_apart: bool) -> tuple[int, int] | None:
        return None

    # In words.

    @property
    def as_good(self) -> str:
        return "a wide range of doses"

    def advice(self, strength: str, within: str, to_everyone: bool, has_ceiling: bool) -> str:
        doses = self.data.several([self.arm, *self.alternatives])
        if strength == NO_ADVICE:
            return "No dose is shown to be better."
        if strength == EITHER:
            return f"No dose is shown to be better. Choose from {doses} on side effects, cost or preference."
        text = self._plainly(strength, within, to_everyone)
        return f"{text} Doses from {doses} do about as well." if self.alternatives else text

    def on_average(self, value: PolicyValue, units: Units) -> Iterator[str]:
        gain = self.effect(value)
        levels = {
            "with the best single dose": value.of_one_for_all.outcome,
            "in current practice": value.current_outcome,
        }
        text = f"{units.levels(levels, gain)}. That is {units.difference(gain)}."
        if not self.is_probable:
            doses = self.data.several(self.outcomes.arms)
            text += f" Among the doses {doses}, a difference of up to {units.amount(self.widest)} is still possible."
        yield text

    @property
    def unproven_need(self) -> str:
        return "need a dose of its own"

    def could_have_missed(self, n_searched: int, units: Units) -> Iterator[str]:
        """Nothing, since no one difference between two doses is the benefit."""
        yield from ()

    def unsettled(self, units: Units) -> Iterator[str]:
        if self.strength == NO_ADVICE:
            yield "These data cannot tell which dose is best: there are too few patients."


def _rival_dose(outcomes: Outcomes, arm: int, contenders: list[int]) -> int:
    """Usual care, or the usual dose of these patients; if that is a contender, the nearest that is not."""
    others = [each for each in sorted(outcomes.arms) if each != arm]
    if (reference := outcomes.scores.stakes.reference) is not None and reference in others:
        return reference
    middle = np.median(outcomes.scores.data.arms[outcomes.rows])
    usual = min(sorted(outcomes.arms), key=lambda each: abs(each - middle))
    worse = [each for each in others if each not in contenders]
    if usual in worse or (usual != arm and not worse):
        return usual
    return min(worse or others, key=lambda each: abs(each - arm))
