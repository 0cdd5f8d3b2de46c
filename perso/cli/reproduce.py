"""Run one of the two experiments of Kallus (2017). Run it again to resume."""

import argparse
import hashlib
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from pathlib import Path

from perso.cli import shared
from perso.datasets import iwpc
from perso.errors import InputError, check_whole_number
from perso.experiments import runs
from perso.experiments.replications import Record, replicate
from perso.reading.tables import read
from perso.report import diagram, experiments
from perso.runtime import files
from perso.runtime.parallel import on_cluster
from perso.runtime.progress import showing_progress


def declare(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("experiment", choices=["warfarin", "job-training"])
    parser.add_argument("file", nargs="?", help="for warfarin: the public IWPC table")
    parser.add_argument("--out", type=Path, default=Path("result"), metavar="FOLDER", help="default: result")
    parser.add_argument("--quick", action="store_true", help="two replications, at two small sizes")
    parser.add_argument("--replications", type=int, metavar="N", help="default: the paper's 100")
    parser.add_argument("--sizes", type=int, nargs="+", metavar="N", help="default: 100, 200, ..., 2500")
    parser.add_argument(
        "--seed", type=int, default=0, metavar="N", help="the first replication's (default: 0)"
    )
    parser.add_argument("--jobs", type=int, metavar="N", help="processes (default: one for each core)")
    shared.declare_scheduler(parser)


def run(arguments: argparse.Namespace) -> None:
    usual = 2 if arguments.quick else 100
    count = check_whole_number(
        "--replications", usual if arguments.replications is None else arguments.replications, 2
    )
    first = check_whole_number("--seed", arguments.seed, 0, 2**31)
    cases = [{"seed": seed} for seed in range(first, first + count)]
    if arguments.experiment == "warfarin":
        _warfarin(arguments, cases)
    elif arguments.file or arguments.sizes:
        raise InputError("The job-training experiment brings its own cohort, and takes no file or sizes.")
    else:
        _run_and_report(experiments.JOB_TRAINING, runs.job_training, cases, b"", arguments)


def _warfarin(arguments: argparse.Namespace, seeds: list[Record]) -> None:
    if not arguments.file:
        raise InputError("Give the path of the IWPC table: perso reproduce warfarin FILE.")
    X, right = iwpc.patients(read(data := files.read_bytes(arguments.file)).table)
    sizes = arguments.sizes or ((100, 200) if arguments.quick else range(100, 2501, 100))
    sizes = sorted({check_whole_number("--sizes", n, 100, len(X) - iwpc.N_TEST) for n in sizes})
    tree = runs.warfarin_tree(X, right, arguments.seed)
    files.write_whole({arguments.out / "warfarin-tree.svg": diagram.render(tree, "svg")})
    cases = [seed | {"n": n} for seed in seeds for n in sizes]
    _run_and_report(experiments.WARFARIN, partial(runs.warfarin, X, right), cases, data, arguments)


def _run_and_report(
    experiment: experiments.Experiment,
    task: Callable[..., Record],
    cases: list[Record],
    data: bytes,
    arguments: argparse.Namespace,
) -> None:
    # Runs on other data, by other code or with other peers must not be resumed.
    sources = b"".join(path.read_bytes() for path in sorted(Path(files.__file__).parents[1].rglob("*.py")))
    stamp = hashlib.sha256(data + sources + bytes(bool(find_spec("econml")))).hexdigest()[:8]
    n_jobs = -1 if arguments.jobs is None else check_whole_number("--jobs", arguments.jobs, 1)
    stem = arguments.out / experiment.name
    with on_cluster(arguments.scheduler), showing_progress():
        table = replicate(task, cases, stem.with_suffix(f".{stamp}.jsonl"), n_jobs)
    rows = table.to_csv(index=False, float_format="%.6g", lineterminator="\n")
    chart = experiment.chart(table).to_html(include_plotlyjs=True)
    files.write_whole({stem.with_suffix(".csv"): rows.encode(), stem.with_suffix(".html"): chart.encode()})
    for shown in (experiment.table(table), experiment.claims_table(table)):
        shared.print_table(shown)
        print()
    print(f"Wrote the runs and their chart in {arguments.out}.")
