"""What an answer says, as values: which case it is, and the figures and checks behind that."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from perso.answer import checks
from perso.answer.assessment import Assessment
from perso.answer.grades import GroupEvidence, weigh
from perso.answer.policy_value import PolicyValue
from perso.answer.standing import negligible
from perso.answer.units import Units
from perso.guideline.groups import CONSIDER, EITHER, GIVE, NO_ADVICE
from perso.inference.estimate import Estimate

Finding = Literal["helps", "one_for_all", "worse", "cannot_tell"]
# Learned here, as a guideline or as something else; or taken as it stands, having been made with these patients or not.
Source = Literal["tree", "model", "edited", "elsewhere"]
Case = Literal[
    "one for all",
    "graded apart",  # one treatment, but not as strongly for every group that was named
    "depends",
    "rationed",
    "flattered",  # made with these patients in view
    "not shown better",  # than one treatment for all
    "worse",  # than current practice
]


@dataclass(frozen=True, eq=False)
class Facts:
    case: Case
    source: Source
    assessment: Assessment
    value: PolicyValue
    units: Units
    is_personal: bool
    helps: bool  # the rule is shown to do what one treatment for all cannot
    by_figures: GroupEvidence  # of one treatment for all, before the design has limited it

    @property
    def for_all(self) -> GroupEvidence:
        return self.assessment.within_design(self.by_figures)

    @property
    def is_withheld(self) -> bool:
        return bool(self.assessment.design.withholding)

    @property
    def awaits_confirmation(self) -> bool:
        """Whether some advice is weaker only because nobody has said how the study was done."""
        assessment = self.assessment
        if self.is_withheld or assessment.design.is_confirmed or not assessment.ceiling:
            return False
        return any(found.strength == GIVE for found in assessment.groups_by_figures)

    @property
    def finding(self) -> Finding:
        if self.is_withheld:
            return "cannot_tell"
        if self.case in ("depends", "rationed"):
            return "helps"
        if self.case == "worse":
            return "worse"
        return "one_for_all" if self._is_settled else "cannot_tell"

    @property
    def effect(self) -> Estimate:
        """Of the best treatment over usual care or the next best; for a dose, over current practice."""
        if self.assessment.overall is None:
            return Estimate(np.nan, np.nan, np.nan)
        return self.assessment.overall.effect(self.value)

    @property
    def _is_settled(self) -> bool:
        small = negligible(self.assessment.scores)
        strength, standing = self.by_figures.strength, self.by_figures.standing
        if self.case == "not shown better":
            return self.value.gain_over_best_single.high < small and not self.assessment.failed
        if (
            self.case == "flattered"
            or standing is None
            or strength == NO_ADVICE
            or strength != standing.strength
        ):
            return False
        return (
            strength in (GIVE, EITHER)
            or standing.widest < small
            or (strength == CONSIDER and bool(standing.worse))
        )


def facts_of(assessment: Assessment, value: PolicyValue, units: Units, source: Source) -> Facts:
    """For a learner that draws no guideline, ``assessment`` is of one treatment for all."""
    is_personal = len(np.unique(value.advice)) > 1 if source == "model" else assessment.is_personal
    is_worse = value.is_worse_than_current_practice
    if source == "tree" and assessment.overall and (agreement := _agreement(assessment, value)) is not None:
        assessment = assessment.with_check(checks.stability(agreement))
    if is_worse:
        assessment = assessment.with_check(checks.current_practice(value.gain_over_current_practice, units))
    helps = is_personal and _helps(assessment, value, source)
    is_rationed = assessment.basis.scarce is not None
    if source == "tree" and is_personal and not (helps or is_rationed):
        assessment = replace(assessment, rule=replace(assessment.rule, is_exploratory=True))
    case: Case = "one for all"
    if is_worse:
        case = "worse"
    elif helps:
        case = "rationed" if is_rationed else "depends"
    elif source == "edited":
        case = "flattered"
    elif source == "elsewhere" and assessment.overall and (value.advice != assessment.overall.arm).any():
        case = "not shown better"
    elif not is_personal and _is_graded_apart(assessment):
        case = "graded apart"
    for_all = _for_all(assessment, is_judged_alone=helps or source != "tree")
    return Facts(case, source, assessment, value, units, is_personal, helps, for_all)


def _helps(assessment: Assessment, value: PolicyValue, source: Source) -> bool:
    if source == "tree" and assessment.basis.is_shown:
        return True
    if source == "edited" or any(check.name in ("Precision", "Overlap") for check in assessment.failed):
        return False
    # Folds that are refitted share their errors, so a gain alone would be shown too often where there is none.
    needs_difference = source != "elsewhere" and assessment.basis.scarce is None
    return value.gain_over_best_single.low > 0 and (assessment.may_have_missed or not needs_difference)


def _is_graded_apart(assessment: Assessment) -> bool:
    named = [
        found.strength
        for group, found in zip(assessment.rule.groups, assessment.groups, strict=True)
        if group.named and (found.standing or found.is_borrowed)
    ]
    return len(set(named)) > 1 and bool({GIVE, CONSIDER} & set(named))


def _agreement(assessment: Assessment, value: PolicyValue) -> float | None:
    """How often a patient would get the same advice again, or a treatment that the advice cannot rule out.

    By the rules that were learned without each fold, if there are any, and otherwise by the bootstrap. None where
    no question was picked, since the interval then says all that there is to say.
    """
    if not value.rules:
        if not assessment.picks:
            return None
        n_rows = len(value.advice)
        return float(np.prod([1 - pick.n_moved / n_rows for pick in assessment.picks]))
    agrees = np.ones(value.advice_by_fold.shape, dtype=bool)
    for group, found in zip(assessment.rule.groups, assessment.weighed, strict=True):
        others = found.standing.same_advice(assessment.is_personal) if found.standing else ()
        arms = [assessment.rule.treatments.index(group.treatment), *others, *assessment.basis.passed_over]
        agrees[:, found.rows] = np.isin(value.advice_by_fold[:, found.rows], arms)
    return float(agrees.mean())


def _for_all(assessment: Assessment, is_judged_alone: bool) -> GroupEvidence:
    """The evidence for one treatment for all, weighed just as a group's is."""
    if assessment.for_all is None:
        return GroupEvidence(np.arange(0), None, NO_ADVICE)
    found = weigh(assessment.for_all)
    if is_judged_alone or assessment.is_personal:  # how a rule fares says nothing of one treatment for all
        own = tuple(
            check for check in assessment.checks if check.name not in ("Stability", "Current practice")
        )
        assessment = replace(assessment, checks=own)
    return assessment.checked(found)
