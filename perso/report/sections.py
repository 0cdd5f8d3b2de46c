"""The tables beneath an answer, in the one order in which the pages, the terminal and the report show them."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from perso.analysis.pipeline import Result
from perso.analysis.recipe import Display
from perso.cohort.cohort import Cohort
from perso.evidence.benefit import Benefit, benefit_by, benefit_by_risk
from perso.evidence.standing import Standing
from perso.reading.frames import require_columns
from perso.reading.labels import label_of
from perso.report import tables


class Section(NamedTuple):
    title: str
    table: pd.DataFrame
    note: str = ""


def evidence(result: Result, display: Display) -> Iterator[Section]:
    guideline, assessment = display.shown(result.guideline), result.answer.assessment
    if guideline.get_n_leaves() > 1:
        luck = ", and reduced for the luck that goes into picking a group"
        is_picked = assessment.is_personal and not assessment.basis.is_independent
        note = (
            f"The advantage is over the next best treatment, adjusted for the covariates{luck * is_picked}."
        )
        yield Section("The evidence for each group", tables.groups(guideline), note)
    if assessment.is_personal or result.learner is None:
        yield Section(
            "What following it would achieve", tables.evaluation(result), "A positive gain is better."
        )
    note = f"Brackets hold 95% intervals. {result.provenance}"
    yield Section(
        f"If everyone got the same {'treatment' if guideline.dose_unit is None else 'dose'}",
        tables.treatments(result, display.hide_counts_below),
        note,
    )
    if result.harms:
        yield Section(
            "Further outcomes", tables.harms(result), "These are reported, but played no part in the advice."
        )
    overall = assessment.overall
    if (
        overall
        and overall.is_probable
        and not assessment.is_personal
        and (by_risk := benefit_by_risk(overall))
    ):
        yield _benefit("Who benefits most", by_risk, overall, result, display)


def subgroups(result: Result, cohort: Cohort, display: Display) -> Iterator[Section]:
    """By the columns that the user named."""
    assessment = result.answer.assessment
    require_columns(cohort.table, display.by)
    for name in display.by:
        if assessment.is_personal or result.learner is None:
            yield Section(
                f"By {name}", tables.subgroups(result, cohort.table[name], display.hide_counts_below)
            )
        if overall := assessment.overall:
            yield _benefit(
                f"The benefit by {name}", benefit_by(overall, cohort.table[name]), overall, result, display
            )


def checks(result: Result) -> Iterator[Section]:
    if result.answer.assessment.checks:
        yield Section(
            "Checks", tables.checks(result), "A failed check lowers the strength of the advice by one step."
        )


def _benefit(title: str, found: Benefit, overall: Standing, result: Result, display: Display) -> Section:
    labels, p_value = overall.outcomes.scores.data.labels, found.p_value
    names = label_of(labels[overall.arm]), label_of(labels[overall.rival])
    test = f"(test of interaction, p {'< 0.001' if p_value < 0.001 else f'= {p_value:.2g}'})"
    note = f"The benefit {'differs' if p_value < 0.05 else 'is not shown to differ'} between these groups {test}."
    table = tables.benefit(found, names, result.units, display.hide_counts_below)
    return Section(title, table, f"{result.units.axis}. {note * (not math.isnan(p_value))}".strip())
