"""Interactive charts for the pages. Plotly reads labels as HTML, so a user's text goes through ``_plain``."""

import html
import textwrap
from collections.abc import Collection, Mapping
from typing import Any

import plotly.graph_objects as go

from perso.analysis.comparison import Comparison
from perso.answer.units import Units
from perso.inference.estimate import Estimate

BLUE, ORANGE, GREY = "#2B8CC4", "#E69F00", "#888888"


def _plain(text: object, width: int = 45) -> str:
    lines = textwrap.wrap(str(text), width) or [""]
    return "<br>".join(html.escape(line, quote=False).replace("$", "&#36;") for line in lines)


def _outcome_axis(units: Units) -> str:
    return _plain(f"{units.axis} ({'higher' if units.higher_is_better else 'lower'} is better)", 80)


def _bars(estimates: Collection[Estimate], scale: float) -> dict[str, list[float]]:
    return {
        "array": [scale * (each.high - each.estimate) for each in estimates],
        "arrayminus": [scale * (each.estimate - each.low) for each in estimates],
    }


def laid_out(figure: go.Figure, height: int) -> go.Figure:
    legend = {"orientation": "h", "y": 1.0, "yanchor": "bottom", "x": 0}
    figure.update_layout(height=height, margin={"l": 10, "r": 10, "t": 50, "b": 10}, legend=legend)
    return figure.update_xaxes(automargin=True, fixedrange=True).update_yaxes(
        automargin=True, fixedrange=True
    )


def comparison(result: Comparison) -> go.Figure:
    figure, scale, scores = go.Figure(), result.units.scale, result.scores
    for name, colour, symbol in (
        ("Without a learned rule", ORANGE, "diamond"),
        ("Learned rules", BLUE, "circle"),
    ):
        own = {t: s.outcome for t, s in scores.items() if (t in result.references) == (colour == ORANGE)}
        figure.add_scatter(
            x=[scale * each.estimate for each in own.values()],
            y=[_plain(title) for title in own],
            error_x=_bars(own.values(), scale),
            mode="markers",
            marker={"color": colour, "size": 11, "symbol": symbol},
            name=name,
        )
    figure.add_vline(
        scale * scores[result.best_single].outcome.estimate, line={"color": ORANGE, "dash": "dot"}
    )
    figure.update_xaxes(title=_outcome_axis(result.units), showgrid=True)
    figure.update_yaxes(type="category", autorange="reversed")
    return laid_out(figure, 130 + 34 * len(scores))


def gains(
    by_size: Mapping[Any, Estimate], units: Units, size_title: str, over: str = "one treatment for all"
) -> go.Figure:
    figure = go.Figure()
    figure.add_scatter(
        x=list(by_size),
        y=[units.scale * gain.estimate for gain in by_size.values()],
        error_y=_bars(by_size.values(), units.scale),
        mode="lines+markers",
        marker={"color": BLUE, "size": 9},
    )
    figure.add_hline(0, line={"color": ORANGE, "dash": "dot"})
    figure.update_xaxes(title=_plain(size_title, 80), tickvals=list(by_size))
    figure.update_yaxes(title=_plain(f"Gain over {over}") + "<br>per 100 patients" * units.is_event)
    return laid_out(figure, 340)
