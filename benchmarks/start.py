"""How long one waits: starting, reading, and a whole fit against an earlier checkout.  python -m benchmarks.start"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

import perso
from benchmarks.common import ROOT, continuous, parser_for, show

RHC = (
    "--treatment swang1 --outcome dth30 --better lower --exclude death t3d30 sadmdte dschdte dthdte lstctdte"
)
IST = "--treatment RXASP --outcome ID14 --better lower --covariates AGE SEX RSBP RCONSC RDELAY STYPE RATRIAL RCT"


def seconds(work: Callable[[], Any], n_runs: int = 5) -> float:
    """The least, by the clock."""
    times = []
    for _ in range(n_runs):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def python(*arguments: Any, checkout: Path = ROOT) -> Callable[[], Any]:
    command, environment = [sys.executable, *arguments], os.environ | {"PYTHONPATH": str(checkout)}
    return partial(subprocess.run, command, cwd=checkout, env=environment, check=True, capture_output=True)


def main() -> None:
    parser = parser_for(__doc__, ["start", "fit"])
    parser.add_argument("--against", type=Path, help="another checkout, for the fits")
    arguments, rows = parser.parse_args(), []
    with tempfile.TemporaryDirectory() as folder:
        if "start" in arguments.only:
            samples, few, many = ROOT / "sample_data", Path(folder) / "few.csv", Path(folder) / "many.csv"
            pd.read_csv(samples / "warfarin_synthetic.csv").head(1000).to_csv(few, index=False)
            continuous(300_000, 20)[0].round(2).assign(arm=["A", "B"] * 150_000).to_csv(many, index=False)
            floor, apply = (
                seconds(python("-c", "import pandas")),
                ("apply", samples / "warfarin_guideline.json", few),
            )
            rows += [
                ("--help, against importing pandas", seconds(python("-m", "perso", "--help")), floor),
                ("apply, against the same", seconds(python("-m", "perso", *apply)), floor),
                (
                    "read_table, against read_csv",
                    *(seconds(partial(f, many)) for f in (perso.read_table, pd.read_csv)),
                ),
            ]
    if "fit" in arguments.only and arguments.against:
        for name, flags in (("rhc.csv", RHC), ("ist.csv", IST)):
            fit = ("-m", "perso", "fit", arguments.data / name, *flags.split())
            both = (seconds(python(*fit, checkout=each), 2) for each in (ROOT, arguments.against))
            rows.append((f"fit {name}, against the other checkout", *both))
    table = pd.DataFrame(rows, columns=["Work", "Seconds", "Against"])
    show(table.assign(Ratio=table["Seconds"] / table["Against"]).round(2))


if __name__ == "__main__":
    main()
