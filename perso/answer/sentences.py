"""The words of an answer. What to say is decided in answer.py."""

import math
from collections.abc import Iterable, Iterator, Mapping
from itertools import groupby
from typing import Any

import numpy as np

from perso.answer.assessment import Assessment
from perso.answer.grades import GroupEvidence
from perso.answer.policy_value import PolicyValue
from perso.answer.standing import Standing, patients_to_settle
from perso.answer.units import Units
from perso.cohort.observations import Observations
from perso.errors import listed
from perso.guideline.figures import figure
from perso.guideline.groups import CONSIDER, EITHER, GIVE, NO_ADVICE
from perso.guideline.questions import answers
from perso.guideline.wording import group_text, number_text, patients_text
from perso.inference.estimate import Estimate
from perso.scores.scores import Scores
from perso.scores.support import Gap

_AFTER_DEPENDS = {
    "tree": ". Follow the guideline below.",
    "model": ": this learner's rules do better than one treatment for all.",
    "elsewhere": ": this guideline does better here than one treatment for all.",
}
RATIONED = "Follow the guideline below: it shares out the capacity better than a lottery would."
FLATTERED = "These data cannot tell whether this guideline helps: it was made with these patients in view."
EDITED_ELSEWHERE = "It was edited by hand: this is a fair test only if these patients played no part in that."
UNRECORDED = (
    "Unless treatment was randomized, something that was not recorded could make or hide a difference."
)
_NONE_SHOWN = "No treatment is shown to be better."


def _names(scores: Scores, arms: Iterable[int], joiner: str = "or") -> str:
    return scores.data.several(arms, joiner)


def _kind(data: Observations) -> str:
    return data.kind.noun


def depends(source: str, data: Observations) -> str:
    return f"The best {_kind(data)} depends on the patient{_AFTER_DEPENDS[source]}"


def advice(assessment: Assessment, for_all: GroupEvidence) -> str:
    scores, standing = assessment.scores, for_all.standing
    blind = list(_gap_sentences(scores, is_blind=True))
    if standing is None:
        why = "too few patients of any one kind got each"
        return " ".join(blind) or f"These data cannot compare the treatments: {why}."
    n_others = scores.data.count(np.flatnonzero(scores.support.is_supported.sum(axis=1) > 1))
    within = ", within the clinical limits" if not _is_free(assessment, standing.arm) else ""
    within += ", as far as the capacity allows" * (assessment.basis.scarce is not None)
    text = _verb(standing, for_all.strength, within, to_everyone=not (blind or assessment.may_have_missed))
    if assessment.may_have_missed and assessment.basis.scarce is None:
        text = f"If all get one {_kind(scores.data)}, {text[0].lower()}{text[1:]}"
    return (
        f"{' '.join(blind)} For the other {patients_text(n_others)}, {text[0].lower()}{text[1:]}"
        if blind
        else text
    )


def _is_free(assessment: Assessment, arm: int) -> bool:
    return all(ban.treatment != assessment.rule.treatments[arm] for ban in assessment.rule.bans)


def _verb(standing: Standing, strength: str, within: str, to_everyone: bool) -> str:
    scores = standing.outcomes.scores
    best, top = _names(scores, [standing.arm]), _names(scores, [standing.arm, *standing.alternatives])
    to_everyone &= all(gap.arm != standing.arm for gap in scores.support.gaps)
    if scores.data.doses is not None and strength in (EITHER, NO_ADVICE):
        choose = f" Choose from {top} on side effects, cost or preference." * (strength == EITHER)
        return f"No dose is shown to be better.{choose}"
    if scores.data.doses is not None:
        everyone = f" {'to' if strength == GIVE else 'for'} everyone" * to_everyone
        return f"{strength} {best}{everyone}{within}." + f" Doses from {top} do about as well." * (
            top != best
        )
    if strength == GIVE:
        return f"Give {best}{' to everyone' * to_everyone}{within}."
    if strength == CONSIDER and standing.strength == GIVE:
        return f"Consider {best}{' for everyone' * to_everyone}{within}."
    if standing.worse and strength != NO_ADVICE:
        verb, worse = "Give either" if strength == EITHER else "Consider", _names(scores, standing.worse)
        return f"{verb} {top}{within}, rather than {worse}. No single treatment is shown to be the best."
    if strength == CONSIDER:
        return f"{_NONE_SHOWN} Consider {best}{within}, which probably is."
    return f"{_NONE_SHOWN} Choose on side effects, cost or preference." if strength == EITHER else _NONE_SHOWN


