"""The one sentence that answers "should I believe it?"."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from perso.evaluation.estimate import Z_95, widening
from perso.evaluation.policy_value import PolicyValue
from perso.evaluation.units import Units
from perso.reading.labels import label_of

Finding = Literal["helps", "one_for_all", "worse", "cannot_tell"]

_FEWEST_PER_TREATMENT = 20
_FEWEST_EVENTS = 20
_MOST_UNSUPPORTED = 0.1
# A gain is negligible below a tenth of the outcome's spread, and below a fifth of an event's rate.
_SMALL_SHARE_OF_SPREAD = 0.1
_SMALL_SHARE_OF_RATE = 0.2


@dataclass(frozen=True)
class Verdict:
    finding: Finding
    sentence: str


def judge(value: PolicyValue, units: Units, rule_is_constant: bool = False) -> Verdict:
    if obstacle := _obstacle(value, units):
        return _cannot_tell(obstacle)
    over_single, over_practice = value.gain_over_best_single, value.gain_over_current_practice
    within = "" if value.allowed.all() else " within the same limits"
    if over_practice.high < 0:
        return Verdict("worse", f"This rule does worse than current practice: {units.change(over_practice)}.")
    if over_single.low > 0:
        if rule_is_constant:
            return _cannot_tell(
                "rules learned from parts of the cohort personalize and help, but this one does not"
            )
        return Verdict(
            "helps",
            f"Personalizing helps: {units.change(over_single)}, against one treatment for all{within}.",
        )

    arm = value.best_single_arm
    everyone = f"giving everyone “{label_of(value.scores.data.labels[arm])}”"
    everyone += "" if value.allowed.all() else " as far as the limits allow"
    if over_single.high < 0:
        return Verdict(
            "one_for_all",
            f"One treatment for all does as well, and better: against {everyone}, this rule has "
            f"{units.change(over_single)}.",
        )
    hidden = max(over_single.high, _smallest_visible_gain(value, arm))
    if hidden < _negligible_gain(value, units):
        return Verdict(
            "one_for_all", f"One treatment for all does as well: no gain was found over {everyone}."
        )
    return _cannot_tell(
        "too few comparable patients got each treatment. No gain from personalizing is shown, but one of "
        f"{units.amount(hidden)} in “{units.name}” could have been missed"
    )


def judge_edited(verdict: Verdict, value: PolicyValue, units: Units) -> Verdict:
    """On the patients that shaped a guideline, bad news stands and good news does not."""
    if verdict.finding == "worse":
        return verdict
    return _cannot_tell(
        "this guideline was made with these patients in view. On them it has "
        f"{units.change(value.gain_over_best_single)} against one treatment for all, which may flatter it"
    )


def _cannot_tell(reason: str) -> Verdict:
    return Verdict("cannot_tell", f"These data cannot tell: {reason}.")


def _obstacle(value: PolicyValue, units: Units) -> str | None:
    """A reason why the intervals themselves cannot be trusted."""
    scores, data = value.scores, value.scores.data
    if np.sort(np.bincount(data.arms))[-2] < _FEWEST_PER_TREATMENT:
        return f"no two treatments each had {_FEWEST_PER_TREATMENT} patients"
    if units.n_rarer < _FEWEST_EVENTS:
        return f"fewer than {_FEWEST_EVENTS} patients had the rarer of the two outcomes"
    rows = np.arange(len(data.arms))
    unsupported = (scores.is_unlikely[rows, value.advice] | scores.is_unlikely[rows, value.single]).mean()
    if unsupported > _MOST_UNSUPPORTED:
        return (
            f"for {unsupported:.0%} of patients, people like them almost never got a treatment being compared"
        )
    return None


def _smallest_visible_gain(value: PolicyValue, arm: int) -> float:
    """The margin of error for a rule that switched half the patients to the best-known alternative.

    A learner that never personalizes has a gain of exactly zero, which says nothing of what it missed.
    """
    scores, variances = value.scores, value.scores.score_variances.mean(axis=0)
    other = min(set(range(len(variances))) - {arm}, key=variances.__getitem__)
    wider = widening(scores.doubly_robust[:, arm] - scores.doubly_robust[:, other], scores.data.groups)
    return float(Z_95 * wider * np.sqrt((variances[arm] + variances[other]) / 2 / len(value.advice)))


def _negligible_gain(value: PolicyValue, units: Units) -> float:
    loss = value.scores.data.loss
    rate = abs(loss.mean())
    by_rate = _SMALL_SHARE_OF_RATE * min(rate, 1 - rate) if units.is_event else np.inf
    return float(min(_SMALL_SHARE_OF_SPREAD * loss.std(), by_rate))
