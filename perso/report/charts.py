"""Interactive charts for the pages. Plotly reads labels as HTML, so a user's text goes through ``_plain``."""

import html
import textwrap
from collections.abc import Collection, Mapping
from typing import Any

import plotly.graph_objects as go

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
    title = _plain(f"Gain over {over}")
    measure = _plain(units.kind.heading("").lstrip(", "))
    figure.update_yaxes(title=f"{title}<br>{measure}" if measure else title)
    return laid_out(figure, 340)
