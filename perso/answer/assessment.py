"""All that a cohort's scores say of one guideline: the treatments overall, each group, and the checks."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from perso.answer import checks
from perso.answer.basis import Basis, is_personal
from perso.answer.checks import Check
from perso.answer.diagnostics import Diagnostics, diagnose
from perso.answer.grades import GroupEvidence, lowered, open_to, weigh_groups
from perso.answer.luck import Pick, picks_of
from perso.answer.outcomes import compare_arms, outcomes_of
from perso.answer.recording import with_evidence
from perso.answer.standing import Standing, default_arm, standing_of
from perso.guideline.groups import CONSIDER, GIVE, NO_ADVICE
from perso.guideline.rule import Guideline
from perso.scores.scores import Scores
from perso.study.doubts import Design


@dataclass(frozen=True, eq=False)
class Assessment:
    rule: Guideline  # as it was given
    scores: Scores
    basis: Basis
    overall: Standing | None  # of the best treatment for all; None if no two can be compared
    weighed: list[GroupEvidence]  # before any check has lowered them
    picks: list[Pick]
    design: Design
    diagnostics: Diagnostics | None = None
    checks: tuple[Check, ...] = ()
    # The effects differ between patients, and this is not the rule that would say how.
    may_have_missed: bool = False

    @property
    def is_personal(self) -> bool:
        return is_personal(self.rule, self.basis)

    @cached_property
    def for_all(self) -> Standing | None:
        """Of the treatment to give if all get one: usual care, unless there is a reason not to."""
        if self.overall is None or (arm := default_arm(self.overall.outcomes)) == self.overall.arm:
            return self.overall
        return standing_of(self.overall.outcomes, arm)

    @property
    def shown_arms(self) -> list[int]:
        """Every treatment, or a few of many doses."""
        return self.overall.shown_arms if self.overall else list(range(self.scores.data.n_arms))

    @property
    def failed(self) -> list[Check]:
        return [check for check in self.checks if check.status == "fail"]

    def with_check(self, check: Check) -> "Assessment":
        others = (each for each in self.checks if each.name != check.name)
        return replace(self, checks=(*others, check))

    @property
    def ceiling(self) -> str:
        """Why nothing may say more than "Consider", as a clause; empty if it may."""
        if self.scores.is_randomized:
            return ""
        if not self.design.is_confirmed:
            return "treatment was not randomized"
        if serious := self.design.serious:
            return f"treatment was not randomized, and {serious[0].because}"
        unmet = next((check.name.lower() for check in self.checks if check.status != "pass"), None)
        return f"treatment was not randomized, and the check of {unmet} does not pass" if unmet else ""

    def within_design(self, found: GroupEvidence) -> GroupEvidence:
        """No stronger than the way in which the study was done allows."""
        if withholding := self.design.withholding:
            caution = withholding[0].because
            if found.standing and found.strength in (GIVE, CONSIDER):
                caution = f"the figures point to {self.scores.data.names[found.standing.arm]}, but {caution}"
            return found._replace(strength=NO_ADVICE, caution=caution, phrase="")
        if found.strength == GIVE and self.ceiling:
            caution = f"{self.ceiling}; {found.caution}" if found.caution else self.ceiling
            return found._replace(strength=CONSIDER, caution=caution)
        return found

    def checked(self, found: GroupEvidence, keeps_consider: bool = False) -> GroupEvidence:
        return lowered(found, self.failed[0].meaning, keeps_consider) if self.failed else found

    @cached_property
    def groups(self) -> list[GroupEvidence]:
        return [self.within_design(each) for each in self.groups_by_figures]

    @property
    def groups_by_figures(self) -> list[GroupEvidence]:
        found = [self.checked(each, self.is_personal and self.basis.is_shown) for each in self.weighed]
        if self.rule.is_exploratory and self.is_personal:
            return [
                lowered(each, "this guideline is exploratory", True) if each.strength == GIVE else each
                for each in found
            ]
        return found

    @cached_property
    def guideline(self) -> Guideline:
        return with_evidence(self.rule, self.scores, self.groups)


def overall_standing(scores: Scores, is_open: np.ndarray) -> Standing | None:
    outcomes = compare_arms(scores, np.arange(len(is_open)), is_open)
    return standing_of(outcomes) if outcomes else None


def assess(guideline: Guideline, scores: Scores, basis: Basis) -> Assessment:
    scores = scores.with_stakes(basis.stakes)
    overall = overall_standing(scores, open_to(guideline, scores))
    picks = picks_of(guideline, scores, basis)
    weighed = weigh_groups(guideline, scores, basis, picks)
    assessment = Assessment(guideline, scores, basis, overall, weighed, picks, scores.data.design)
    if overall is None:
        return assessment
    claims = {each.standing: each.strength for each in weighed if each.standing}
    if not (claims and assessment.is_personal and (basis.is_shown or basis.is_independent)):
        claims = {overall: overall.strength}
    rows = overall.outcomes.rows
    found = diagnose(outcomes_of(scores, rows, scores.standing_for(overall.outcomes.arms, rows)))
    named = [
        checks.balance(found, scores.is_randomized),
        checks.overlap(found),
        checks.precision(overall, list(claims)),
    ]
    if not scores.is_randomized:
        made = [
            each for each, strength in claims.items() if strength in (GIVE, CONSIDER) and each.is_probable
        ]
        named.append(checks.hidden_confounding(found, made))
    return replace(assessment, diagnostics=found, checks=tuple(named))
