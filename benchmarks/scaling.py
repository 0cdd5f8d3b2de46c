"""Time and memory from 100,000 to 1,000,000 rows of 50 columns, on one thread:  python -m benchmarks.scaling"""

import gc
import time
import tracemalloc
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import perso
from benchmarks.common import continuous, parser_for, show
from perso.learners.warm_up import warm_up

Cohort = tuple[pd.DataFrame, np.ndarray, np.ndarray]
Work = Callable[..., Any]

SMALL, LARGE, COLUMNS = 100_000, 1_000_000, 50
_MOST_ROUNDS, _SECONDS_FOR_ROUNDS = 9, 300


def measurements(seed: int) -> Cohort:
    return continuous(LARGE, COLUMNS, seed)[:3]


def events(seed: int) -> Cohort:
    """Two treatments, one of which raises the risk of an event from 20% to 30% in half the patients."""
    X, _, given = measurements(seed)
    risk = 0.2 + 0.1 * (given % 2) * (X["x0"].to_numpy() > 0)
    return X, np.random.default_rng([seed, 1]).random(LARGE) < risk, given % 2


def fit_to_depth_limit(*cohort: Any) -> None:
    """The tree for events is known to stop at the limit. Any other that does must still say so."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The tree stopped at the limit")
        perso.PersonalizationTree().fit(*cohort)


WORKS: dict[str, tuple[Work, Callable[[int], Cohort]]] = {
    "pt": (perso.PersonalizationTree().fit, measurements),
    "pt_depth_5": (perso.PersonalizationTree(max_depth=5).fit, measurements),
    "pt_events": (fit_to_depth_limit, events),
    "opt_depth_3": (perso.OptimalPersonalizationTree(n_jobs=1).fit, measurements),
    "submatching": (lambda X, y, given: perso.greedy_submatch(X, given, 1000, 0), measurements),
}


def seconds_for(work: Work, cohort: Cohort) -> float:
    gc.collect()
    start = time.process_time()
    work(*cohort)
    return time.process_time() - start


def one_round(work: Work, whole: Cohort) -> tuple[float, float]:
    """The mean time for a tenth of the cohort, and the time for all of it.

    The whole runs between its tenths, so that a slow spell of the machine falls on both sizes.
    """
    (X, y, given), tenths = whole, [slice(start, start + SMALL) for start in range(0, LARGE, SMALL)]
    runs = [(X[rows], y[rows], given[rows]) for rows in tenths]
    runs.insert(middle := len(runs) // 2, whole)
    seconds = [seconds_for(work, cohort) for cohort in runs]
    large = seconds.pop(middle)
    return float(np.mean(seconds)), large


def rounds(work: Work, make: Callable[[int], Cohort]) -> np.ndarray:
    """A tree's shape varies from draw to draw, so each round has a cohort of its own."""
    seconds, deadline = list[tuple[float, float]](), time.monotonic() + _SECONDS_FOR_ROUNDS
    while len(seconds) < _MOST_ROUNDS and time.monotonic() < deadline:
        seconds.append(one_round(work, make(len(seconds))))
    return np.array(seconds)


def peak_in_tables(work: Work, cohort: Cohort) -> float:
    """The table counts as one. NumPy and the kernels both report to tracemalloc, which is too slow to time under."""
    tracemalloc.start()
    work(*cohort)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return 1 + peak / cohort[0].memory_usage().sum()


def measure(name: str) -> dict[str, str]:
    work, make = WORKS[name]
    memory, seconds = peak_in_tables(work, make(0)), rounds(work, make)
    ratios = seconds[:, 1] / seconds[:, 0]
    return {
        "Work": name,
        "Median times": "{:.2f} s, {:.1f} s".format(*np.median(seconds, axis=0)),
        "Time ratio": f"{np.median(ratios):.1f}",
        "Rounds": f"{len(ratios)}: {ratios.min():.1f} to {ratios.max():.1f}",
        "Memory": f"{memory:.1f}",
    }


def main() -> None:
    arguments = parser_for(__doc__, list(WORKS)).parse_args()
    warm_up()
    with threadpool_limits(1):
        show(pd.DataFrame([measure(name) for name in arguments.only]))


if __name__ == "__main__":
    main()
