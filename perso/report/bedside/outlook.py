"""How patients of one group did with its treatment and without, as figures and as a picture."""

from collections.abc import Sequence
from dataclasses import dataclass

from markupsafe import Markup

from perso.guideline.figures import figure_and_interval
from perso.guideline.groups import Group, Level
from perso.guideline.rule import Guideline
from perso.report.nodes import in_words
from perso.report.web_report import TEMPLATES

ABOUT = "Adjusted averages for past patients of this group, not a forecast for one patient."


@dataclass(frozen=True)
class Bar:
    treatment: str
    figure: str
    interval: str
    places: tuple[float, ...]  # of the low end, the estimate and the high end, on a scale from 0 to 100


@dataclass(frozen=True)
class Outlook:
    title: str
    is_per_100: bool
    is_wanted: bool  # more of it is better
    bars: tuple[Bar, ...]


def outlooks(guideline: Guideline, group: Group) -> tuple[Outlook, ...]:
    """The outcome, then each side effect. A guideline that was never graded has none."""
    title = guideline.outcome or "Outcome"
    if guideline.higher_is_better is not None:
        title += f" ({'higher' if guideline.higher_is_better else 'lower'} is better)"
    bars = _bars(guideline, group.levels, guideline.is_per_100)
    found = [Outlook(title, guideline.is_per_100, bool(guideline.higher_is_better), bars)]
    for effect in group.side_effects:
        bars = _bars(guideline, effect.levels, effect.is_per_100)
        found.append(Outlook(f"Side effect: {effect.name}", effect.is_per_100, False, bars))
    return tuple(each for each in found if each.bars)


def _bars(guideline: Guideline, levels: Sequence[Level], is_per_100: bool) -> tuple[Bar, ...]:
    start, end = 0.0, 1.0
    if levels and not is_per_100:
        start = min(level.low for level in levels)
        end = max(level.high for level in levels)
    bars = []
    for level in sorted(levels, key=lambda each: each.treatment == guideline.reference):
        low, estimate, high = level.low, level.estimate, level.high
        if is_per_100:  # an adjusted share may stray beyond what a share can be
            low, estimate, high = (min(max(each, 0), 1) for each in (low, estimate, high))
        figure, interval = figure_and_interval(estimate, low, high, is_per_100)
        places = (
            100 * (each - start) / (end - start) if end > start else 50 for each in (low, estimate, high)
        )
        name = in_words(guideline, level.treatment)
        bars.append(Bar(name, f"{figure} in 100" if is_per_100 else figure, interval, tuple(places)))
    return tuple(bars)


def as_html(found: Sequence[Outlook]) -> Markup:
    """With its own styles, and in the colour of the text around it, so that it suits any page."""
    if not found:
        return Markup()
    return Markup(TEMPLATES.get_template("bedside/outlook.html").render(outlooks=found, about=ABOUT))