def effect(standing: Standing | None, units: Units) -> tuple[str, ...]:
    if standing is None:
        return ()
    outcomes, lead, pair = standing.outcomes, standing.advantage, (standing.arm, standing.rival)
    best, rival = (_names(outcomes.scores, [arm]) for arm in pair)
    levels = units.levels(
        {f"with {best}": outcomes.outcome(pair[0]), f"with {rival}": outcomes.outcome(pair[1])}, lead
    )
    parts = [f"{levels}{', the next best' * (len(outcomes.arms) > 2)}. That is {units.difference(lead)}."]
    if units.is_event and (ratio := outcomes.ratio(*pair)):
        parts.append(f"Risk ratio {ratio.estimate:.2f} ({ratio.low:.2f} to {ratio.high:.2f}).")
    if units.is_event and lead.low > 0:
        needed, fewest, most = (
            f"{math.ceil(1 / each - 1e-9):,}" for each in (lead.estimate, lead.high, lead.low)
        )
        parts.append(
            f"Treat {needed} ({fewest} to {most}) with {best} rather than {rival} for one more to do well."
        )
    if standing.contenders:
        parts.append(f"A difference of up to {units.amount(standing.widest)} is still possible.")
    return (" ".join(parts),)


def dose_effect(assessment: Assessment, value: PolicyValue, units: Units) -> tuple[str, ...]:
    if (standing := assessment.overall) is None:
        return ()
    single, outcomes = value.of_one_for_all, standing.outcomes
    gain = single.gain_over_current_practice
    levels = units.levels(
        {"with the best single dose": single.outcome, "in current practice": value.current_outcome}, gain
    )
    doses = _names(outcomes.scores, outcomes.arms)
    possible = (
        f" Among the doses {doses}, a difference of up to {units.amount(standing.widest)} is still possible."
    )
    return (f"{levels}. That is {units.difference(gain)}.{possible * (not standing.is_probable)}",)


def gain(value: PolicyValue, units: Units) -> tuple[str, ...]:
    single, over_single = (
        f"one {_kind(value.scores.data)} for all{' within the same limits' * (not value.allowed.all())}",
        value.gain_over_best_single,
    )
    levels = {"with the guideline": value.outcome, "in current practice": value.current_outcome}
    if over_single.low == over_single.high:
        return (f"{units.levels(levels, value.gain_over_current_practice)}.",)
    levels = {"with the guideline": value.outcome, f"with {single}": value.best_single_outcome} | levels
    return (
        f"{units.levels(levels, over_single)}. Against one {_kind(value.scores.data)} for all, that is "
        f"{units.difference(over_single)}.",
    )


def nobody_else(assessment: Assessment, is_personal: bool) -> str:
    if (standing := assessment.overall) is None:
        return ""
    scores, others = assessment.scores, standing.outcomes.arms[1:]
    if scores.data.doses is not None:
        text = "No group of patients is shown to need a dose of its own"
    elif standing.is_probable:
        text = f"No group of patients is shown to do better on {_names(scores, others)}"
    else:
        text = "No group of patients is shown to need one treatment rather than another"
    if assessment.basis.scarce is not None:
        return "The guideline below says who goes first. It is not shown to do better than a lottery."
    if assessment.may_have_missed:
        return "The effects differ between patients, but this rule is not shown to use that. Try the recommended tree."
    if is_personal and assessment.rule.is_exploratory:
        return f"{text}: the questions below are not shown to help."
    return f"{text}."


def worse(value: PolicyValue, units: Units, is_shown: bool) -> str:
    start = f"The best {_kind(value.scores.data)} depends on the patient, but this" if is_shown else "This"
    return f"{start} rule does worse than current practice: {units.change(value.gain_over_current_practice)}."


def against_one_for_all(standing: Standing, over_single: Estimate) -> str:
    everyone = f"iving everyone {_names(standing.outcomes.scores, [standing.arm])}"
    if over_single.high < 0:
        return f"G{everyone} does better here than this guideline."
    return f"This guideline is not shown to do better here than g{everyone}."


