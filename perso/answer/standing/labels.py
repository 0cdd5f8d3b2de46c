"""How one of a few labels stands against the others, and how that is put. A dose answers the same questions."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import ndtri

from perso.answer import pair_sentences
from perso.answer.outcomes import Outcomes
from perso.answer.policy_value import PolicyValue
from perso.answer.standing.differences import critical_for_any_two, negligible, widest_of
from perso.answer.units import Units
from perso.cohort.observations import Observations
from perso.guideline.figures import figure
from perso.guideline.groups import CONSIDER, EITHER, GIVE, NO_ADVICE
from perso.inference.estimate import Estimate
from perso.inference.thresholds import THRESHOLDS


@dataclass(frozen=True, eq=False)
class Standing:
    outcomes: Outcomes
    arm: int
    rival: int  # what its effect is given against: usual care, or else the best of the others
    strength: str  # by the figures alone
    contenders: tuple[int, ...]  # the others that are not shown to be worse, best first
    alternatives: tuple[int, ...]  # those to offer beside it
    widest: float  # the largest difference from a contender that the data allow
    is_probable: bool  # that it is the best
    beaten_by: int | None  # a treatment that is shown to be better
    edge: str = ""  # "lowest" or "highest", for a dose beyond which too few went to judge

    @classmethod
    def of(cls, outcomes: Outcomes, arm: int) -> Self:
        """The best of several is shown to be best if it beats each other in an ordinary two-sided test.

        That pays for the picking (Hung and Fithian 2019). Calling another worse is one of many comparisons.
        """
        others = np.array([each for each in outcomes.arms if each != arm])
        leads, critical = outcomes.leads(arm, others.tolist()), critical_for_any_two(outcomes)
        weakest = float(leads.z_values.min())
        is_contender = (leads.z_values <= critical) & (weakest <= THRESHOLDS.z_shown)
        widest, is_probable = (
            widest_of(leads, critical, is_contender, outcomes),
            weakest > THRESHOLDS.z_probable,
        )
        if not is_contender.any():
            strength = GIVE
        elif widest < negligible(outcomes.scores) and not is_probable and weakest > -THRESHOLDS.z_shown:
            strength = EITHER
        elif is_probable or (weakest > 0 and not is_contender.all()):
            strength = CONSIDER
        else:
            strength = NO_ADVICE
        reference, contenders = outcomes.scores.stakes.reference, tuple(others[is_contender].tolist())
        return cls(
            outcomes,
            arm,
            rival=reference if reference is not None and reference in others else int(others[0]),
            strength=strength,
            contenders=contenders,
            alternatives=() if is_probable else contenders,
            widest=widest,
            is_probable=is_probable,
            beaten_by=int(others[leads.z_values.argmin()]) if weakest < -critical else None,
        )

    @property
    def data(self) -> Observations:
        return self.outcomes.scores.data

    @property
    def advantage(self) -> Estimate:
        return self.outcomes.advantage(self.arm, self.rival)

    @property
    def runner_up(self) -> int:
        return next(arm for arm in self.outcomes.arms if arm != self.arm)

    @property
    def worse(self) -> tuple[int, ...]:
        return tuple(arm for arm in self.outcomes.arms if arm != self.arm and arm not in self.contenders)

    @property
    def pair(self) -> tuple[int, int]:
        """The two treatments whose difference is the benefit. Usual care comes second, even where it did best."""
        is_usual_care = self.arm == self.outcomes.scores.stakes.reference
        return (self.rival, self.arm) if is_usual_care else (self.arm, self.rival)

    @property
    def shown_arms(self) -> list[int]:
        """Those to draw side by side."""
        return list(range(self.data.n_arms))

    def effect(self, value: PolicyValue) -> Estimate:
        """Over usual care, or the next best."""
        return self.advantage

    def same_advice(self, is_personal: bool) -> tuple[int, ...]:
        """The others that a rule could name instead, and not have changed its mind."""
        return () if is_personal else self.alternatives

    def pair_in_groups(self, advised: Collection[int], is_graded_apart: bool) -> tuple[int, int] | None:
        """The two treatments to tell of in every group of a rule, if two will do."""
        if is_graded_apart:
            return self.pair
        reference = self.outcomes.scores.stakes.reference
        drugs = [arm for arm in advised if arm != reference]
        return (drugs[0], reference) if reference is not None and len(drugs) == 1 else None

    # In words.

    @property
    def as_good(self) -> str:
        """What else may be as good."""
        return self.data.several(self.contenders)

    def advice(self, strength: str, within: str, to_everyone: bool, has_ceiling: bool) -> str:
        """As one treatment for all. With a ceiling, the design allows no more than "Consider"."""
        best = self.data.names[self.arm]
        if strength == EITHER and self.worse and has_ceiling:
            strength = CONSIDER
        if strength == GIVE or (strength == CONSIDER and self.strength == GIVE):
            return self._plainly(strength, within, to_everyone)
        if self.worse and strength != NO_ADVICE:
            verb = "Give either" if strength == EITHER else CONSIDER
            top = self.data.several([self.arm, *self.alternatives])
            worse = self.data.several(self.worse)
            return f"{verb} {top}{within}, rather than {worse}. No single treatment is shown to be the best."
        # Not "No treatment is…", since an arm may be called that.
        nobody, top = (
            ("Neither treatment", "better") if self.data.n_arms == 2 else ("None of the treatments", "best")
        )
        none_shown = f"{nobody} is shown to be better."
        if strength == CONSIDER:
            return f"{none_shown} Consider {best}{within}: it is probably the {top} choice."
        if strength == EITHER:
            return f"{none_shown} Choose on side effects, cost or preference."
        if self.arm == self.outcomes.scores.stakes.reference and self.strength == NO_ADVICE:
            return f"{none_shown} Usual care ({best}) stands."
        return none_shown

    def on_average(self, value: PolicyValue, units: Units) -> Iterator[str]:
        """How much it helps."""
        parts = list(pair_sentences.benefit(self.outcomes, *self.pair, units))
        if self.contenders:
            parts.append(self._still_possible(units))
        yield " ".join(parts)
        yield from pair_sentences.besides(self.outcomes, *self.pair, units)

    @property
    def unproven_need(self) -> str:
        """What no group of patients is shown to do."""
        if self.is_probable:
            return f"do better on {self.data.several(self.outcomes.arms[1:])}"
        return "need one treatment rather than another"

    def could_have_missed(self, n_searched: int, units: Units) -> Iterator[str]:
        """The difference in benefit between two halves of the patients that the search would find four times in five.

        Single columns share half of the test's level, unless there is but one and so no pair.
        """
        level = THRESHOLDS.shown if n_searched == 1 else THRESHOLDS.shown / (2 * n_searched)
        missed = float((THRESHOLDS.z_power - ndtri(level / 2)) * 2 * self.advantage.error)
        yield (
            f"A study of this size could miss a difference in benefit of {units.amount(missed)} between two "
            "halves of its patients."
        )

    def unsettled(self, units: Units) -> Iterator[str]:
        """What is left open for want of patients."""
        if self.strength not in (CONSIDER, NO_ADVICE):
            return
        difference, needed = patients_to_settle(self)
        rivals = self.data.several([self.arm, *self.contenders], "and")
        text = f"These data cannot tell for sure which of {rivals} is better: there are too few patients."
        if np.isfinite(needed) and needed > self.data.count(self.outcomes.rows):
            about = figure(float(f"{needed:.2g}"), 10)
            if difference <= negligible(self.outcomes.scores):
                which = "the least that is taken to matter"
            elif any(self.outcomes.scores.stakes.harms.values()):
                which = "the one seen here, net of side effects"
            else:
                which = "the one seen here"
            text += (
                f" It would take about {about} patients in all to show a difference of "
                f"{units.amount(difference)}, which is {which}."
            )
        yield text

    def _plainly(self, strength: str, within: str, to_everyone: bool) -> str:
        everyone = {GIVE: " to everyone", CONSIDER: " for everyone"}[strength] if to_everyone else ""
        return f"{strength} {self.data.names[self.arm]}{everyone}{within}."

    def _still_possible(self, units: Units) -> str:
        text = f"A difference of up to {units.amount(self.widest)} is still possible"
        if self.strength == EITHER:
            return f"{text}, which is under the {units.amount(negligible(self.outcomes.scores))} taken to matter."
        return f"{text}."


def patients_to_settle(standing: Standing) -> tuple[float, float]:
    """The difference seen, or the least that matters, and the patients that would show it four times in five."""
    outcomes = standing.outcomes
    lead = outcomes.leads(standing.arm, [standing.runner_up]).estimate()
    difference = max(abs(lead.estimate), negligible(outcomes.scores))
    times_as_many = ((THRESHOLDS.z_shown + THRESHOLDS.z_power) * lead.error / difference) ** 2
    return difference, outcomes.scores.data.count(outcomes.rows) * times_as_many
