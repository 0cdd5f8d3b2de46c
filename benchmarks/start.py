"""How long one waits: to start, to read, to compile and for a whole fit.  python -m benchmarks.start"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import perso
from benchmarks.common import ROOT, continuous, parser_for, show
from benchmarks.subgroup_designs import two_questions

Row = tuple[str, float, float]
SAMPLE = ROOT / "sample_data" / "warfarin_synthetic.csv"
FLAGS = {
    "rhc.csv": "--treatment swang1 --outcome dth30 --better lower "
    "--exclude ptid death t3d30 sadmdte dschdte dthdte lstctdte",
    "ist.csv": "--treatment RXASP --outcome ID14 --better lower "
    "--covariates AGE SEX RSBP RCONSC RDELAY STYPE RATRIAL RCT",
}
SAMPLE_FLAGS = [
    *("--treatment", "Starting dose (mg/week)", "--bands", "<=21", "<49"),
    *("--outcome", "INR out of range", "--event", "Yes", "--better", "lower"),
]

FIRST_FIT = """
import time, numpy as np, perso
rng = np.random.default_rng(0)
X, given = rng.normal(size=(1000, 3)), rng.integers(2, size=1000)
y, model, start = np.sign(X[:, 0]) * given + rng.normal(size=1000), perso.PersonalizationTreeCV(), time.perf_counter()
model.fit(X, y, given)
print(time.perf_counter() - start)
"""
# As if the user clicked the moment that the dashboard had started.
TWO_ANSWERS = """
import time
from perso.analysis.pipeline import Settings, analyse
from perso.cohort.cohort import build_cohort
from perso.datasets.samples import WARFARIN
from perso.learners.warm_up import warm_up_in_background
from perso.reading.tables import read
cohort = build_cohort(read(WARFARIN.data()).table, WARFARIN.study)
warm_up_in_background()
for _ in range(2):
    start = time.perf_counter()
    analyse(cohort, Settings())
    print(time.perf_counter() - start)
"""
PEAK_MEMORY = """
import resource, sys, perso.cli
perso.cli.main(sys.argv[1:])
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)
"""


def seconds(work: Callable[[], Any], n_runs: int = 5) -> float:
    """The least, by the clock."""
    times = []
    for _ in range(n_runs):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def python(*arguments: Any, checkout: Path = ROOT, **settings: str) -> str:
    environment = os.environ | {"PYTHONPATH": str(checkout)} | settings
    command = [sys.executable, *arguments]
    return subprocess.run(
        command, cwd=checkout, env=environment, check=True, capture_output=True, text=True
    ).stdout


def start(folder: Path, data: Path, other: Path | None) -> Iterator[Row]:
    pd.read_csv(SAMPLE).head(1000).to_csv(few := folder / "few.csv", index=False)
    floor, saved = (
        seconds(partial(python, "-c", "import pandas")),
        SAMPLE.with_name("warfarin_guideline.json"),
    )
    yield "--help, against importing pandas", seconds(partial(python, "-m", "perso", "--help")), floor
    yield "apply, against the same", seconds(partial(python, "-m", "perso", "apply", saved, few)), floor
    table = continuous(300_000, 20)[0].round(2).assign(arm=["A", "B"] * 150_000)
    table.to_csv(many := folder / "many.csv", index=False)
    yield (
        "read_table, against read_csv",
        seconds(partial(perso.read_table, many)),
        seconds(partial(pd.read_csv, many)),
    )


def compiling(folder: Path, data: Path, other: Path | None) -> Iterator[Row]:
    def first_fit(checkout: Path) -> float:
        caches = (tempfile.mkdtemp(dir=folder) for _ in range(3))
        return min(float(python("-c", FIRST_FIT, checkout=checkout, NUMBA_CACHE_DIR=own)) for own in caches)

    if other:
        yield "a first fit, against the other checkout", first_fit(ROOT), first_fit(other)
    python("-m", "perso.learners.warm_up", NUMBA_CACHE_DIR=str(folder))
    first, second = map(float, python("-c", TWO_ANSWERS, NUMBA_CACHE_DIR=str(folder)).split())
    yield "the first answer after set-up, against the second", first, second


def fit(folder: Path, data: Path, other: Path | None) -> Iterator[Row]:
    runs = {data / name: flags.split() for name, flags in FLAGS.items()} | {SAMPLE: SAMPLE_FLAGS}
    trial, synthetic = two_questions(5000, 0), folder / "two_questions.csv"
    trial.X.round(3).assign(drug=trial.treatment, died=trial.y).to_csv(synthetic, index=False)
    runs[synthetic] = ["--treatment", "drug", "--outcome", "died", "--better", "lower"]
    for path, flags in runs.items() if other else ():
        command = partial(python, "-m", "perso", "fit", path, *flags)
        ours, theirs = (seconds(partial(command, checkout=each), 3) for each in (ROOT, other or ROOT))
        yield f"fit {path.name}, against the other checkout", ours, theirs


def ten_times(folder: Path, data: Path, other: Path | None) -> Iterator[Row]:
    """Copies of a patient would look like a signal, so each gets the treatment and outcome of another at random."""
    for name, flags in FLAGS.items():
        table = pd.read_csv(data / name, dtype=str, encoding="latin-1")
        many, drawn = pd.concat([table] * 10, ignore_index=True), flags.split()[1:4:2]
        many[drawn] = many[drawn].to_numpy()[np.random.default_rng(0).permutation(len(many))]
        many.filter(regex=r"^\w").assign(ptid=many.index).to_csv(folder / name, index=False)
        figures = []
        for path in (folder / name, data / name):
            began = time.perf_counter()
            megabytes = float(python("-c", PEAK_MEMORY, "fit", path, *flags.split()).split()[-1])
            figures.append((time.perf_counter() - began, megabytes))
        for what, (large, small) in zip(("seconds", "MB"), zip(*figures, strict=True), strict=True):
            yield f"fit {name} with ten times the rows, {what}", large, small


def main() -> None:
    parts = {part.__name__: part for part in (start, compiling, fit, ten_times)}
    parser = parser_for(__doc__, list(parts))
    parser.add_argument("--against", type=Path, help="another checkout, for compiling and the fits")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        rows = [
            row
            for name in arguments.only
            for row in parts[name](Path(folder), arguments.data, arguments.against)
        ]
    table = pd.DataFrame(rows, columns=["Work", "Figure", "Against"])
    show(table.assign(Ratio=table["Figure"] / table["Against"]).round(2))


if __name__ == "__main__":
    main()
