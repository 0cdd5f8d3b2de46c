"""All that a cohort's scores say of one guideline: the treatments overall, each leaf, and the checks."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from perso.answer import checks
from perso.answer.checks import Check
from perso.answer.diagnostics import Diagnostics, diagnose
from perso.answer.grades import (
    Basis,
    GroupEvidence,
    is_personal,
    lowered,
    open_to,
    weigh_groups,
    with_evidence,
)
from perso.answer.outcomes import compare_arms, outcomes_of, spread_doses
from perso.answer.standing import Standing, standing_of
from perso.guideline.groups import CONSIDER, GIVE
from perso.guideline.rule import Guideline
from perso.scores.scores import Scores


@dataclass(frozen=True, eq=False)
class Assessment:
    rule: Guideline  # as it was given
    scores: Scores
    basis: Basis
    overall: Standing | None  # of the best treatment for all; None if no two can be compared
    weighed: list[GroupEvidence]  # before any check has lowered them
    diagnostics: Diagnostics | None
    checks: tuple[Check, ...]
    may_have_missed: bool = (
        False  # the effects differ between patients, and this is not the tree that would say how
    )

    @property
    def is_personal(self) -> bool:
        return is_personal(self.rule, self.basis)

    @property
    def shown_arms(self) -> list[int]:
        """Every treatment, or a few of many doses."""
        is_dose = self.scores.data.doses is not None
        return (
            spread_doses(self.overall.outcomes)
            if is_dose and self.overall
            else list(range(self.scores.data.n_arms))
        )

    @property
    def failed(self) -> list[Check]:
        return [check for check in self.checks if check.status == "fail"]

    def with_check(self, check: Check) -> "Assessment":
        return replace(self, checks=(*self.checks, check))

    def checked(self, found: GroupEvidence, keeps_consider: bool = False) -> GroupEvidence:
        return lowered(found, self.failed[0].meaning, keeps_consider) if self.failed else found

    @cached_property
    def groups(self) -> list[GroupEvidence]:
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
    overall, weighed = (
        overall_standing(scores, open_to(guideline, scores)),
        weigh_groups(guideline, scores, basis),
    )
    if overall is None:
        return Assessment(guideline, scores, basis, None, weighed, None, ())
    own = {each.standing: each.strength for each in weighed if each.standing}
    if not (own and is_personal(guideline, basis) and (basis.is_shown or basis.is_independent)):
        own = {overall: overall.strength}
    found = diagnose(
        overall.outcomes
        if scores.data.doses is None
        else outcomes_of(scores, overall.outcomes.rows, spread_doses(overall.outcomes))
    )
    named = [
        checks.balance(found, scores.is_randomized),
        checks.overlap(found),
        checks.precision(overall, list(own)),
    ]
    if not scores.is_randomized:
        claims = [each for each, strength in own.items() if strength in (GIVE, CONSIDER) and each.is_probable]
        named.append(checks.hidden_confounding(found, claims))
    return Assessment(guideline, scores, basis, overall, weighed, found, tuple(named))
