"""Loading the kernels, or compiling them the first time, before anyone waits for them.

``python -m perso.learners.warm_up`` does so with progress.
"""

import threading
from collections.abc import Callable
from functools import cache, partial

import numpy as np

from perso.learners.base import Learner
from perso.learners.baselines.causal_trees import CausalTree
from perso.learners.forest import PersonalizationForest
from perso.learners.greedy_tree import LARGE_COHORT, PersonalizationTree
from perso.learners.recommended_tree import PersonalizationTreeCV
from perso.runtime import progress


def _fit(model: Learner, n_rows: int = 300) -> None:
    rng = np.random.default_rng(0)
    X, given = rng.normal(size=(n_rows, 2)), rng.integers(2, size=n_rows)
    model.fit(X, 3 * X[:, 0] * given + rng.normal(size=n_rows), given).predict(X)


def warm_up_default() -> None:
    _fit(PersonalizationTreeCV(n_jobs=1))


def warm_up() -> None:
    steps: tuple[Callable[[], None], ...] = (
        warm_up_default,
        partial(_fit, PersonalizationForest(n_estimators=1, n_jobs=1)),
        partial(_fit, CausalTree()),
        partial(_fit, PersonalizationTree(max_depth=1), LARGE_COHORT),
    )
    for number, step in enumerate(steps):
        with progress.step(number, len(steps)):
            step()


@cache
def warm_up_in_background() -> None:
    threading.Thread(target=warm_up, name="perso-warm-up", daemon=True).start()


if __name__ == "__main__":
    print("Compiling, which takes about half a minute.", flush=True)
    with progress.showing_progress():
        warm_up()
