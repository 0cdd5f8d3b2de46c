"""Scoring a guideline as it stands, such as one from another hospital or one edited by hand."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from perso.answer.assessment import assess
from perso.answer.basis import Basis
from perso.answer.benefit import subgroups_of
from perso.answer.facts import Finding
from perso.answer.policy_value import PolicyValue
from perso.answer.units import Units
from perso.answer.verdict import Answer, decide
from perso.cohort.observations import Observations, observe, one_per_row
from perso.errors import InputError, quoted
from perso.guideline.limits import allowed_by
from perso.guideline.mapping import with_treatments
from perso.guideline.rule import Guideline
from perso.inference.estimate import Estimate
from perso.learners.base import seed_from
from perso.reading.columns import as_frame
from perso.reading.frames import require_columns
from perso.reading.labels import label_key, label_of
from perso.reading.proposals import as_covariates
from perso.runtime.parallel import without_library_threads
from perso.scores.cross_fitting import cross_fit
from perso.scores.scores import Scores
from perso.scores.stakes import Stakes, stakes_of
from perso.study.doses import Dosing
from perso.study.doubts import Design

FEWEST_IN_SUBGROUP = 20


@dataclass(frozen=True)
class Subgroup:
    patients: int
    gain_over_best_single: Estimate | None  # None where there are too few patients
    gain_over_current_practice: Estimate | None


@dataclass(frozen=True)
class Validation:
    """How a fixed guideline does on a cohort.

    The first five attributes, and ``recommendation``, are as in ``evaluate``'s result.

    Attributes
    ----------
    gain_over_baseline : Estimate or None
    subgroups : dict
        By label: ``patients``, ``gain_over_best_single`` and ``gain_over_current_practice``.
    n_flagged : int
        Rows routed on a value unlike any that the guideline was learned from.
    """

    verdict: str
    finding: Finding
    outcome: Estimate
    gain_over_best_single: Estimate
    gain_over_current_practice: Estimate
    gain_over_baseline: Estimate | None
    subgroups: dict[str, Subgroup]
    n_flagged: int
    recommendation: str


@without_library_threads()
def validate(
    guideline: Guideline,
    X: Any,
    y: Any,
    treatment: Any,
    *,
    higher_is_better: bool,
    groups: Any = None,
    by: Any = None,
    baseline: Guideline | None = None,
    propensity: Any = None,
    design_confirmed: bool = False,
    random_state: Any = 0,
) -> Validation:
    """Score a guideline as it stands. Only patients that it was not learned from give a fair figure.

    Parameters
    ----------
    guideline : Guideline
    X, y, treatment, groups
        As for ``fit``. All of X is adjusted for.
    higher_is_better : bool
    by : array-like of shape (n_patients,), optional
        Each patient's subgroup, such as sex or site.
    baseline : Guideline, optional
        Another to compare with, such as this one before an edit.
    propensity, design_confirmed
        As in ``PersonalizationTreeCV``.
    random_state : int, default=0
    """
    data = observe(
        as_covariates(as_frame(X, guideline.covariates or None), guideline.columns),
        y,
        treatment,
        higher_is_better,
        groups,
        dosing_of(guideline),
    ).arranged()
    data = replace(data, design=Design(bool(design_confirmed)))
    scores = cross_fit(data, seed_from(random_state), propensity=propensity)
    value = value_of(guideline, scores)
    answer = judge_fixed(guideline, value, Units.of(data, getattr(y, "name", None)), is_own_data=False)
    return Validation(
        answer.text,
        answer.finding,
        value.outcome,
        value.gain_over_best_single,
        value.gain_over_current_practice,
        value.gain_over(value_of(baseline, scores)) if baseline else None,
        {} if by is None else dict(by_subgroup(value, one_per_row("by", by, as_frame(X)))),
        int((guideline.flags(data.frame) != "").sum()),
        answer.headline,
    )


def dosing_of(guideline: Guideline) -> Dosing | None:
    """A dose guideline is scored on its own doses."""
    return guideline.kind.dosing_among(guideline.treatments)


def in_terms_of(guideline: Guideline, data: Observations) -> Guideline:
    """The same guideline with the cohort's treatments, which may be more, or spelled or typed otherwise."""
    require_columns(data.frame, [column.name for column in guideline.asked])
    own = {label_key(label_of(label)): label for label in data.labels.tolist()}
    same = {each: own[key] for each in guideline.treatments if (key := label_key(label_of(each))) in own}
    advised = {leaf.treatment for leaf in guideline.groups}
    if absent := [each for each in guideline.treatments if each in advised and each not in same]:
        raise InputError(
            f"The guideline prescribes {quoted(map(label_of, absent))}, which nobody in this cohort got. Match it "
            f"to one of {quoted(map(label_of, data.labels), 20)}."
        )
    return with_treatments(guideline, same, data.labels.tolist())


def value_of(guideline: Guideline, scores: Scores) -> PolicyValue:
    data, guideline = scores.data, in_terms_of(guideline, scores.data)
    bans = [ban for ban in guideline.bans if ban.question.column in data.frame]
    allowed = allowed_by(bans, guideline.columns_by_name, data.frame, data.labels.tolist())
    return PolicyValue.of_fixed(scores, data.arms_of(guideline.prescribe(data.frame)), allowed)


def judge_fixed(
    guideline: Guideline, value: PolicyValue, units: Units, is_own_data: bool, stakes: Stakes | None = None
) -> Answer:
    """Edits may have been made with these very patients in view, unless the cohort is known to be another.

    It is held to its own usual care and margin, unless ``stakes`` name others.
    """
    data = value.scores.data
    own, stakes = in_terms_of(guideline, data), stakes or Stakes()
    if own.reference is not None and (stakes.reference is None or stakes.is_assumed):
        stakes = stakes_of(data, own.reference, stakes.margin or own.margin, stakes.harms)
    assessment = assess(own, value.scores, Basis(is_independent=not is_own_data, stakes=stakes))
    return decide(
        assessment, replace(value, scores=assessment.scores), units, "edited" if is_own_data else "elsewhere"
    )


def by_subgroup(value: PolicyValue, labels: pd.Series) -> Iterator[tuple[str, Subgroup]]:
    """``labels`` has a value for each row of the cohort, in the table's order."""
    for name, rows in subgroups_of(labels.iloc[value.scores.data.positions]).items():
        part, is_enough = value.within(rows), len(rows) >= FEWEST_IN_SUBGROUP
        gains = (part.gain_over_best_single, part.gain_over_current_practice) if is_enough else (None, None)
        yield name, Subgroup(len(rows), *gains)
