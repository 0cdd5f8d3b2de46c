"""An answer's figures in words: how much the advice helps."""

from collections.abc import Iterator

import numpy as np

from perso.answer.facts import Facts
from perso.answer.grades import open_to
from perso.answer.outcomes import Outcomes, compare_arms
from perso.answer.pair_sentences import ratios, side_effects
from perso.answer.policy_value import PolicyValue
from perso.answer.units import Units
from perso.guideline.rule import Guideline

_MOST_GROUPS_TOLD = 4


def how_much(facts: Facts, guideline: Guideline) -> tuple[str, ...]:
    gain = facts.value.gain_over_best_single
    has_groups = facts.case == "graded apart" or (facts.case == "depends" and facts.source == "tree")
    if has_groups and (by_group := tuple(_by_group(facts, guideline))):
        return by_group
    if facts.helps or facts.case == "worse" or (facts.case == "flattered" and gain.low < gain.high):
        return (_of_following(facts.value, facts.units),)
    if facts.case == "not shown better":
        return (_of_following(facts.value, facts.units), *_on_average(facts))
    return _on_average(facts)


def _on_average(facts: Facts) -> tuple[str, ...]:
    overall = facts.assessment.overall
    return tuple(overall.on_average(facts.value, facts.units)) if overall else ()


def _of_following(value: PolicyValue, units: Units) -> str:
    over_single, one = value.gain_over_best_single, f"one {value.scores.data.kind.noun} for all"
    levels = {"with the guideline": value.outcome}
    if over_single.low == over_single.high:
        levels["in current practice"] = value.current_outcome
        return f"{units.levels(levels, value.gain_over_current_practice)}."
    levels[f"with {one}" if value.allowed.all() else f"with {one} within the same limits"] = (
        value.best_single_outcome
    )
    levels["in current practice"] = value.current_outcome
    return f"{units.levels(levels, over_single)}. Against {one}, that is {units.difference(over_single)}."


def _by_group(facts: Facts, guideline: Guideline) -> Iterator[str]:
    """One treatment against another in each group, or on each side of a longer rule. Nothing for any other rule."""
    assessment, units = facts.assessment, facts.units
    if assessment.overall is None:
        return
    advised = {guideline.treatments.index(group.treatment) for group in guideline.groups}
    if (pair := assessment.overall.pair_in_groups(advised, facts.case == "graded apart")) is None:
        return
    parts = [
        (f"Where {who}", found.standing.outcomes)
        for who, found in zip(guideline.who(True), assessment.groups, strict=True)
        if found.standing
    ]
    if len(parts) > _MOST_GROUPS_TOLD and facts.case == "graded apart":
        return
    if len(parts) > _MOST_GROUPS_TOLD or (len(parts) > 2 and not assessment.basis.named):
        parts = list(_sides(facts, pair[0]))
    parts = [(who, outcomes) for who, outcomes in parts if set(pair) <= set(outcomes.arms)]
    if parts:
        yield f"{units.axis}:"
    for who, outcomes in parts:
        lead, names = outcomes.advantage(*pair), outcomes.scores.data.names
        levels = " and ".join(
            f"{units.parts(outcomes.outcome(arm), lead)[0]} with {names[arm]}" for arm in pair
        )
        more = (*ratios(outcomes, *pair), *side_effects(outcomes, *pair))
        yield " ".join((f"{who}: {levels}. That is {units.difference(lead)}.", *more))


def _sides(facts: Facts, arm: int) -> Iterator[tuple[str, Outcomes]]:
    assessment, is_given = facts.assessment, facts.value.advice == arm
    if facts.value.rules:
        data = assessment.scores.data
        is_given = data.arms_of(assessment.rule.prescribe(data.frame)) == arm
    is_open, luck = open_to(assessment.rule, assessment.scores), tuple(pick.luck for pick in assessment.picks)
    share, name = (
        np.average(is_given, weights=assessment.scores.sample.weights),
        assessment.scores.data.names[arm],
    )
    for who, rows in ((f"In the {share:.0%} who are to get {name}", is_given), ("In the rest", ~is_given)):
        if outcomes := compare_arms(assessment.scores, np.flatnonzero(rows), is_open, luck):
            yield who, outcomes
