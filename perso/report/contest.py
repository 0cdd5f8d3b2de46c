"""A comparison of methods as every surface gives it: the verdict, one picture and one table."""

import math
from collections.abc import Sequence

import pandas as pd

from perso.analysis.comparison import CURRENT_PRACTICE, Comparison, Family
from perso.drawing.fonts import width_of
from perso.drawing.scene import (
    INK,
    SMALLEST,
    SOFT_INK,
    Box,
    Line,
    Scene,
    Shape,
    Text,
    paragraph,
    side_by_side,
    stacked,
)
from perso.errors import listed
from perso.guideline.figures import figure
from perso.inference.estimate import Estimate
from perso.report import findings
from perso.report.figures import BLUE, GREY, ORANGE, Figure
from perso.report.sections import Section

ABOUT_P1 = "P1: how far a method gets from one treatment for all (0) towards the perfect choice for every patient (1)."
ABOUT_P2 = (
    "P2: how far it gets from what these patients were really given (0) towards that same perfect choice (1)."
)
_WIDTH, _NAMES_WIDTH, _GAP, _MARK = 523.0, 185.0, 18.0, 7.0
# By family: its name in the key, its colour, and whether its mark is a filled dot or an open square.
_MARKS: dict[Family, tuple[str, str, bool]] = {
    "readable": ("A rule to follow on paper", BLUE, True),
    "regression": ("Regress and compare", ORANGE, False),
    "other": ("Another model", GREY, True),
}


def verdict(comparison: Comparison) -> list[str]:
    """First, whether a method wins and what the readable rule costs. Then which, and whether any is worth having."""
    learned = [title for title, row in comparison.rows.items() if row.family != "reference"]
    if not learned:
        return ["No method could be compared."]
    best, *others = learned
    worth = _against_references(comparison, learned)
    if not others:
        return [f"Only “{best}” was run.", worth]
    wins_outright = all((best, title) in comparison.wins for title in others)
    winner = (
        f"“{best}” is shown to beat every other method"
        if wins_outright
        else "No method is shown to beat all the others"
    )
    readable = [title for title in learned if comparison.rows[title].family == "readable"]
    if not readable:
        return [f"{winner}.", f"“{best}” did best. {worth}"]
    price, detail = _price(comparison, comparison.own if comparison.own in readable else readable[0], best)
    return [f"{winner}, and {price}.", f"{detail} {worth}"]


def _quoted(titles: Sequence[str]) -> str:
    return listed([f"“{title}”" for title in titles], "and")


def _price(comparison: Comparison, own: str, best: str) -> tuple[str, str]:
    gain, units = comparison.gain(own, best), comparison.units
    if gain.estimate >= 0:
        place = "did best" if own == best else f"did as well as the best, “{best}”"
        return "a readable rule costs nothing here", f"“{own}” {place}."
    amount = f"{units.amount(-gain.estimate)} in “{units.name}”"
    sureness = "which is more than chance" if (best, own) in comparison.wins else "which could be chance"
    return (
        f"the readable rule costs {amount} against the best one, {sureness}",
        f"“{own}” against the best, “{best}”: {units.change(gain)}.",
    )


def _against_references(comparison: Comparison, learned: Sequence[str]) -> str:
    sentences = []
    for reference, name in (
        (comparison.best_single, f"one {comparison.noun} for all"),
        (CURRENT_PRACTICE, "current practice"),
    ):
        winners = [title for title in learned if (title, reference) in comparison.wins]
        if not winners:
            sentences.append(f"None is shown to beat {name}.")
        elif len(winners) == len(learned) > 1:
            sentences.append(f"All are shown to beat {name}.")
        elif len(winners) <= 2:
            sentences.append(
                f"{_quoted(winners)} {'is' if len(winners) == 1 else 'are'} shown to beat {name}."
            )
        else:
            sentences.append(f"Of the {len(learned)} methods, {len(winners)} are shown to beat {name}.")
    return " ".join((*sentences, *comparison.caveats))


def table(comparison: Comparison) -> pd.DataFrame:
    def coefficient(found: Estimate | None) -> str:
        if found is None:
            return ""
        value, low, high = (figure(each, like=0.1) for each in (found.estimate, found.low, found.high))
        if math.isinf(found.low):
            return f"{value} (could be anything)"
        return value if found.low == found.high else f"{value} ({low} to {high})"

    best, rows = next(iter(comparison.rows)), []
    for title, row in comparison.rows.items():
        if title == best:
            standing = "Did best" if row.family != "reference" else ""
        elif (comparison.advice[title] == comparison.advice[best]).all():
            standing = "The same advice"
        elif (title, best) in comparison.wins:
            standing = "Shown better"
        else:
            standing = "Shown worse" if (best, title) in comparison.wins else "Could be chance"
        outcome = comparison.units.with_interval(row.outcome)
        rows.append((title, outcome, coefficient(row.p1), coefficient(row.p2), standing))
    frame = pd.DataFrame(rows, columns=["Method", comparison.units.axis, "P1", "P2", "Gap from the best"])
    return frame.loc[:, (frame != "").any()]


def small_print(comparison: Comparison) -> list[str]:
    n_tested = len(comparison.test.submatch.test)
    how = (
        f"Every method learned from the same patients, and was scored on others ({n_tested:,} for P1 and P2), with "
        "similar patients standing in for the treatments not given. Brackets are 95% intervals, each on its own. "
        "“Shown” allows for every pair compared, so it asks for more."
    )
    return [how, *comparison.notes]


