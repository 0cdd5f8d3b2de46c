"""Speed against peers, as ratios in one run:  python -m benchmarks.speed"""

import gc
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pystreed import STreeDInstanceCostSensitiveClassifier
from sklearn.ensemble import RandomForestRegressor
from threadpoolctl import threadpool_limits

import perso
from benchmarks.common import continuous, parser_for, show
from perso.cohort.encoding import encode
from perso.cohort.numeric import NumericDesign
from perso.datasets import iwpc
from perso.learners.warm_up import warm_up
from perso.reading.tables import read
from perso.search.candidates import find_candidates

Row = tuple[str, str, str]


def timed(
    work: Callable[[], Any], budget: float = 6.0, clock: Callable[[], float] = time.process_time
) -> tuple[float, Any]:
    """The best of up to five runs, within a budget of seconds. On one thread, processor time is steadier."""
    seconds: list[float] = []
    while len(seconds) < 5 and sum(seconds) < budget:
        gc.collect()
        start = clock()
        result = work()
        seconds.append(clock() - start)
    return min(seconds), result


def warfarin(data: Path) -> tuple[pd.DataFrame, np.ndarray, np.ndarray, np.ndarray]:
    """2,500 patients: covariates, wrong doses, doses given, and noisy costs of each dose."""
    X, right = iwpc.patients(read((data / "iwpc_warfarin.csv").read_bytes()).table)
    given, train, _ = iwpc.draw(X, 2500, seed=0)
    costs = (right[train, None] != np.array(iwpc.DOSE_BANDS.names)) + np.random.default_rng(0).random(
        (2500, 3)
    )
    return X.iloc[train], (given != right)[train], given[train], costs


def against_streed(
    name: str, X: pd.DataFrame, costs: np.ndarray, depth: int, n_kept: int | None = None
) -> Iterator[Row]:
    """STreeD gets our questions as ready-made binary columns; our time includes making them.

    With ``n_kept``, both get only so many of those columns, evenly spaced.
    """
    candidates, rows = find_candidates(encode(X), 10), np.arange(len(X))
    answers = [np.isin(rows, candidates.divide(cut, rows)[0]) for cut in range(len(candidates.splits))]
    answers = [
        answers[at] for at in np.linspace(0, len(answers) - 1, n_kept or len(answers)).round().astype(int)
    ]
    binary = np.column_stack(answers).astype(np.int32)
    peer = STreeDInstanceCostSensitiveClassifier(max_depth=depth, time_limit=36_000)
    theirs, _ = timed(lambda: peer.fit(binary, costs))
    optimum = costs[rows, peer.predict(binary)].sum()
    for form, table in (("the table", X), ("the binary columns", binary))[bool(n_kept) :]:
        ours, guideline = timed(partial(perso.optimal_tree, table, costs, depth, n_jobs=1))
        total = costs[rows, guideline.predict(table)].sum()
        if not optimum * (1 - 1e-3) <= total <= optimum * (1 + 1e-9):
            raise AssertionError(f"The optima differ: {total} against STreeD's {optimum}.")
        work = f"{name}, {len(answers)} questions, depth {depth}, from {form}"
        yield (
            work,
            f"{ours:.2f} s against {theirs:.1f} s; cost {total:.2f} against {optimum:.2f}",
            f"{theirs / ours:.1f} times faster",
        )


def streed_warfarin(data: Path) -> Iterator[Row]:
    X, _, _, costs = warfarin(data)
    for depth in (3, 4):
        for n_kept in (127, None):
            yield from against_streed("Warfarin", X, costs, depth, n_kept)


def streed_large(data: Path) -> Iterator[Row]:
    X, _, _, costs = continuous(100_000, 20)
    yield from against_streed("100,000 rows", X, costs, 3)


def cores(data: Path) -> Iterator[Row]:
    X, _, _, costs = warfarin(data)
    one, two = (
        timed(partial(perso.optimal_tree, X, costs, 4, n_jobs=n_jobs), 20, time.perf_counter)[0]
        for n_jobs in (1, 2)
    )
    yield (
        "Warfarin, depth 4, two cores against one",
        f"{two:.2f} s against {one:.2f} s",
        f"{one / two:.2f} times faster",
    )


def many_arms(data: Path) -> Iterator[Row]:
    X, _, _, costs = warfarin(data)
    twenty = np.tile(costs, 7)[:, :20] + np.random.default_rng(1).random((len(X), 20))
    few, many = (timed(partial(perso.optimal_tree, X, own, 4, n_jobs=1))[0] for own in (costs, twenty))
    times = f"{many:.0f} s against {few:.0f} s"
    yield "Warfarin, depth 4, 20 treatments against 3", times, f"{many / few:.1f} times as long"


def against_random_forest(name: str, X: pd.DataFrame, y: np.ndarray, given: np.ndarray) -> Row:
    ours, model = timed(lambda: perso.PersonalizationForest(n_jobs=1).fit(X, y, treatment=given))
    leaves, matrix = (
        (len(model._trees.nodes) / 500 + 1) / 2,
        NumericDesign.learn(X).matrix(X).astype(np.float32),
    )

    def peer(n_trees: int, least: int) -> RandomForestRegressor:
        forest = RandomForestRegressor(n_trees, min_samples_leaf=least, max_features="sqrt", random_state=0)
        return forest.fit(matrix, y)

    def size(forest: RandomForestRegressor) -> float:
        return float(np.mean([tree.get_n_leaves() for tree in forest.estimators_]))

    # The peer's trees are no larger than ours.
    least = next(least for least in range(1, 500) if size(peer(10, least)) <= leaves)
    theirs, forest = timed(partial(peer, 500, least))
    work = f"Forest of 500, {name}, {leaves:.0f} leaves against {size(forest):.0f}"
    return work, f"{ours:.2f} s against {theirs:.2f} s", f"{theirs / ours:.1f} times faster"


def forest(data: Path) -> Iterator[Row]:
    yield against_random_forest("warfarin", *warfarin(data)[:3])
    yield against_random_forest("10,000 continuous rows", *continuous(10_000, 20)[:3])


def main() -> None:
    parts = {part.__name__: part for part in (streed_warfarin, streed_large, cores, many_arms, forest)}
    arguments = parser_for(__doc__, list(parts)).parse_args()
    warm_up()
    with threadpool_limits(1):
        for name in arguments.only:
            show(pd.DataFrame(list(parts[name](arguments.data)), columns=["Work", "Times", "Ratio"]))


if __name__ == "__main__":
    main()
