"""An answer's figures in words: how much the advice helps."""

import math
from collections.abc import Iterator

import numpy as np

from perso.answer import timing
from perso.answer.benefit import pair_of
from perso.answer.facts import Facts
from perso.answer.grades import open_to
from perso.answer.outcomes import Outcomes, compare_arms, outcomes_of
from perso.answer.policy_value import PolicyValue
from perso.answer.standing import Standing, negligible
from perso.answer.units import Units
from perso.guideline.groups import EITHER
from perso.guideline.rule import Guideline
from perso.inference.estimate import Estimate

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


def ratio_text(ratio: Estimate) -> str:
    return f"{ratio.estimate:.2f} ({ratio.low:.2f} to {ratio.high:.2f})"


def _on_average(facts: Facts) -> tuple[str, ...]:
    standing = facts.assessment.overall
    if standing is None:
        return ()
    if standing.outcomes.scores.data.kind.is_ordered:
        return (_of_one_dose(standing, facts.value, facts.units),)
    outcomes, units = standing.outcomes, facts.units
    names, reference = outcomes.scores.data.names, outcomes.scores.stakes.reference
    arm, other = pair_of(standing)
    lead, which = outcomes.advantage(arm, other), ""
    if len(outcomes.arms) > 2:
        which = ", usual care" if other == reference else ", the next best"
    parts = [f"{_levels(outcomes, arm, other, units)}{which}. That is {units.difference(lead)}."]
    parts += _ratios(outcomes, arm, other)
    if units.is_event and lead.low > 0:
        needed, fewest, most = (
            f"{math.ceil(1 / each - 1e-9):,}" for each in (lead.estimate, lead.high, lead.low)
        )
        parts.append(
            f"Treat {needed} ({fewest} to {most}) with {names[arm]} rather than {names[other]} for one more to do well."
        )
    if standing.contenders:
        parts.append(_still_possible(standing, units))
    found = [" ".join(parts), *_by_horizon(outcomes, arm, other), *_side_effects(outcomes, arm, other)]
    if other == reference and (rest := [each for each in outcomes.arms if each not in (arm, other)]):
        effects = (
            f"{names[each]}: {units.difference(outcomes.advantage(each, other), is_brief=True)}."
            for each in rest
        )
        found.append(f"Also against {names[other]}, " + " ".join(effects))
    return tuple(found)


def _levels(outcomes: Outcomes, arm: int, other: int, units: Units) -> str:
    names = outcomes.scores.data.names
    levels = {f"with {names[each]}": outcomes.outcome(each) for each in (arm, other)}
    return units.levels(levels, outcomes.advantage(arm, other))


def _ratios(outcomes: Outcomes, arm: int, other: int) -> Iterator[str]:
    kind = outcomes.scores.data.outcome
    if kind.ratio_name and (ratio := outcomes.ratio(arm, other)):
        yield f"{kind.ratio_name} {ratio_text(ratio)}."
    if hazards := timing.hazard_ratio(outcomes, arm, other):
        yield f"Hazard ratio {ratio_text(hazards)}."


def _by_horizon(outcomes: Outcomes, arm: int, other: int) -> Iterator[str]:
    data = outcomes.scores.data
    if data.timing and not data.outcome.is_share:
        shares = timing.by_horizon(outcomes)
        units = Units.of(shares.scores.data, data.timing.name)
        yield f"{_levels(shares, arm, other, units)}. That is {units.difference(shares.advantage(arm, other))}."


def _side_effects(outcomes: Outcomes, arm: int, other: int) -> Iterator[str]:
    for name, weight in outcomes.scores.stakes.harms.items():
        harm = outcomes.scores.side_effects[name]
        own, units = outcomes_of(harm, outcomes.rows, outcomes.arms), Units.of(harm.data, name)
        difference = units.difference(own.advantage(arm, other))
        yield f"{_levels(own, arm, other, units)}. That is {difference}, each with a weight of {weight:g}."


def _still_possible(standing: Standing, units: Units) -> str:
    text = f"A difference of up to {units.amount(standing.widest)} is still possible"
    if standing.strength == EITHER:
        return f"{text}, which is under the {units.amount(negligible(standing.outcomes.scores))} taken to matter."
    return f"{text}."


def _of_one_dose(standing: Standing, value: PolicyValue, units: Units) -> str:
    single, gain = value.of_one_for_all, value.of_one_for_all.gain_over_current_practice
    levels = {"with the best single dose": single.outcome, "in current practice": value.current_outcome}
    text = f"{units.levels(levels, gain)}. That is {units.difference(gain)}."
    if standing.is_probable:
        return text
    doses = standing.outcomes.scores.data.several(standing.outcomes.arms)
    return f"{text} Among the doses {doses}, a difference of up to {units.amount(standing.widest)} is still possible."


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
    if (pair := _pair(facts, guideline)) is None:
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
        more = (*_ratios(outcomes, *pair), *_side_effects(outcomes, *pair))
        yield " ".join((f"{who}: {levels}. That is {units.difference(lead)}.", *more))


def _pair(facts: Facts, guideline: Guideline) -> tuple[int, int] | None:
    overall, reference = facts.assessment.overall, facts.assessment.scores.stakes.reference
    if overall is None or facts.assessment.scores.data.kind.is_ordered:
        return None
    if facts.case == "graded apart":
        return pair_of(overall)
    drugs = {guideline.treatments.index(group.treatment) for group in guideline.groups} - {reference}
    return (drugs.pop(), reference) if reference is not None and len(drugs) == 1 else None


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
