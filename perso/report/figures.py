"""The report's statistical figures. The pages show the same ones."""

from __future__ import annotations

import io
import textwrap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from perso.analysis.curves import N_TICKS, Curve
from perso.answer.assessment import Assessment
from perso.answer.decision_curve import DecisionCurve
from perso.answer.diagnostics import Diagnostics, chance_histogram
from perso.answer.standing import Standing
from perso.answer.units import Units
from perso.drawing import formats
from perso.drawing.fonts import drawing, one_line
from perso.drawing.scene import Scene
from perso.inference.estimate import Estimate
from perso.inference.thresholds import THRESHOLDS

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Canvas

# Okabe and Ito's colours, each with a line of its own for a grey printer.
BLUE, ORANGE, GREY = "#0072B2", "#D55E00", "#777777"
_LINES = (
    (BLUE, "-"),
    (ORANGE, "--"),
    ("#009E73", "-."),
    ("#CC79A7", ":"),
    ("#000000", "-"),
    ("#E69F00", "--"),
)
_WIDTH, _MOST_COVARIATES = 7.0, 16


@dataclass(frozen=True, eq=False)
class Figure:
    caption: str  # one sentence, which also stands for it where it cannot be seen
    content: Scene | Callable[[], Canvas]
    is_enough: bool = False  # its table says no more, so a page may leave that out

    def render(self, file_format: str) -> bytes:
        if isinstance(self.content, Scene):
            return formats.to_svg(self.content) if file_format == "svg" else formats.to_png(self.content)
        with drawing():
            about: Any = (
                dict.fromkeys(("Date", "Creator", "Format", "Type")) if file_format == "svg" else None
            )
            self.content().savefig(content := io.BytesIO(), format=file_format, dpi=170, metadata=about)
        return content.getvalue()


def _label(text: object, width: int = 30) -> str:
    return textwrap.fill(one_line(str(text)), width, max_lines=3, placeholder="…")


def _axes(height: float, n_rows: int = 1, n_columns: int = 1, **options: Any) -> tuple[Canvas, Any]:
    from matplotlib.figure import Figure as Canvas  # slow to import, and most runs draw nothing

    canvas = Canvas((_WIDTH, height), layout="constrained", facecolor="white")
    grid = canvas.subplots(n_rows, n_columns, squeeze=False, **options)
    for axes in grid.flat:
        axes.spines[["top", "right"]].set_visible(False)
    return canvas, grid


def intervals(rows: Sequence[tuple[str, Estimate]], units: Units, axis: str, has_zero: bool) -> Canvas:
    """A forest plot, with each figure written beside its line."""
    labels = [_label(name) for name, _ in rows]
    canvas, [[axes]] = _axes(0.7 + len(rows) * (0.16 + 0.15 * max(label.count("\n") + 1 for label in labels)))
    middle, low, high = units.scale * np.array([(each.estimate, each.low, each.high) for _, each in rows]).T
    places = np.arange(len(rows))
    units = units if units.precision else units.alike(each for _, each in rows)
    axes.errorbar(
        middle, places, xerr=np.maximum([middle - low, high - middle], 0), fmt="s", color=BLUE, capsize=3
    )
    axes.set(yticks=places, yticklabels=labels, ylim=(len(rows) - 0.4, -0.6), xlabel=_label(axis, 70))
    beside = axes.secondary_yaxis("right")
    beside.set_ticks(places, [units.with_interval(each) for _, each in rows])
    for each, side in ((axes, "left"), (beside, "right")):
        each.tick_params(axis="y", length=0)
        each.spines[side].set_visible(False)
    if has_zero:
        axes.axvline(0, color=GREY, linewidth=0.8)
    return canvas


