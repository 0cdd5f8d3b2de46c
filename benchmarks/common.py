"""What the benchmarks share: arguments, and tables in Markdown."""

import argparse
from pathlib import Path

import pandas as pd

ROOT = Path(__file__).resolve().parent.parent


def parser_for(about: str | None, parts: list[str]) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=about)
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    parser.add_argument("--data", type=Path, default=ROOT.parent / "shared" / "data", help="the real cohorts")
    return parser


def show(table: pd.DataFrame) -> None:
    rows = [table.columns, ["---"] * table.shape[1], *table.itertuples(index=False)]
    print(*("| " + " | ".join(map(str, row)) + " |" for row in rows), "", sep="\n", flush=True)