def limits(assessment: Assessment, for_all: GroupEvidence | None, units: Units) -> tuple[str, ...]:
    """``for_all`` is None where the answer is not one treatment for all."""
    scores, found = assessment.scores, list[str]()
    if for_all is None:
        found += _gap_sentences(scores, is_blind=True)
    elif for_all.standing:
        found += _unsettled(for_all, for_all.standing, assessment, units)
    edges = {
        each.standing.edge for each in assessment.groups if each.standing and each.strength != NO_ADVICE
    } - {""}
    if edges:
        where = "For some groups, the" if assessment.is_personal else "The"
        found.append(
            f"{where} dose advised is the {listed(sorted(edges))} that enough patients got. The best may lie beyond it."
        )
    for arms, why in _runs(scores, scores.support.set_aside):
        reason = (
            "too few patients got it to judge it"
            if why == "rare"
            else "most kinds of patient hardly ever got it"
        )
        found.append(f"{_names(scores, arms)} is set aside: {reason}.")
    found += _gap_sentences(scores, is_blind=False)
    found += [f"A check fails, which weakens any advice: {check.meaning}." for check in assessment.failed]
    return (*found, *[UNRECORDED] * (not scores.is_randomized))


def _unsettled(
    for_all: GroupEvidence, standing: Standing, assessment: Assessment, units: Units
) -> Iterator[str]:
    if for_all.strength != standing.strength and not assessment.failed:
        yield f"The advice is weakened because {for_all.caution.replace('this group', 'those compared')}."
    if assessment.scores.data.doses is not None:
        yield from ["These data cannot tell which dose is best: there are too few patients."] * (
            standing.strength == NO_ADVICE
        )
    elif standing.strength in (CONSIDER, NO_ADVICE):
        difference, needed = patients_to_settle(standing)
        rivals = _names(assessment.scores, [standing.arm, *standing.contenders], "and")
        text = f"These data cannot tell for sure which of {rivals} is better: there are too few patients."
        if np.isfinite(needed) and needed > assessment.scores.data.count(standing.outcomes.rows):
            about = figure(float(f"{needed:.2g}"), 10)
            text += f" It would take about {about} to show a difference of {units.amount(difference)}."
        yield text


def _runs(scores: Scores, by_arm: Mapping[int, Any]) -> Iterator[tuple[list[int], Any]]:
    """Neighbouring doses of which the same is to be said are named together."""
    is_dose = scores.data.doses is not None
    numbered = enumerate(sorted(by_arm))
    for (_, said), run in groupby(numbered, lambda each: (each[1] - each[0] * is_dose, by_arm[each[1]])):
        yield [arm for _, arm in run], said


def _gap_sentences(scores: Scores, is_blind: bool) -> Iterator[str]:
    """Of the gaps that leave nothing to compare, or of the others."""
    support, arms = scores.support, scores.data.arms
    judged = [arm for arm in range(scores.data.n_arms) if arm not in support.set_aside]
    by_arm: dict[int, list[Gap]] = {}
    for gap in support.gaps:
        if (support.is_supported[gap.rows].sum(axis=1) < 2).all() == is_blind:
            by_arm.setdefault(gap.arm, []).append(gap)
    for run, _ in _runs(scores, {arm: [gap.path for gap in gaps] for arm, gaps in by_arm.items()}):
        gaps = by_arm[run[0]]
        rows, name = np.any([gap.rows for gap in gaps], axis=0), _names(scores, run)
        who = "; or where ".join(_described(gap, scores) for gap in gaps)
        how_many = "hardly any" if np.isin(arms[rows], run).any() else "none"
        got = f"{how_many} of these {patients_text(scores.data.count(np.flatnonzero(rows)))} got {name}"
        if is_blind:
            yield f"These data cannot compare {_names(scores, judged, 'and')} where {who}: {got}."
        else:
            yield f"{name} cannot be judged where {who}: {got}."


def _described(gap: Gap, scores: Scores) -> str:
    """A gap that holds one value of a number is named by it, as in "nodes = 0"."""
    columns, parts = scores.support.columns, []
    for question, answer in gap.path:
        column = columns[question.column]
        values = column.read(scores.data.frame[column.name])
        own = np.unique(values[answers(question, column, values) == answer])
        is_one_value = not column.levels and len(own) == 1 and not np.isnan(own[0])
        parts.append(
            f"{column.title} = {number_text(own[0])}"
            if is_one_value
            else group_text(((question, answer),), columns, True)
        )
    return " and ".join(parts)