def dose_curves(standings: Mapping[str, Standing], units: Units, smallest: int) -> Canvas:
    """Each adjusted curve with its band and its dose, over the doses that those patients got."""
    n_columns = min(len(standings), 2 if len(standings) in (2, 4) else 3)
    n_rows = -(-len(standings) // n_columns)
    canvas, grid = _axes(
        0.5 + 2.3 * n_rows, 2 * n_rows, n_columns, sharex=True, height_ratios=[4, 1] * n_rows
    )
    for at in range(n_rows * n_columns):
        curve, given = grid[2 * (at // n_columns) :][:2, at % n_columns]
        if at >= len(standings):
            curve.set_visible(False)
            given.set_visible(False)
            continue
        title, standing = list(standings.items())[at]
        outcomes, data, arms = (
            standing.outcomes,
            standing.outcomes.scores.data,
            sorted(standing.outcomes.arms),
        )
        middle, low, high = (
            units.scale * np.array([list(vars(outcomes.outcome(arm)).values()) for arm in arms]).T
        )
        curve.fill_between(data.labels[arms], low, high, color=BLUE, alpha=0.18, linewidth=0)
        curve.plot(data.labels[arms], middle, color=BLUE)
        curve.plot(data.labels[standing.arm], middle[arms.index(standing.arm)], "o", color=ORANGE)
        curve.set_title(_label(title, 90 // n_columns), size=9.6, weight="bold")
        if at:
            curve.sharey(grid[0, 0])
        counts = np.bincount(data.arms[outcomes.rows], minlength=data.n_arms)
        given.bar(data.labels, counts * (counts >= smallest), 0.8 * np.diff(data.labels).min(), color=GREY)
        given.set(yticks=[], ylabel="Given")
        given.tick_params(labelbottom=True)
    canvas.supxlabel(_label(", ".join(filter(None, ("Dose", data.kind.saved_unit)))), size=9.6)
    canvas.supylabel(_label(units.axis, 32 * n_rows), size=9.6)
    return canvas


def over_time(curves: Sequence[Curve], is_survival: bool, time_name: str, smallest: int) -> Canvas:
    canvas, [[axes], [table]] = _axes(
        3.1 + 0.2 * len(curves), 2, sharex=True, height_ratios=[13, 1 + len(curves)]
    )
    ticks = np.linspace(0, curves[0].times[-1], N_TICKS)
    for at, curve in enumerate(curves):
        colour, style = _LINES[at % len(_LINES)]
        shares = 100 * (1 - curve.incidence if is_survival else curve.incidence)
        axes.step(curve.times, shares, style, where="post", color=colour, label=_label(curve.name))
        for tick, count in zip(ticks, curve.at_risk, strict=True):
            table.text(
                tick, at, f"<{smallest}" if 0 < count < smallest else f"{count:,}", ha="center", va="center"
            )
    axes.set(
        ylabel=f"{'Without' if is_survival else 'With'} the event, %",
        ylim=(0, 102 if is_survival else None),
        xticks=ticks,
    )
    axes.set_xlabel(_label(time_name, 70))
    axes.tick_params(labelbottom=True)
    axes.legend(axes.get_lines(), [_label(curve.name) for curve in curves], frameon=False)
    table.set(
        yticks=range(len(curves)),
        yticklabels=[_label(curve.name, 18) for curve in curves],
        ylim=(len(curves) - 0.5, -0.5),
    )
    table.set_title("Number at risk", loc="left", size=9.6, weight="bold")
    table.spines[:].set_visible(False)
    table.tick_params(length=0, labelbottom=False)
    return canvas


def net_benefit(curve: DecisionCurve, units: Units) -> Canvas:
    canvas, [[axes]] = _axes(2.9)
    lines = {
        "The guideline": (curve.of_guideline, BLUE, "-", 2.4),
        f"{curve.drug} for all": (curve.of_treating_all, ORANGE, "--", 1.4),
        f"{curve.usual_care} for all": (0 * curve.margins, "#000000", ":", 1.4),
    }
    for values, colour, style, width in lines.values():
        axes.plot(units.scale * curve.margins, units.scale * values, style, color=colour, linewidth=width)
    axes.legend(axes.get_lines(), list(map(_label, lines)), frameon=False)
    if curve.margin:
        axes.axvline(units.scale * curve.margin, color=GREY, linewidth=0.8)
    axes.set(xlim=(0, None), xlabel=_label(units.kind.heading("Least benefit worth the treatment"), 70))
    axes.set_ylabel(_label(units.kind.heading("Net benefit"), 22))
    return canvas


def overlap(assessment: Assessment) -> Canvas:
    arms, data = assessment.shown_arms, assessment.scores.data
    arms = arms[1:] if len(arms) == 2 else arms  # with two, one chart is the other's mirror image
    canvas, grid = _axes(0.7 + 1.3 * len(arms), len(arms), sharex=True)
    for arm, [axes] in zip(arms, grid, strict=True):
        table = chance_histogram(assessment.scores, [arm])
        for got_it, name, colour, side in (
            (True, "Got it", BLUE, 1),
            (False, "Got something else", ORANGE, -1),
        ):
            own = table[table["Got it"] == got_it]
            axes.bar(100 * own["Chance"], side * own["Share"], 3.6, color=colour, label=name)
        axes.set(yticks=[], xlim=(0, 100), ylabel="Patients")
        axes.set_title(_label(data.names[arm], 70), loc="left", size=9.6, weight="bold")
    grid[0, 0].legend(frameon=False)
    grid[-1, 0].set_xlabel(f"Chance of getting {data.kind.this}, given the covariates, %")
    return canvas


def balance(found: Diagnostics) -> Canvas:
    table = found.balance
    table = table[
        table[["Before", "After"]].max(axis=1).rank(ascending=False, method="first") <= _MOST_COVARIATES
    ]
    canvas, [[axes]] = _axes(1.1 + 0.22 * len(table))
    places = np.arange(len(table))
    axes.plot(
        table["Before"], places, "D", color=ORANGE, markerfacecolor="white", label="As treated", clip_on=False
    )
    axes.plot(table["After"], places, "o", color=BLUE, label="After weighting", clip_on=False)
    axes.axvline(THRESHOLDS.imbalance[0], color=GREY, linestyle=":")
    names = [
        textwrap.shorten(one_line(name), 40, placeholder="…") if " " in name else one_line(name)[:40]
        for name in table["Covariate"]
    ]
    axes.set(yticks=places, yticklabels=names, ylim=(len(table) - 0.4, -0.6), xlim=(0, None))
    axes.set_xlabel("Largest difference between treatments, in standard deviations")
    canvas.legend(loc="outside upper right", ncols=2, frameon=False)
    return canvas
