"""How one treatment stands against the others in a group of patients, and how strongly that can be put."""

from dataclasses import dataclass
from itertools import combinations, takewhile

import numpy as np

from perso.answer.outcomes import Outcomes
from perso.guideline.groups import CONSIDER, EITHER, GIVE, NO_ADVICE
from perso.inference.bootstrap import errors_of, joint_critical
from perso.inference.estimate import Estimate
from perso.inference.influence import Influence
from perso.inference.thresholds import THRESHOLDS
from perso.scores.scores import Scores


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

    @property
    def advantage(self) -> Estimate:
        return self.outcomes.advantage(self.arm, self.rival)

    @property
    def runner_up(self) -> int:
        return next(arm for arm in self.outcomes.arms if arm != self.arm)

    @property
    def worse(self) -> tuple[int, ...]:
        return tuple(arm for arm in self.outcomes.arms if arm != self.arm and arm not in self.contenders)


def negligible(scores: Scores) -> float:
    """The user's margin; without one, a small part of the outcome's spread and of its risk."""
    if scores.stakes.margin:
        return scores.stakes.margin
    loss, weights = scores.data.loss, scores.sample.weights
    mean = np.average(loss, weights=weights)
    by_spread = THRESHOLDS.negligible_in_spreads * np.sqrt(np.average((loss - mean) ** 2, weights=weights))
    if not scores.data.outcome.is_share:
        return float(by_spread)
    return float(min(by_spread, THRESHOLDS.negligible_share_of_risk * min(abs(mean), 1 - abs(mean))))


def standing_of(outcomes: Outcomes, arm: int | None = None) -> Standing:
    """By default of the arm that did best."""
    arm = outcomes.arms[0] if arm is None else arm
    return (_among_doses if outcomes.scores.data.kind.is_ordered else _among_labels)(outcomes, arm)


def _critical_for_any_two(outcomes: Outcomes) -> float:
    """Tukey's allowance for comparing every two arms, from the bootstrap."""
    if len(outcomes.arms) == 2:
        return THRESHOLDS.z_shown
    arms = outcomes.net[list(outcomes.arms)]
    noise, covariance = errors_of(arms) * arms.errors, arms.values.T @ arms.values
    firsts, seconds = np.transpose(list(combinations(range(len(outcomes.arms)), 2)))
    variances = covariance[firsts, firsts] + covariance[seconds, seconds] - 2 * covariance[firsts, seconds]
    return joint_critical((noise[:, firsts] - noise[:, seconds]) / np.sqrt(variances.clip(1e-300)))


def _widest(leads: Influence, critical: float, is_counted: np.ndarray, outcomes: Outcomes) -> float:
    least, most = outcomes.scores.data.loss_range
    reaches = np.abs(leads.estimates) + leads.margins * critical / THRESHOLDS.z_shown
    return float(min(most - least, reaches[is_counted].max(initial=0.0)))


def _among_labels(outcomes: Outcomes, arm: int) -> Standing:
    """The best of several is shown to be best if it beats each other in an ordinary two-sided test.

    That pays for the picking (Hung and Fithian 2019). Calling another worse is one of many comparisons.
    """
    others = np.array([each for each in outcomes.arms if each != arm])
    leads, critical = outcomes.leads(arm, others.tolist()), _critical_for_any_two(outcomes)
    weakest = float(leads.z_values.min())
    is_contender = (leads.z_values <= critical) & (weakest <= THRESHOLDS.z_shown)
    widest, is_probable = _widest(leads, critical, is_contender, outcomes), weakest > THRESHOLDS.z_probable
    if not is_contender.any():
        strength = GIVE
    elif widest < negligible(outcomes.scores) and not is_probable and weakest > -THRESHOLDS.z_shown:
        strength = EITHER
    elif is_probable or (weakest > 0 and not is_contender.all()):
        strength = CONSIDER
    else:
        strength = NO_ADVICE
    reference, contenders = outcomes.scores.stakes.reference, tuple(others[is_contender].tolist())
    return Standing(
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


def _among_doses(outcomes: Outcomes, arm: int) -> Standing:
    """Neighbouring doses can never be told apart, so the claim is that the dose matters, and of a range.

    The contenders are the unbroken run of doses that are not shown to be worse. A dose that few got never is, so only
    those that also did about as well are offered. It is "Give" if most of the other doses are ruled out.
    """
    data, doses = outcomes.scores.data, sorted(outcomes.arms)
    others = [each for each in doses if each != arm]
    leads, critical = outcomes.leads(arm, others), _critical_for_any_two(outcomes)
    z_of, lead_of = (dict(zip(others, each, strict=True)) for each in (leads.z_values, leads.estimates))
    does_matter, small = leads.z_values.max() > critical, negligible(outcomes.scores)
    sides = (doses[: doses.index(arm)][::-1], doses[doses.index(arm) + 1 :])

    def is_contender(dose: int) -> bool:
        return not (does_matter and z_of[dose] > THRESHOLDS.z_shown)

    def is_near(dose: int) -> bool:
        return is_contender(dose) and bool(lead_of[dose] <= small)

    run, near = (
        sorted(each for side in sides for each in takewhile(keeps, side)) for keeps in (is_contender, is_near)
    )
    widest = _widest(leads, critical, np.isin(others, run), outcomes)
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
    return Standing(
        outcomes, arm, rival, strength, tuple(run), tuple(near), widest, is_probable, beaten_by, edge
    )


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


def patients_to_settle(standing: Standing) -> tuple[float, float]:
    """The difference seen, or the least that matters, and the patients that would show it four times in five."""
    outcomes = standing.outcomes
    lead = outcomes.leads(standing.arm, [standing.runner_up]).estimate()
    difference = max(abs(lead.estimate), negligible(outcomes.scores))
    times_as_many = ((THRESHOLDS.z_shown + THRESHOLDS.z_power) * lead.error / difference) ** 2
    return difference, outcomes.scores.data.count(outcomes.rows) * times_as_many


def default_arm(outcomes: Outcomes) -> int:
    """The best, if it is probably better than usual care and worth the margin; or else usual care."""
    best, reference = outcomes.arms[0], outcomes.scores.stakes.reference
    if reference is None or reference not in outcomes.arms or best == reference:
        return best
    is_probable = outcomes.leads(best, [reference]).z_values[0] > THRESHOLDS.z_probable
    return best if is_probable and outcomes.worth(best, reference).estimates[0] > 0 else reference
