"""How one treatment stands against the others in a group of patients, and how strongly that can be put."""

import math
from dataclasses import dataclass
from itertools import takewhile

import numpy as np
from scipy.special import ndtri

from perso.answer.outcomes import Outcomes
from perso.cohort.observations import Observations
from perso.guideline.groups import CONSIDER, EITHER, GIVE, NO_ADVICE
from perso.inference.estimate import Z_95, Estimate

# "Probably better" is 90% one-sided, or 95% where any difference is too small to matter.
_PROBABLY, _PROBABLY_IF_SMALL = 1.282, 1.645
_DOSE_MATTERS = (
    2.9  # standard errors between the best dose and some other, which is the largest of many differences
)
# A difference is too small to matter below a tenth of the outcome's spread, and below a fifth of an event's rate.
_SMALL_SHARE_OF_SPREAD, _SMALL_SHARE_OF_RATE = 0.1, 0.2


@dataclass(frozen=True, eq=False)
class Standing:
    outcomes: Outcomes
    arm: int
    rival: int  # the best of the others
    advantage: Estimate  # over the rival
    strength: str  # by the figures alone
    contenders: tuple[int, ...]  # the others that are not shown to be worse, best first
    widest: float  # the largest difference from a contender that the data allow
    is_probable: bool  # that it is the best
    edge: str = ""  # "lowest" or "highest", for a dose beyond which too few went to judge
    near: tuple[int, ...] | None = None  # for a dose, the contenders that also did about as well

    @property
    def worse(self) -> tuple[int, ...]:
        return tuple(arm for arm in self.outcomes.arms if arm != self.arm and arm not in self.contenders)

    @property
    def alternatives(self) -> tuple[int, ...]:
        if self.near is not None:
            return self.near
        return () if self.is_probable else self.contenders


def negligible(data: Observations) -> float:
    rate = abs(data.loss.mean())
    by_rate = _SMALL_SHARE_OF_RATE * min(rate, 1 - rate) if data.outcome.is_share else np.inf
    return float(min(_SMALL_SHARE_OF_SPREAD * data.loss.std(), by_rate))


def standing_of(outcomes: Outcomes, arm: int | None = None, luck: float = 0.0) -> Standing:
    """By default of the arm that did best.

    The best of several is shown to be best if it beats each other in an ordinary two-sided test: that pays for
    the picking (Hung and Fithian 2019). Calling another worse is one of many comparisons, and is held to more.
    Where the group itself was picked for its figures, a lead loses ``luck`` standard errors, but keeps its sign.
    """
    arm, data = outcomes.arms[0] if arm is None else arm, outcomes.scores.data
    if data.doses is not None:
        return _dose_standing(outcomes, arm, luck)
    others, leads = [each for each in outcomes.arms if each != arm], {}
    for other in others:
        lead, error = outcomes.lead(arm, other)
        leads[other] = _less_luck(lead, error, luck), error
    z_values = {other: lead / error for other, (lead, error) in leads.items()}
    weakest, together = min(z_values.values()), float(-ndtri(0.025 / math.comb(len(outcomes.arms), 2)))
    contenders = () if weakest > Z_95 else tuple(other for other in others if z_values[other] <= together)
    span = data.loss_range[1] - data.loss_range[0]
    widest = min(
        span, max((abs(leads[each][0]) + together * leads[each][1] for each in contenders), default=0.0)
    )
    is_small = widest < negligible(data)
    is_probable = weakest > (_PROBABLY_IF_SMALL if is_small else _PROBABLY)
    if not contenders:
        strength = GIVE
    elif is_small and not is_probable and weakest > -Z_95:
        strength = EITHER
    else:
        strength = CONSIDER if is_probable or (weakest > 0 and len(contenders) < len(others)) else NO_ADVICE
    advantage = Estimate.around(*leads[others[0]]).within(-span, span)
    return Standing(outcomes, arm, others[0], advantage, strength, contenders, float(widest), is_probable)


def _less_luck(lead: float, error: float, luck: float) -> float:
    return lead - min(luck * error, 0.75 * lead) if luck and lead > 0 else lead


def _dose_standing(outcomes: Outcomes, arm: int, luck: float) -> Standing:
    """Neighbouring doses can never be told apart, so the claim is that the dose matters, and of a range.

    The contenders are the unbroken run of doses that are not shown to be worse, or fall short by too little to matter.
    A dose that few got is never shown to be worse, so only those that also did about as well are offered.
    The advantage is over the usual dose of these patients; if that is among them, over the nearest that is not.
    """
    data, doses = outcomes.scores.data, sorted(outcomes.arms)
    leads = {other: outcomes.lead(arm, other) for other in doses if other != arm}
    small, span, at = negligible(data), data.loss_range[1] - data.loss_range[0], doses.index(arm)
    does_matter = any(lead > _DOSE_MATTERS * error for lead, error in leads.values())
    is_worse = {
        each: does_matter and _less_luck(lead, error, luck) > max(Z_95 * error, small / 2)
        for each, (lead, error) in leads.items()
    }
    sides = (doses[:at][::-1], doses[at + 1 :])
    run = sorted(each for side in sides for each in takewhile(lambda own: not is_worse[own], side))
    near = sorted(
        each for side in sides for each in takewhile(lambda own: own in run and leads[own][0] <= small, side)
    )
    widest = min(
        span, max((abs(leads[each][0]) + _DOSE_MATTERS * leads[each][1] for each in run), default=0.0)
    )
    rival = min(doses, key=lambda each: abs(each - np.median(data.arms[outcomes.rows])))
    if rival == arm or (rival in run and len(run) < len(leads)):
        rival = min([each for each in leads if each not in run] or leads, key=lambda each: abs(each - arm))
    if (
        min(lead / error for lead, error in leads.values()) < -_DOSE_MATTERS
    ):  # a dose that was not picked as the best
        rival, strength = outcomes.arms[0], NO_ADVICE
    elif len(run) == len(leads):
        strength = EITHER if widest < small else NO_ADVICE
    else:
        strength = GIVE if len(run) < 0.6 * len(leads) or widest < small else CONSIDER
    lead, error = leads[rival]
    advantage = Estimate.around(_less_luck(lead, error, luck), error).within(-span, span)
    is_probable, is_untreated = strength in (GIVE, CONSIDER), data.labels[arm] == 0
    edge = {doses[0]: "lowest" * (not is_untreated), doses[-1]: "highest"}.get(arm, "") * is_probable
    return Standing(
        outcomes, arm, rival, advantage, strength, tuple(run), float(widest), is_probable, edge, tuple(near)
    )


def patients_to_settle(standing: Standing) -> tuple[float, float]:
    """The difference seen, or the least that matters, and the patients that would show it four times in five."""
    lead, error = standing.outcomes.lead(standing.arm, standing.rival)
    difference = max(abs(lead), negligible(standing.outcomes.scores.data))
    return difference, standing.outcomes.scores.data.count(standing.outcomes.rows) * (
        (Z_95 + 0.842) * error / difference
    ) ** 2