def _panels(comparison: Comparison) -> dict[str, dict[str, Estimate]]:
    """P1 and P2. The gain joins them where they are undefined, or know only the band of a dose."""
    rows, units = comparison.rows, comparison.units
    panels = {}
    p1 = {title: row.p1 for title, row in rows.items() if row.p1}
    p2 = {title: row.p2 for title, row in rows.items() if row.p2}
    if not comparison.is_told_by_coefficients:
        gains = {title: comparison.gain(title, comparison.best_single) for title in rows}
        panels[units.kind.heading("Gain")] = {
            title: Estimate(*(units.scale * each for each in (gain.estimate, gain.low, gain.high)))
            for title, gain in gains.items()
        }
    panels |= dict(zip(comparison.coefficient_titles, (p1, p2), strict=True))
    return {name: values for name, values in panels.items() if values}


def picture(comparison: Comparison) -> Scene:
    learned = [title for title, row in comparison.rows.items() if row.family != "reference"]
    panels = _panels(comparison)
    width = (_WIDTH - _NAMES_WIDTH) / len(panels) - _GAP
    headings = [paragraph(name, width + _GAP, bold=True, anchor="middle") for name in panels]
    names = [paragraph(title, _NAMES_WIDTH, bold=title == comparison.own) for title in learned]
    column = stacked(names, 4)
    middles = {
        title: stacked(names[: at + 1], 4).height - names[at].height / 2 for at, title in enumerate(learned)
    }
    drawn = [_panel(comparison, values, middles, width, column.height + 3) for values in panels.values()]
    top = side_by_side([Scene(_NAMES_WIDTH, 0), *headings])
    body = side_by_side([Scene(_NAMES_WIDTH - _GAP / 2, column.height, column.shapes), *drawn], _GAP)
    return stacked([top, body, _key(comparison)], 5).padded(4)


def _panel(
    comparison: Comparison,
    values: dict[str, Estimate],
    middles: dict[str, float],
    width: float,
    height: float,
) -> Scene:
    ends = [each.estimate for each in values.values()]
    ends += [
        end for title in middles for end in (values[title].low, values[title].high) if math.isfinite(end)
    ]
    margin = (max(ends) - min(ends)) / 20 or 1.0
    start, stop = min(ends) - margin, max(ends) + margin
    from matplotlib.ticker import MaxNLocator  # slow to import, and most runs draw nothing

    round_numbers = MaxNLocator(int(width / 28), steps=[1, 2, 5, 10]).tick_values(start, stop)
    ticks = [tick for tick in round_numbers if start <= tick <= stop]

    def place(value: float) -> float:
        return width * (min(max(value, start), stop) - start) / (stop - start)

    shapes: list[Shape] = [Line(0, y, None, ((width, 0),), "#E3E3E3", 0.5) for y in middles.values()]
    shapes.append(Line(0, height, None, ((width, 0),), SOFT_INK, 0.7))
    for tick in ticks:
        shapes.append(Line(place(tick), height, None, ((0, 3),), SOFT_INK, 0.7))
        text = f"{round(tick, 12) + 0.0:,g}".replace("-", "−")
        shapes.append(Text(place(tick), height + 13, None, text, colour=SOFT_INK, anchor="middle"))
    for title, is_dashed in ((comparison.best_single, False), (CURRENT_PRACTICE, True)):
        shapes += _upright(place(values[title].estimate), height, is_dashed)
    for title, y in middles.items():
        found, family = values[title], comparison.rows[title].family
        length = place(found.high) - place(found.low)
        shapes.append(Line(place(found.low), y, None, ((length, 0),), _MARKS[family][1], 1.6))
        shapes.append(_mark(place(found.estimate), y, family))
    return Scene(width, height + 16, tuple(shapes))


def _upright(x: float, height: float, is_dashed: bool) -> list[Shape]:
    if not is_dashed:
        return [Line(x, 0, None, ((0, height),), INK, 1)]
    return [Line(x, y, None, ((0, 2.5),), INK, 1) for y in range(0, int(height) - 1, 5)]


def _mark(x: float, y: float, family: Family) -> Box:
    _, colour, is_dot = _MARKS[family]
    fill, radius = (colour, _MARK / 2) if is_dot else ("#FFFFFF", 0)
    return Box(x - _MARK / 2, y - _MARK / 2, None, _MARK, _MARK, fill, colour, 1.4, (), radius)


def _key(comparison: Comparison) -> Scene:
    def entry(sign: Sequence[Shape], text: str) -> Scene:
        return side_by_side(
            [Scene(12, 12, tuple(sign)), paragraph(text, min(width_of(text, SMALLEST) + 2, 260))], 2
        )

    families = {row.family for row in comparison.rows.values()}
    marks = [
        entry([_mark(5, 6, family)], name) for family, (name, *_) in _MARKS.items() if family in families
    ]
    lines = [
        entry(_upright(5, 12, False), comparison.best_single),
        entry(_upright(5, 14, True), CURRENT_PRACTICE),
    ]
    direction = paragraph("Right is better", 90, bold=True)
    return stacked([side_by_side(marks, 14), side_by_side([*lines, direction], 14)], 2)


def section(comparison: Comparison) -> Section:
    found = table(comparison)
    about = [text for name, text in (("P1", ABOUT_P1), ("P2", ABOUT_P2)) if name in found]
    note = " ".join([*about, findings.matches(comparison).sentence, *small_print(comparison)])
    shown = Figure(" ".join(verdict(comparison)), picture(comparison))
    return Section("Would another method do better?", found, note, shown)
