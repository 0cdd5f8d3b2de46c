"""What the benchmarks share: arguments, a synthetic cohort, and tables in Markdown."""

import argparse
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from perso.experiments.replications import Record, replicate
from perso.runtime.parallel import on_cluster
from perso.runtime.progress import showing_progress

ROOT = Path(__file__).resolve().parent.parent


def parser_for(about: str | None, parts: list[str]) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=about)
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    parser.add_argument("--data", type=Path, default=ROOT.parent / "shared" / "data", help="the real cohorts")
    return parser


@dataclass(frozen=True)
class Runner:
    """Runs a task on its cases, and keeps what it found, so that an interrupted benchmark resumes."""

    arguments: argparse.Namespace

    def seeds(self, part: float = 1.0) -> range:
        return range(
            self.arguments.first_seed, self.arguments.first_seed + round(part * self.arguments.seeds)
        )

    def __call__(self, name: str, task: Any, cases: list[Record]) -> pd.DataFrame:
        with showing_progress():
            return replicate(task, cases, self.arguments.runs / f"{name}.jsonl", self.arguments.jobs)


def run_parts(about: str | None, parts: Sequence[Callable[[Runner, Path], None]]) -> None:
    by_name = {part.__name__: part for part in parts}
    parser = parser_for(about, list(by_name))
    parser.add_argument(
        "--runs", type=Path, default=ROOT / "benchmarks" / "runs", help="empty it to start afresh"
    )
    parser.add_argument("--seeds", type=int, default=200, help="runs of each design; costly ones have fewer")
    parser.add_argument("--first-seed", type=int, default=9000)
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--scheduler", help="a Dask cluster's address")
    arguments = parser.parse_args()
    with on_cluster(arguments.scheduler):
        for name in arguments.only:
            by_name[name](Runner(arguments), arguments.data)


def continuous(
    n_rows: int, n_columns: int, seed: int = 0
) -> tuple[pd.DataFrame, np.ndarray, np.ndarray, np.ndarray]:
    """Normal covariates, outcomes, one of four treatments at random, and each treatment's cost."""
    rng = np.random.default_rng(seed)
    X = pd.DataFrame(rng.normal(size=(n_columns, n_rows)).T, copy=False).add_prefix("x")
    costs, given = X.iloc[:, :4].to_numpy() / 2 + rng.normal(size=(n_rows, 4)), rng.integers(4, size=n_rows)
    return X, costs[np.arange(n_rows), given], given, costs - costs.min()


def show(table: pd.DataFrame) -> None:
    rows = [table.columns, ["---"] * table.shape[1], *table.itertuples(index=False)]
    print(*("| " + " | ".join(map(str, row)) + " |" for row in rows), "", sep="\n", flush=True)
