"""Pictures made of plain shapes: the outcome under each treatment."""

import math

from perso.analysis.pipeline import Result
from perso.answer.units import Units
from perso.drawing.scene import RULE, Box, Line, Scene, paragraph, side_by_side, stacked
from perso.inference.estimate import Estimate
from perso.report.figures import BLUE
from perso.report.views import view_of

_DOT, _PITCH, _WIDTH, _SCALE_WIDTH = 7.0, 8.6, 104.0, 110.0


def compared(result: Result, most: int = 3) -> dict[str, Estimate]:
    """The outcomes that the answer sets side by side."""
    assessment, value = result.answer.assessment, result.value
    data, overall = assessment.scores.data, assessment.overall
    if result.answer.finding in ("helps", "worse") or (result.learner is None and assessment.is_personal):
        single = f"One {data.kind.noun} for all"
        return {
            "Guideline": value.outcome,
            single: value.best_single_outcome,
            "Current practice": value.current_outcome,
        }
    return view_of(data.kind).compared(overall, value, most) if overall else {}


def effect_picture(result: Result) -> Scene | None:
    return _pictured(compared(result), result.units)


def effect_caption(result: Result) -> str:
    if result.units.is_event:
        return "Of 100 patients, each filled dot is one with the outcome."
    return "Each dot is a mean, on a line for its 95% interval."


def harm_pictures(result: Result) -> list[Scene]:
    """Each further outcome, under the treatments that the answer sets side by side."""
    names = list(compared(result))
    found = (
        _pictured({name: own for name in names if (own := harm.by_treatment.get(name))}, harm.units)
        for harm in result.harms
    )
    return [scene for scene in found if scene]


def _pictured(outcomes: dict[str, Estimate], units: Units) -> Scene | None:
    if not outcomes:
        return None
    return _hundred_patients(outcomes, units) if units.is_event else _mean_outcomes(outcomes, units)


def _mean_outcomes(outcomes: dict[str, Estimate], units: Units) -> Scene | None:
    """A dot and its interval for each, on one scale. Not bars, since a mean's zero may mean nothing."""
    ends = [end for each in outcomes.values() for end in (each.low, each.high)]
    if not all(map(math.isfinite, ends)) or min(ends) == max(ends):
        return None
    start, middle = min(ends), _DOT
    scale = _SCALE_WIDTH / (max(ends) - start)
    rows = []
    for name, outcome in outcomes.items():
        low, mean, high = (scale * (each - start) for each in (outcome.low, outcome.estimate, outcome.high))
        marks = (
            Line(0, middle, None, ((_SCALE_WIDTH, 0),), RULE, 0.4),
            Line(low, middle, None, ((high - low, 0),), BLUE, 2),
            Box(mean - _DOT / 2, middle - _DOT / 2, None, _DOT, _DOT, BLUE, BLUE, 0.6, (), _DOT / 2),
        )
        figures = paragraph(units.with_interval(outcome), _WIDTH + 20)
        rows.append(
            side_by_side([paragraph(name, _WIDTH - 20), Scene(_SCALE_WIDTH, 2 * _DOT, marks), figures], 8)
        )
    heading = f"{units.axis}: {'higher' if units.higher_is_better else 'lower'} is better"
    return stacked([paragraph(heading, rows[0].width, bold=True), *rows], 6)


def _hundred_patients(outcomes: dict[str, Estimate], units: Units) -> Scene:
    colour = BLUE if units.higher_is_better else "#B34700"
    left = (_WIDTH - 10 * _PITCH) / 2
    panels = []
    for name, outcome in outcomes.items():
        count = round(100 * outcome.estimate)
        dots = (
            Box(
                left + at % 10 * _PITCH,
                at // 10 * _PITCH,
                None,
                _DOT,
                _DOT,
                *((colour, colour) if at < count else ("#FFFFFF", "#9AA0A6")),
                0.6,
                (),
                _DOT / 2,
            )
            for at in range(100)
        )
        figure = paragraph(f"{count} in 100", _WIDTH, 11, True, anchor="middle")
        panels.append(
            stacked(
                [Scene(_WIDTH, 10 * _PITCH, tuple(dots)), figure, paragraph(name, _WIDTH, anchor="middle")], 1
            )
        )
    row = side_by_side(panels, 6)
    return stacked([paragraph(units.name, row.width, bold=True, anchor="middle"), row], 4)
