"""The evaluation and checks of a guideline that was not learned here: an edited one, or one from elsewhere."""

from dataclasses import replace

import numpy as np

from perso.analysis.pipeline import (
    Result,
    capacity_sentence,
    captioned,
    is_over_capacity,
    stakes_in,
    units_of,
    with_harms,
)
from perso.analysis.validate import dosing_of, judge_fixed, value_of
from perso.cohort.cohort import Cohort
from perso.errors import InputError, quoted
from perso.guideline import limits, tree
from perso.guideline.groups import Group
from perso.guideline.novelty import with_rounded_span
from perso.guideline.rule import Guideline
from perso.learners.base import seed_from
from perso.runtime.parallel import without_library_threads
from perso.scores.cross_fitting import RANDOMIZED, cross_fit
from perso.scores.restrictions import Restrictions
from perso.scores.scores import Scores
from perso.study.doubts import Doubt, gravest_first


def scores_for(cohort: Cohort, seed: int) -> Scores:
    return cross_fit(
        cohort.observations(), seed_from(seed), propensity=RANDOMIZED if cohort.study.is_randomized else None
    )


def blank_protocol(cohort: Cohort) -> Guideline:
    """The commonest treatment for everyone whom the clinical limits allow it."""
    data = cohort.observations()
    restrictions = Restrictions.of(cohort.study.limits, data)
    order = data.labels[np.argsort(-np.bincount(data.arms, minlength=data.n_arms), kind="stable")].tolist()
    root = tree.map_leaves(
        limits.enforced(Group(order[0]), restrictions.bans, order),
        lambda leaf: replace(leaf, patients=None),
    )
    columns = tuple(map(with_rounded_span, restrictions.columns.values()))
    return Guideline(
        root,
        tuple(data.labels.tolist()),
        columns,
        cohort.study.covariates,
        bans=restrictions.bans,
        is_edited=True,
        is_learned=False,
        dose_unit=data.kind.saved_unit,
    )


def assess_edited(guideline: Guideline, cohort: Cohort, scores: Scores) -> Result:
    provenance = (
        f"The figures describe this very guideline on all {cohort.size_text}, after adjusting for the covariates. "
        "It was learned or edited with these patients in view, so they flatter it by an unknown amount. "
        f"Validate it on another cohort for a fair figure."
    )
    result = _assess(guideline, cohort, scores, True, provenance)
    capacities = cohort.study.capacity.items()
    over = [
        Doubt("capacity", (), capacity_sentence(result.guideline, cohort, *each))
        for each in capacities
        if is_over_capacity(result.guideline, cohort, *each)
    ]
    how_made = f"The figures are from {cohort.size_text}, and are not an independent test."
    return replace(
        result,
        guideline=captioned(result.guideline, cohort, how_made, result.answer.text),
        doubts=(*over, *result.doubts),
    )


def assess_elsewhere(guideline: Guideline, cohort: Cohort, scores: Scores) -> Result:
    if absent := [column.name for column in guideline.asked if column.name not in cohort.study.covariates]:
        raise InputError(
            f"The guideline asks about {quoted(absent)}. Match each to one of this cohort's covariates."
        )
    provenance = (
        f"The figures describe this very guideline on {cohort.size_text}, after adjusting for the covariates. They "
        f"are fair if it was made without these patients."
    )
    is_own_data = bool(guideline.fingerprint) and guideline.fingerprint == cohort.origin.fingerprint
    # Another part of the same file, such as another site, is a fair test; only the user can tell.
    result = _assess(guideline, cohort, scores, is_own_data and not cohort.study.filters, provenance)
    warnings = []
    if is_own_data:
        warnings.append("The guideline was made from this same file. Any patient in both flatters it.")
    if (flagged := (flags := guideline.flags(cohort.X))[flags != ""]).size:
        warnings.append(
            f"{len(flagged) / len(flags):.1%} of patients have a value unlike those it was learned from; check the "
            f"columns' units and labels. For one: {flagged[0]}"
        )
    caption = (
        f"Counts and figures are from a validation on {cohort.size_text}, aiming for {cohort.aim}.",
        cohort.origin.credit,
    )
    shown = replace(result.guideline, verdict=result.answer.text, caption=tuple(filter(None, caption)))
    doubts = (*(Doubt("validation", (), text) for text in warnings), *result.doubts)
    return replace(result, guideline=shown, doubts=gravest_first(doubts))


@without_library_threads()
def _assess(
    guideline: Guideline, cohort: Cohort, scores: Scores, is_own_data: bool, provenance: str
) -> Result:
    cohort, data = cohort.on_doses(dosing_of(guideline)), scores.data
    if guideline.kind.amounts(guideline.treatments) != data.kind.amounts(data.labels.tolist()):
        scores = scores_for(cohort, 0)
    units, value = units_of(cohort), value_of(guideline, scores)
    answer, harms = with_harms(
        judge_fixed(guideline, value, units, is_own_data, stakes_in(cohort, scores.data)),
        cohort,
        seed_from(0),
    )
    return Result(
        answer.assessment.guideline,
        answer,
        value,
        units,
        harms,
        answer.assessment.design.doubts,
        provenance,
    )
