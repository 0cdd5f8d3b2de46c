"""The tables and figures beneath an answer, in the one order in which every surface shows them."""

import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import pandas as pd

from perso.analysis.curves import incidence_curves
from perso.analysis.pipeline import Result
from perso.analysis.recipe import Display
from perso.answer.benefit import Benefit, benefit_by, benefit_by_risk
from perso.answer.standing import Standing
from perso.cohort.cohort import Cohort
from perso.guideline import wording
from perso.inference.estimate import Estimate
from perso.reading.frames import require_columns
from perso.report import figures, tables
from perso.report.figures import Figure


class Section(NamedTuple):
    title: str
    table: pd.DataFrame | None = None
    note: str = ""
    figure: Figure | None = None
    is_figure_enough: bool = False  # the table says no more, so a page may leave it out


def evidence(result: Result, cohort: Cohort, display: Display) -> Iterator[Section]:
    guideline, assessment = display.shown(result.guideline), result.answer.assessment
    overall, smallest = assessment.overall, display.hide_counts_below
    if guideline.get_n_leaves() > 1:
        is_picked = assessment.is_personal and not assessment.basis.is_independent
        note = f"Advantages are adjusted{', and reduced for the luck that goes into picking a group' * is_picked}."
        yield Section(
            "The evidence for each group", tables.groups(guideline), note, _by_group(result, display)
        )
    if assessment.is_personal or result.learner is None:
        yield Section(
            "What following it would achieve", tables.evaluation(result), "A positive gain is better."
        )
    kind = guideline.kind.noun
    figure = _overall(overall, result, smallest) if overall else None
    note = f"Brackets and lines are 95% intervals. {result.provenance}"
    yield Section(
        f"If everyone got the same {kind}", tables.treatments(result, smallest), note, figure, kind == "dose"
    )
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
            f"{'Survival' if is_survival else 'Cumulative incidence'} by {kind}, weighted for who got which."
        )
        yield Section("Over time", figure=Figure(caption, draw))
    if result.harms:
        yield Section(
            "Further outcomes", tables.harms(result), "These are reported, but played no part in the advice."
        )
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


def _overall(overall: Standing, result: Result, smallest: int) -> Figure:
    outcomes, units, better = (
        overall.outcomes,
        result.units,
        "Higher" if result.units.higher_is_better else "Lower",
    )
    if outcomes.scores.data.doses is not None:
        caption = f"The adjusted outcome at each dose, over the doses that were given. {better} is better."
        return Figure(caption, partial(figures.dose_curves, {"All patients": overall}, units, smallest))
    rows = [(outcomes.scores.data.names[arm], outcomes.outcome(arm)) for arm in outcomes.arms]
    return Figure(
        f"The adjusted outcome under each treatment. {better} is better.",
        partial(figures.intervals, rows, units, units.axis, False),
    )


def _by_group(result: Result, display: Display) -> Figure | None:
    guideline, units = display.shown(result.guideline), result.units
    found = [
        (f"{number}. {wording.advice_text(leaf, guideline.kind)}", leaf.advantage, own.standing)
        for number, (leaf, own) in enumerate(
            zip(guideline.groups, result.answer.assessment.groups, strict=True), start=1
        )
        if leaf.advantage and own.standing
    ]
    if len(found) < 2:
        return None
    if guideline.dose_unit is not None:
        curves = {title: standing for title, _, standing in found[:12]}
        caption = "The adjusted outcome at each dose in each group; the dot is the dose advised."
        return Figure(caption, partial(figures.dose_curves, curves, units, display.hide_counts_below))
    rows = [(title, Estimate(lead.estimate, lead.low, lead.high)) for title, lead, _ in found]
    caption = "Each group's advantage over the next best treatment. Right of zero favours the advice."
    return Figure(
        caption,
        partial(figures.intervals, rows, units, f"Advantage{', per 100 patients' * units.is_event}", True),
    )


def _benefit(title: str, found: Benefit, overall: Standing, result: Result, display: Display) -> Section:
    every, p_value, units = overall.outcomes.scores.data.names, found.p_value, result.units
    names = every[overall.arm], every[overall.rival]
    test = f"(test of interaction, p {'< 0.001' if p_value < 0.001 else f'= {p_value:.2g}'})"
    note = f"The benefit {'differs' if p_value < 0.05 else 'is not shown to differ'} between these groups {test}."
    rows = [(part.name, part.figures[2]) for part in found.parts if part.figures]
    draw = partial(figures.intervals, rows, units, f"Benefit{', per 100 patients' * units.is_event}", True)
    figure = Figure(f"The benefit of {names[0]} over {names[1]}.", draw) if rows else None
    table = tables.benefit(found, names, units, display.hide_counts_below)
    return Section(title, table, f"{units.axis}. {note * (not math.isnan(p_value))}".strip(), figure)
