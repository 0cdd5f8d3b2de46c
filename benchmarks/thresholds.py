"""The search over every threshold, against ConTree.  python -m benchmarks.thresholds"""

import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from pycontree import ConTree
from sklearn import datasets

import perso
from benchmarks.common import show


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    """The least processor time of a few runs, or of one if it is long."""
    times = list[float]()
    while sum(times) < 2 and len(times) < 5:
        start, result = time.process_time(), work()
        times.append(time.process_time() - start)
    return min(times), result


def crossed(n_rows: int) -> tuple[np.ndarray, np.ndarray]:
    rng = np.random.default_rng(0)
    X = rng.normal(size=(n_rows, 10))
    return X, ((X[:, 0] > 0.3) ^ (X[:, 1] > -0.4) ^ (rng.random(n_rows) < 0.25)).astype(int)


def tables() -> Iterator[tuple[Any, ...]]:
    """Each with its name, columns and label."""
    yield from ((f"Crossed, {n_rows:,} × 10", *crossed(n_rows)) for n_rows in (100, 300, 2000))
    yield "Breast cancer, 569 × 30", *datasets.load_breast_cancer(return_X_y=True)
    yield "Wine, 178 × 13, 3 classes", *datasets.load_wine(return_X_y=True)
    X, progression = datasets.load_diabetes(return_X_y=True)
    yield "Diabetes, 442 × 10", X, (progression > np.median(progression)).astype(int)


def doubly_robust_costs(X: np.ndarray, label: np.ndarray, n_arms: int) -> np.ndarray:
    """Of a simulated trial in which arm ``label`` is the best, with an outcome model that knows only the mean."""
    rng = np.random.default_rng(n_arms)
    given = rng.integers(n_arms, size=len(X))
    y = (given != label) + rng.normal(size=len(X))
    return y.mean() + n_arms * np.eye(n_arms)[given] * (y - y.mean())[:, None]


def main() -> None:
    perso.optimal_tree(crossed(50)[0], np.eye(2)[crossed(50)[1]], n_cuts=None)
    rows = []
    for name, X, label in tables():
        for depth in (2, 3):
            theirs, peer = timed(partial(ConTree(max_depth=depth).fit, X, label))
            costs = {name: 1 - np.eye(label.max() + 1)[label]}
            if len(X) == 2000 and depth == 3:
                costs |= {
                    f"The same, doubly robust, {n} arms": doubly_robust_costs(X, label, n) for n in (2, 3)
                }
            for work, own in costs.items():
                ours, tree = timed(partial(perso.optimal_tree, X, own, depth, n_cuts=None, n_jobs=1))
                errors = (
                    [(each.predict(X) != label).sum() for each in (tree, peer)] if work == name else ["", ""]
                )
                rows.append((work, depth, f"{ours:.3f}", f"{theirs:.3f}", f"{theirs / ours:.2f}", *errors))
    show(
        pd.DataFrame(
            rows, columns=["Table", "Depth", "perso, s", "ConTree, s", "Times faster", "Errors", "Its errors"]
        )
    )


if __name__ == "__main__":
    main()
