"""The tables and figures beneath an answer, in the one order in which every surface shows them."""

import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import pandas as pd

from perso.analysis.curves import incidence_curves
from perso.analysis.pipeline import Result
from perso.analysis.recipe import Display
from perso.answer.benefit import Benefit, benefit_by, benefit_by_named, benefit_by_risk
from perso.answer.decision_curve import decision_curve
from perso.answer.standing import Standing
from perso.answer.units import Units
from perso.cohort.cohort import Cohort
from perso.errors import listed
from perso.guideline import wording
from perso.guideline.figures import p_text
from perso.inference.thresholds import THRESHOLDS
from perso.reading.frames import require_columns
from perso.report import figures, tables
from perso.report.figures import Figure
from perso.report.views import view_of

_TESTS = {
    "absolute": ("The absolute benefit", "test of interaction"),
    "relative": ("The relative effect", "test of interaction"),
    "trend": ("The relative effect", "test of trend"),
}


class Section(NamedTuple):
    title: str
    table: pd.DataFrame | None = None
    note: str = ""
    figure: Figure | None = None
    is_by_risk: bool = False


def evidence(result: Result, cohort: Cohort, display: Display) -> Iterator[Section]:
    guideline, assessment = display.shown(result.guideline), result.answer.assessment
    overall, smallest = assessment.overall, display.hide_counts_below
    if guideline.get_n_leaves() > 1:
        note = "Advantages are adjusted."
        if assessment.picks:
            note = "Advantages are adjusted, and corrected for the luck that goes into picking a group."
        if assessment.basis.is_by_risk:
            note += " Groups with the same advice are graded together, since only their risk sets them apart."
        table = tables.groups(guideline, result.answer.group_units)
        yield Section("The evidence for each group", table, note, _by_group(result, display))
    for found in benefit_by_named(assessment):
        assert overall
        yield _benefit(f"Asked in advance: {found.title}", found, overall, result.answer.group_units, display)
    if assessment.scores.stakes.is_priced and (curve := net_benefit(result)):
        yield Section("Is it worth it?", figure=curve)
    if assessment.is_personal or result.learner is None:
        yield Section(
            "What following it would achieve", tables.evaluation(result), "A positive gain is better."
        )
    kind = guideline.kind.noun
    figure = view_of(guideline.kind).overall(overall, result.units, smallest) if overall else None
    note = f"Brackets and lines are 95% intervals. {result.provenance}"
    yield Section(f"If everyone got the same {kind}", tables.treatments(result, smallest), note, figure)
    if curves := incidence_curves(cohort, assessment):
        is_survival = cohort.outcome.competing is None
        draw = partial(
            figures.over_time,
            curves,
            is_survival,
            "Days" if cohort.study.start_column else cohort.study.outcome,
            smallest,
        )
        caption = (
            f"{'Survival' if is_survival else 'Cumulative incidence'} by {kind}, adjusted as the answer is."
        )
        yield Section("Over time", figure=Figure(caption, draw))
    if result.harms:
        note = "These are reported, but played no part in the advice."
        if weighed := assessment.scores.stakes.harms:
            note = f"The advice weighs {listed(weighed, 'and')} against the benefit. Any others are only reported."
        yield Section("Further outcomes", tables.harms(result), note)
    is_by_risk = not assessment.is_personal or assessment.scores.stakes.is_priced
    if (
        overall
        and (overall.is_probable or overall.worse)
        and is_by_risk
        and (by_risk := benefit_by_risk(overall))
    ):
        yield _benefit("Who benefits most", by_risk, overall, result.units, display)._replace(is_by_risk=True)


def net_benefit(result: Result) -> Figure | None:
    if (curve := decision_curve(result.answer.assessment)) is None:
        return None
    caption = (
        "Net benefit against usual care for all, by the least benefit that is asked of a treatment. "
        "Higher is better."
    )
    return Figure(caption, partial(figures.net_benefit, curve, result.units))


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
                f"The benefit by {name}",
                benefit_by(overall, cohort.table[name]),
                overall,
                result.units,
                display,
            )


def checks(result: Result) -> Iterator[Section]:
    assessment = result.answer.assessment
    if assessment.checks:
        yield Section(
            "Checks", tables.checks(result), "A failed check lowers the strength of the advice by one step."
        )
    caption = "Treatments can be compared where there are bars both above and below."
    yield Section(
        "Did similar patients get different treatments?",
        figure=Figure(caption, partial(figures.overlap, assessment)),
    )
    if (found := assessment.diagnostics) and len(found.balance):
        figure = Figure("Left of the dotted line counts as balanced.", partial(figures.balance, found))
        yield Section("Did adjustment make the patients comparable?", figure=figure)


def _by_group(result: Result, display: Display) -> Figure | None:
    guideline, units = display.shown(result.guideline), result.answer.group_units
    found = [
        (f"{number}. {wording.advice_text(leaf, guideline.kind)}", effect, own.standing)
        for number, (leaf, own) in enumerate(
            zip(guideline.groups, result.answer.assessment.groups, strict=True), start=1
        )
        if (effect := leaf.effect(guideline.reference)) and own.standing
    ]
    if len(found) < 2:
        return None
    return view_of(guideline.kind).by_group(guideline, found, units, display.hide_counts_below)


def _benefit(title: str, found: Benefit, overall: Standing, units: Units, display: Display) -> Section:
    data = overall.outcomes.scores.data
    first, second = (data.names[arm] for arm in overall.pair)
    note = f"{units.axis}."
    if not math.isnan(found.p_value):
        subject, test = _TESTS[found.test]
        verb = "differs" if found.p_value < THRESHOLDS.shown else "is not shown to differ"
        note += f" {subject} {verb} between these groups ({test}, {p_text(found.p_value)})."
    rows = [(part.name, part.figures[2]) for part in found.parts if part.figures]
    units = units.alike(lead for _, lead in rows)
    draw = partial(
        figures.intervals,
        [*rows, ("All patients", overall.outcomes.advantage(*overall.pair))],
        units,
        units.kind.heading("Benefit"),
        True,
    )
    figure = Figure(f"The benefit of {first} over {second}.", draw) if rows else None
    ratio_name = "Hazard ratio" if data.timing else units.kind.ratio_name
    return Section(
        title,
        tables.benefit(found, (first, second), ratio_name, units, display.hide_counts_below),
        note,
        figure,
    )
