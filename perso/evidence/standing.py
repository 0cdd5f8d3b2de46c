"""How one treatment stands against the others in a group of patients, and how strongly that can be put."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from perso.cohort.observations import Observations
from perso.evidence.estimate import Z_95, Estimate
from perso.evidence.outcomes import Outcomes
from perso.guideline.tree import CONSIDER, EITHER, GIVE, NO_ADVICE

# "Probably better" is 90% one-sided, or 95% where any difference is too small to matter.
_PROBABLY, _PROBABLY_IF_SMALL = 1.282, 1.645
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

    @property
    def worse(self) -> tuple[int, ...]:
        return tuple(arm for arm in self.outcomes.arms if arm != self.arm and arm not in self.contenders)

    @property
    def alternatives(self) -> tuple[int, ...]:
        return () if self.is_probable else self.contenders


def negligible(data: Observations) -> float:
    rate = abs(data.loss.mean())
    by_rate = _SMALL_SHARE_OF_RATE * min(rate, 1 - rate) if data.is_rate else np.inf
    return float(min(_SMALL_SHARE_OF_SPREAD * data.loss.std(), by_rate))


def standing_of(outcomes: Outcomes, arm: int | None = None, luck: float = 0.0) -> Standing:
    """By default of the arm that did best.

    The best of several is shown to be best if it beats each other in an ordinary two-sided test: that pays for
    the picking (Hung and Fithian 2019). Calling another worse is one of many comparisons, and is held to more.
    Where the group itself was picked for its figures, a lead loses ``luck`` standard errors, but keeps its sign.
    """
    arm, data = outcomes.arms[0] if arm is None else arm, outcomes.scores.data
    others, leads = [each for each in outcomes.arms if each != arm], {}
    for other in others:
        lead, error = outcomes.lead(arm, other)
        leads[other] = (lead - min(luck * error, 0.75 * lead) if luck and lead > 0 else lead), error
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


def patients_to_settle(standing: Standing) -> tuple[float, float]:
    """The difference seen, or the least that matters, and the patients that would show it four times in five."""
    lead, error = standing.outcomes.lead(standing.arm, standing.rival)
    difference = max(abs(lead), negligible(standing.outcomes.scores.data))
    return difference, standing.outcomes.scores.data.count(standing.outcomes.rows) * (
        (Z_95 + 0.842) * error / difference
    ) ** 2
