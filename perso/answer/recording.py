"""A guideline with each group's evidence written into it, so that it stands without the data."""

from dataclasses import astuple, replace
from typing import Any

import numpy as np

from perso.answer.grades import GroupEvidence
from perso.answer.outcomes import Outcomes, outcomes_of
from perso.answer.standing import Standing
from perso.guideline.groups import CONSIDER, EITHER, NO_ADVICE, Advantage, Group, Level, SideEffect
from perso.guideline.rule import Guideline
from perso.scores.scores import Scores


def with_evidence(guideline: Guideline, scores: Scores, weighed: list[GroupEvidence]) -> Guideline:
    data, stakes = scores.data, scores.stakes
    groups = zip(guideline.groups, weighed, guideline.limited(), strict=True)
    return replace(
        guideline.with_groups(_explained(*each, scores) for each in groups),
        is_per_100=data.outcome.is_share,
        outcome_unit=data.outcome.unit,
        higher_is_better=data.sign < 0,
        dose_unit=data.kind.saved_unit,
        reference=None if stakes.reference is None else guideline.treatments[stakes.reference],
        margin=stakes.margin,
    )


def _explained(group: Group, found: GroupEvidence, limited: list[Any], scores: Scores) -> Group:
    data, standing = scores.data, found.standing
    graded = Group(
        group.treatment,
        data.count(found.rows),
        data.kind.received(data.counts_by_arm(found.rows)),
        caution=found.caution,
        strength=found.strength,
        phrase=found.phrase,
        named=group.named,
    )
    if standing is None or not np.isfinite(standing.advantage.high):
        return graded
    labels, offered = data.labels.tolist(), _offered(found, standing, limited)
    if found.strength == EITHER and not offered:
        other = data.names[standing.runner_up]
        graded = replace(graded, strength=CONSIDER, caution=f"{other} does as well for those who can have it")
    side_effects = (
        SideEffect(
            name,
            scores.side_effects[name].data.outcome.is_share,
            _levels(
                outcomes_of(scores.side_effects[name], standing.outcomes.rows, standing.outcomes.arms),
                standing,
            ),
        )
        for name in scores.stakes.harms
    )
    return replace(
        graded,
        advantage=Advantage(labels[standing.rival], *astuple(standing.advantage)),
        alternatives=tuple(labels[arm] for arm in offered),
        levels=_levels(standing.outcomes, standing),
        side_effects=tuple(side_effects),
    )


def _offered(found: GroupEvidence, standing: Standing, limited: list[Any]) -> list[int]:
    """A treatment is offered only if everyone in the group may have it, and is of a kind that got it."""
    scores, arms = standing.outcomes.scores, standing.alternatives
    if found.is_borrowed and found.strength == EITHER:
        arms = standing.contenders
    elif found.is_borrowed or found.phrase or NO_ADVICE in (found.strength, standing.strength):
        return []
    labels = scores.data.labels.tolist()
    return [
        arm
        for arm in arms
        if labels[arm] not in limited and scores.support.is_supported[found.rows, arm].all()
    ]


def _levels(outcomes: Outcomes, standing: Standing) -> tuple[Level, ...]:
    labels = outcomes.scores.data.labels.tolist()
    return tuple(
        Level(labels[arm], *astuple(outcomes.outcome(arm))) for arm in (standing.arm, standing.rival)
    )
