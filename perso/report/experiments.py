"""The paper's Figures 2 and 3, and its claims, from the runs of an experiment."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import cycle, product
from pathlib import Path

import pandas as pd
import plotly.graph_objects as go

from perso.experiments import claims
from perso.inference.estimate import Z_95
from perso.report.charts import BLUE, laid_out

PUBLISHED = Path(claims.__file__).parent / "published"
# Okabe and Ito's colours for colour-blind readers, less black and yellow, which vanish in one theme each.
_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#888888")
_SHOWN_FIRST = ("auto", "pt", "opt", "pf", "ols", "logistic", "ridge", "ct-a", "dr-tree", "single")


def _warfarin_curves(runs: pd.DataFrame) -> go.Figure:
    figure, by_size = go.Figure(), runs.groupby("n")
    titles = claims.titles_in(runs)
    styles = cycle(product(("solid", "dash", "dot"), _COLOURS))
    for key in sorted(titles, key=lambda key: key not in _SHOWN_FIRST):
        dash, colour = next(styles)
        figure.add_scatter(
            x=by_size[key].mean().index,
            y=by_size[key].mean(),
            error_y={"array": Z_95 * by_size[key].sem(), "thickness": 1},
            name=titles[key],
            line={"color": colour, "dash": dash},
            visible=True if key in _SHOWN_FIRST else "legendonly",
        )
    figure.update_xaxes(title="Patients learned from", tickvals=runs["n"].unique())
    figure.update_yaxes(title="Share of wrong doses (log scale)", type="log")
    return laid_out(figure, 560).update_layout(
        legend={"orientation": "v", "x": 1.02, "y": 1, "yanchor": "top"}
    )


def _job_training_incomes(runs: pd.DataFrame) -> go.Figure:
    titles = claims.titles_in(runs)
    incomes = runs[list(titles)].agg(["mean", "min", "max"]).T.sort_values("mean")
    spread = {"array": incomes["max"] - incomes["mean"], "arrayminus": incomes["mean"] - incomes["min"]}
    figure = go.Figure().add_scatter(
        x=incomes["mean"], y=incomes.index.map(titles), error_x=spread, mode="markers", marker_color=BLUE
    )
    figure.update_xaxes(title="Net income in dollars: mean and range over tie-breaks", showgrid=True)
    return laid_out(figure, 130 + 26 * len(titles))


@dataclass(frozen=True)
class Experiment:
    name: str
    chart: Callable[[pd.DataFrame], go.Figure]
    table: Callable[[pd.DataFrame], pd.DataFrame]
    judge: Callable[[pd.DataFrame], Iterator[claims.Claim]]

    def published_runs(self) -> pd.DataFrame:
        return pd.read_csv(PUBLISHED / f"{self.name}.csv")

    def claims_table(self, runs: pd.DataFrame) -> pd.DataFrame:
        return pd.DataFrame(list(self.judge(runs)), columns=claims.COLUMNS)


WARFARIN = Experiment("warfarin", _warfarin_curves, claims.warfarin_table, claims.warfarin_claims)
JOB_TRAINING = Experiment(
    "job-training", _job_training_incomes, claims.job_training_table, claims.job_training_claims
)
