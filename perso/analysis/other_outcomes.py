"""What other outcomes say against an answer: an effect that cannot be, or a treatment that kills."""

from collections.abc import Callable, Iterator
from itertools import combinations

import numpy as np
import pandas as pd

from perso.analysis.harms import Harm
from perso.answer.assessment import Assessment
from perso.answer.checks import Check
from perso.cohort.cohort import Cohort
from perso.cohort.outcome import further_outcome
from perso.guideline.figures import p_text
from perso.guideline.groups import NO_ADVICE
from perso.inference.thresholds import THRESHOLDS
from perso.study.doubts import Doubt, Gravity, Remedy
from perso.study.signs import deaths_in

Compare = Callable[[pd.Series], Harm]


def _lead(harm: Harm, one: str, other: str) -> tuple[float, float]:
    """By how much one treatment has more than another, and the p-value."""
    assert harm.outcomes
    names = harm.outcomes.scores.data.names
    difference = harm.outcomes.benefit(names.index(other), names.index(one))
    return float(difference.estimates[0]), float(difference.p_values[0])


def negative_controls(cohort: Cohort, compare: Compare) -> tuple[Check, list[Doubt]]:
    """Each pair of treatments on each control, with Bonferroni's correction (Lipsitch et al. 2010)."""
    found = []
    for column, event in cohort.study.negative_controls.items():
        values, title = further_outcome(cohort.table[column], event)
        harm = compare(pd.Series(values, name=title))
        found += [
            (_lead(harm, *pair)[1], column, harm.sentence) for pair in combinations(harm.by_treatment, 2)
        ]
    name, threshold = "Negative control", f"Fails if an effect is shown (p < {THRESHOLDS.shown})"
    if not found:
        return Check(name, "Recorded for too few patients", threshold, "caution", ""), []
    least, column, levels = min(found)
    p_value = min(1.0, least * len(found))
    meaning = f"the treatment seems to affect “{column}”, which it cannot"
    figure = f"{levels.removesuffix('.')} ({p_text(p_value)})"
    if p_value >= THRESHOLDS.shown:
        return Check(name, figure, threshold, "pass", ""), []
    text = f"The treatment seems to affect a negative control. {figure}. So the patients differ in something else."
    remedy = Remedy("Adjust for whatever else guided the treatment", ("--before", "COLUMN"))
    doubt = Doubt("negative_control", (column,), text, (remedy,), Gravity.WITHHOLDS, meaning)
    return Check(name, figure, threshold, "fail", meaning), [doubt]


def deadly_advice(cohort: Cohort, assessment: Assessment, compare: Compare) -> Iterator[Doubt]:
    """An amount, such as a stay, says nothing for a treatment that kills more, unless deaths are weighed against it."""
    study, rule, names = cohort.study, assessment.rule, assessment.scores.data.names
    if cohort.outcome.event:
        return
    advised = [
        names[rule.treatments.index(group.treatment)]
        for group, found in zip(rule.groups, assessment.weighed, strict=True)
        if found.strength != NO_ADVICE and found.standing
    ]
    for column in study.also:
        if column in study.harms or (died := deaths_in(cohort.table[column])) is None:
            continue
        harm = compare(pd.Series(np.where(cohort.table[column].isna(), np.nan, died), name=column))
        pairs = [
            (one, other) for one in dict.fromkeys(advised) for other in harm.by_treatment if one != other
        ]
        for one, other in (pair for pair in pairs if pair[0] in harm.by_treatment):
            more, p_value = _lead(harm, one, other)
            if more > 0 and p_value < THRESHOLDS.shown:
                because = (
                    f"more patients die with {one} than with {other}, whatever it does for “{study.outcome}”"
                )
                remedy = Remedy("Make death the outcome", ("--outcome", column))
                text = f"{one} kills more than {other} (“{column}”), so it is not advised for its “{study.outcome}”."
                yield Doubt("kills", (study.outcome, column), text, (remedy,), Gravity.WITHHOLDS, because)
                return
