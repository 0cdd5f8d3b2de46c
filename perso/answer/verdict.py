"""The one answer: what to give, how much it helps, whether that differs between patients, and what limits it."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from perso.answer import checks, sentences
from perso.answer.assessment import Assessment
from perso.answer.checks import Check
from perso.answer.grades import GroupEvidence, weigh
from perso.answer.policy_value import PolicyValue
from perso.answer.standing import negligible
from perso.answer.units import Units
from perso.guideline.groups import CONSIDER, EITHER, GIVE, NO_ADVICE
from perso.inference.estimate import Estimate

Finding = Literal["helps", "one_for_all", "worse", "cannot_tell"]
# Learned here, as one tree or as something else; or taken as it stands, having been made with these patients or not.
Source = Literal["tree", "model", "edited", "elsewhere"]


@dataclass(frozen=True, eq=False)
class Answer:
    finding: Finding
    headline: str
    how_much: tuple[str, ...]
    who: str
    limits: tuple[str, ...]
    strength: str  # of one treatment for all
    assessment: Assessment
    effect: Estimate  # of the best treatment over the next; for a dose, over current practice

    @property
    def details(self) -> list[str]:
        return list(filter(None, (*self.how_much, self.who)))

    @property
    def text(self) -> str:
        return " ".join((self.headline, *self.details, *self.limits))

    @property
    def best_treatment(self) -> Any:
        overall = self.assessment.overall
        return (
            self.assessment.scores.data.labels.tolist()[overall.arm]
            if overall and self.strength == GIVE
            else None
        )

    @property
    def arms(self) -> pd.DataFrame:
        """A row for each treatment, best first. One that cannot be compared has no figures."""
        data, overall, rows = self.assessment.scores.data, self.assessment.overall, []
        compared, labels = overall.outcomes.arms if overall else (), data.labels.tolist()
        for arm in dict.fromkeys((*compared, *range(data.n_arms))):
            if overall and arm in compared:
                own = overall.outcomes.outcome(arm)
                rows.append(
                    (
                        labels[arm],
                        data.counts_by_arm(overall.outcomes.rows)[arm],
                        own.estimate,
                        own.low,
                        own.high,
                    )
                )
            else:
                rows.append(
                    (labels[arm], data.count(np.flatnonzero(data.arms == arm)), np.nan, np.nan, np.nan)
                )
        return pd.DataFrame(rows, columns=["treatment", "patients", "estimate", "low", "high"])


def decide(assessment: Assessment, value: PolicyValue, units: Units, source: Source) -> Answer:
    """For a learner that draws no tree, ``assessment`` is of one treatment for all."""
    is_personal = len(set(value.advice)) > 1 if source == "model" else assessment.is_personal
    data = assessment.scores.data
    is_worse = value.gain_over_current_practice.high < 0
    assessment = _with_held_out_checks(assessment, value, units, source, is_worse)
    is_shown = source == "tree" and is_personal and assessment.basis.is_shown
    is_trusted = not any(check.name in ("Precision", "Overlap") for check in assessment.failed)
    gain, is_rationed = value.gain_over_best_single, assessment.basis.scarce is not None
    helps = is_shown or (is_personal and source != "edited" and is_trusted and gain.low > 0)
    if source == "tree" and is_personal and not (helps or is_rationed):
        assessment = replace(assessment, rule=replace(assessment.rule, is_exploratory=True))
    for_all = _for_all(assessment, is_judged_alone=helps or source != "tree")
    answer = Answer(
        _finding(for_all),
        sentences.advice(assessment, for_all),
        sentences.effect(assessment.overall, units)
        if data.doses is None
        else sentences.dose_effect(assessment, value, units),
        sentences.nobody_else(assessment, is_personal),
        sentences.limits(assessment, for_all, units),
        for_all.strength,
        assessment,
        _effect(assessment, value),
    )
    if helps:
        answer = replace(
            answer,
            finding="helps",
            headline=sentences.RATIONED if is_rationed else sentences.depends(source, data),
            how_much=sentences.gain(value, units),
            who="",
            limits=sentences.limits(assessment, None, units),
        )
    elif source in ("edited", "elsewhere"):
        answer = _of_fixed_rule(answer, value, units, source)
    if source == "elsewhere" and assessment.rule.is_edited:
        answer = replace(answer, limits=(*answer.limits, sentences.EDITED_ELSEWHERE))
    if is_worse:
        headline = sentences.worse(value, units, is_shown)
        return replace(answer, finding="worse", headline=headline, how_much=sentences.gain(value, units))
    return answer


def _effect(assessment: Assessment, value: PolicyValue) -> Estimate:
    if assessment.overall is None:
        return Estimate(np.nan, np.nan, np.nan)
    return (
        assessment.overall.advantage
        if value.scores.data.doses is None
        else value.of_one_for_all.gain_over_current_practice
    )


def _with_held_out_checks(
    assessment: Assessment, value: PolicyValue, units: Units, source: Source, is_worse: bool
) -> Assessment:
    if source == "tree" and assessment.overall:
        assessment = assessment.with_check(checks.stability(_agreement(assessment, value)))
    if is_worse:
        text, meaning = (
            units.difference(value.gain_over_current_practice),
            "it does worse than current practice",
        )
        assessment = assessment.with_check(
            Check("Current practice", text, "Fails if shown worse", "fail", meaning)
        )
    return assessment


def _agreement(assessment: Assessment, value: PolicyValue) -> float:
    """How often the rules learned without a fold keep to the advice, or to a treatment that it cannot rule out."""
    agrees = np.ones(value.advice_by_fold.shape, dtype=bool)
    for leaf, found in zip(assessment.rule.groups, assessment.weighed, strict=True):
        is_open = not assessment.is_personal or value.scores.data.doses is not None
        others = found.standing.alternatives if found.standing and is_open else ()
        arms = [assessment.rule.treatments.index(leaf.treatment), *others, *assessment.basis.passed_over]
        agrees[:, found.rows] = np.isin(value.advice_by_fold[:, found.rows], arms)
    return float(agrees.mean())


def _for_all(assessment: Assessment, is_judged_alone: bool) -> GroupEvidence:
    """The evidence for the best single treatment, weighed just as a leaf's is."""
    if assessment.overall is None:
        return GroupEvidence(np.arange(0), None, NO_ADVICE)
    found = weigh(assessment.overall)
    if is_judged_alone or assessment.is_personal:  # how a tree fares says nothing of one treatment for all
        own = tuple(
            check for check in assessment.checks if check.name not in ("Stability", "Current practice")
        )
        assessment = replace(assessment, checks=own)
    return assessment.checked(found)


def _finding(for_all: GroupEvidence) -> Finding:
    standing = for_all.standing
    if standing is None or for_all.strength == NO_ADVICE or for_all.strength != standing.strength:
        return "cannot_tell"
    is_settled = for_all.strength in (GIVE, EITHER) or standing.widest < negligible(
        standing.outcomes.scores.data
    )
    return "one_for_all" if is_settled or (for_all.strength == CONSIDER and standing.worse) else "cannot_tell"


def _of_fixed_rule(answer: Answer, value: PolicyValue, units: Units, source: Source) -> Answer:
    assessment, gain = answer.assessment, value.gain_over_best_single
    if source == "edited":
        how_much = sentences.gain(value, units) if gain.low < gain.high else answer.how_much
        return replace(answer, finding="cannot_tell", headline=sentences.FLATTERED, how_much=how_much, who="")
    if assessment.overall is None or (value.advice == assessment.overall.arm).all():
        return answer
    is_settled = gain.high < negligible(value.scores.data) and not assessment.failed
    return replace(
        answer,
        finding="one_for_all" if is_settled else "cannot_tell",
        headline=sentences.against_one_for_all(assessment.overall, gain),
        how_much=(*sentences.gain(value, units), *answer.how_much),
        who="",
    )
