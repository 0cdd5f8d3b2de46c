"""An answer's figures in words: how much the advice helps."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from perso.answer.facts import Facts
from perso.answer.grades import open_to
from perso.answer.outcomes import Outcomes, compare_arms
from perso.answer.pair_sentences import ratios, side_effects
from perso.answer.policy_value import PolicyValue
from perso.answer.units import Units
from perso.guideline.rule import Guideline
from perso.inference.estimate import Estimate

_MOST_GROUPS_TOLD = 4


class Told(NamedTuple):
    """One treatment against another in some patients."""

    who: str
    outcomes: Outcomes
    pair: tuple[int, int]

    @property
    def lead(self) -> Estimate:
        return self.outcomes.advantage(*self.pair)


def how_much(facts: Facts, groups: Sequence[Told], group_units: Units) -> tuple[str, ...]:
    gain = facts.value.gain_over_best_single
    if groups:
        return (f"{facts.units.axis}:", *(_of_group(each, groups, group_units) for each in groups))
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


def groups_told(facts: Facts, guideline: Guideline) -> list[Told]:
    """Each group, or each side of a longer rule, where two treatments will do. None for any other rule."""
    assessment = facts.assessment
    has_groups = facts.case == "graded apart" or (facts.case == "depends" and facts.source == "tree")
    if assessment.overall is None or not has_groups:
        return []
    advised = {guideline.treatments.index(group.treatment) for group in guideline.groups}
    if (pair := assessment.overall.pair_in_groups(advised, facts.case == "graded apart")) is None:
        return []
    parts = [
        (f"Where {who}", found.standing.outcomes)
        for who, found in zip(guideline.who(True), assessment.groups, strict=True)
        if found.standing
    ]
    if len(parts) > _MOST_GROUPS_TOLD and facts.case == "graded apart":
        return []
    if len(parts) > _MOST_GROUPS_TOLD or (len(parts) > 2 and not assessment.basis.named):
        parts = list(_sides(facts, pair[0]))
    return [Told(who, outcomes, pair) for who, outcomes in parts if set(pair) <= set(outcomes.arms)]


def _of_group(group: Told, groups: Sequence[Told], units: Units) -> str:
    who, outcomes, pair = group
    names = outcomes.scores.data.names
    levels = " and ".join(f"{units.parts(outcomes.outcome(arm))[0]} with {names[arm]}" for arm in pair)
    more = (*ratios(outcomes, *pair), *side_effects(outcomes, *pair, [each.outcomes for each in groups]))
    return " ".join((f"{who}: {levels}. That is {units.difference(group.lead)}.", *more))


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
