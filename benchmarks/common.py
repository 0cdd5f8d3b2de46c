"""What the benchmarks share: arguments, a synthetic cohort, and tables in Markdown."""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

ROOT = Path(__file__).resolve().parent.parent


def parser_for(about: str | None, parts: list[str]) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=about)
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    parser.add_argument("--data", type=Path, default=ROOT.parent / "shared" / "data", help="the real cohorts")
    return parser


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
