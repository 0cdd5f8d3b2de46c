"""An answer's first sentence: what to give."""

from dataclasses import replace

import numpy as np

from perso.answer.facts import Facts
from perso.answer.sentences import gap_sentences
from perso.guideline.groups import CONSIDER, GIVE, KEEPING_USUAL_CARE, NO_ADVICE, Group
from perso.guideline.rule import Guideline
from perso.guideline.simplification import merged
from perso.guideline.wording import patients_text

_AFTER_DEPENDS = {
    "model": ": this learner's rules do better than one treatment for all.",
    "elsewhere": ": this guideline does better here than one treatment for all.",
}
BIASED = (
    "The figures and the rule below are what the records show as they stand. They are no guide to treatment."
)
FLATTERED = "These data cannot tell whether this guideline helps: it was made with these patients in view."
_MOST_GROUPS_NAMED = 2


def headline(facts: Facts, guideline: Guideline) -> str:
    data = facts.assessment.scores.data
    depends = f"The best {data.kind.noun} depends on the patient"
    if withholding := facts.assessment.design.withholding:
        return f"These records cannot say which {data.kind.noun} is better: {withholding[0].because}."
    if facts.case == "worse":
        start = f"{depends}, but this" if facts.helps and facts.source == "tree" else "This"
        return (
            f"{start} rule does worse than current practice: "
            f"{facts.units.change(facts.value.gain_over_current_practice)}."
        )
    if facts.case == "rationed":
        return f"{_follow(facts)}: it shares out the capacity better than a lottery would."
    if facts.case == "flattered":
        return FLATTERED
    if facts.case == "not shown better":
        return _against_one_for_all(facts)
    if facts.case in ("depends", "graded apart"):
        if facts.source == "tree":
            return _for_whom(facts, guideline) or f"{depends}. {_follow(facts)}."
        return depends + _AFTER_DEPENDS[facts.source]
    if facts.source == "tree" and facts.is_personal and facts.assessment.basis.scarce is None:
        is_worse = facts.value.gain_over_best_single.high < 0
        standing = "does worse than" if is_worse else "is not shown to do better than"
        return f"{_one_for_all(facts)} The rule below {standing} one {data.kind.noun} for all."
    return _one_for_all(facts)


def _follow(facts: Facts) -> str:
    return f"{CONSIDER if facts.assessment.ceiling else 'Follow'} the guideline below"


def _for_whom(facts: Facts, guideline: Guideline) -> str:
    """Where one treatment is given to some, and the rest keep usual care or have it on weaker grounds."""
    data = facts.assessment.scores.data
    advised = [group for group in guideline.groups if group.strength in (GIVE, CONSIDER)]
    drugs = {
        group.treatment
        for group in advised
        if facts.case == "graded apart" or group.treatment != guideline.reference
    }
    if len(drugs) != 1:
        return ""
    [drug] = drugs
    name = data.names[guideline.treatments.index(drug)]
    plain = guideline.with_groups(
        Group(drug, strength=group.strength) if group in advised and group.treatment == drug else Group(None)
        for group in guideline.groups
    )
    plain = replace(plain, root=merged(plain.root))
    by_strength = {
        strength: [
            who
            for group, who in zip(plain.groups, plain.who(True), strict=True)
            if group.strength == strength
        ]
        for strength in (GIVE, CONSIDER)
    }
    if sum(map(len, by_strength.values())) > _MOST_GROUPS_NAMED or not all(plain.who(True)):
        verb = GIVE if by_strength[GIVE] else CONSIDER
        if facts.case == "graded apart":
            return f"{verb} {name}, on weaker grounds in some of the groups below."
        if facts.assessment.basis.is_by_risk:
            return f"{verb} {name} only where the risk is high enough to be worth it. {_follow(facts)}."
        return f"{verb} {name} only where the guideline below says so."
    wheres = {strength: "; or where ".join(groups) for strength, groups in by_strength.items() if groups}
    if len(wheres) == 2:
        return f"Give {name} where {wheres[GIVE]}. The case is weaker where {wheres[CONSIDER]}: at most, consider it."
    [(verb, where)] = wheres.items()
    return f"{verb} {name} {'where' if facts.case == 'graded apart' else 'only where'} {where}."


def _against_one_for_all(facts: Facts) -> str:
    assert facts.assessment.overall
    name = facts.assessment.scores.data.names[facts.assessment.overall.arm]
    if facts.value.gain_over_best_single.high < 0:
        return f"Giving everyone {name} does better here than this guideline."
    return f"This guideline is not shown to do better here than giving everyone {name}."


def _one_for_all(facts: Facts) -> str:
    assessment, standing = facts.assessment, facts.for_all.standing
    scores = assessment.scores
    blind = " ".join(gap_sentences(scores, is_blind=True))
    if standing is None:
        return blind or "These data cannot compare the treatments: too few patients of any one kind got each."
    within = ""
    if any(ban.treatment == assessment.rule.treatments[standing.arm] for ban in assessment.rule.bans):
        within += ", within the clinical limits"
    if assessment.basis.scarce is not None:
        within += ", as far as the capacity allows"
    has_gap = any(gap.arm == standing.arm for gap in scores.support.gaps)
    to_everyone = not (blind or has_gap or assessment.may_have_missed)
    strength = facts.for_all.strength
    text = standing.advice(strength, within, to_everyone, bool(assessment.ceiling))
    if strength == NO_ADVICE and standing.strength == GIVE:
        why = facts.for_all.caution.replace("this group", "those compared")
        text = f"The figures favour {scores.data.names[standing.arm]}, but are too weak to advise on: {why}."
    if facts.for_all.phrase in KEEPING_USUAL_CARE:
        text = f"Stay with {scores.data.names[standing.arm]}{within}: {facts.for_all.caution}."
    if assessment.may_have_missed and assessment.basis.scarce is None:
        text = f"If all get one {scores.data.kind.noun}, {text[0].lower()}{text[1:]}"
    if not blind:
        return text
    n_others = scores.data.count(np.flatnonzero(scores.support.is_supported.sum(axis=1) > 1))
    return f"{blind} For the other {patients_text(n_others)}, {text[0].lower()}{text[1:]}"
