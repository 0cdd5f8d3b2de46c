"""Loading the kernels, or compiling them the first time, before anyone waits for them."""

import threading
from functools import cache

import numpy as np

from perso.learners.baselines.causal_trees import CausalTree
from perso.learners.forest import PersonalizationForest
from perso.learners.greedy_tree import LARGE_COHORT, PersonalizationTree
from perso.learners.optimal_tree import OptimalPersonalizationTree
from perso.learners.recommended_tree import PersonalizationTreeCV


def warm_up() -> None:
    rng = np.random.default_rng(0)
    X, given = rng.integers(3, size=(300, 3)), rng.integers(2, size=300)
    for model in (
        PersonalizationTreeCV(n_jobs=1),
        OptimalPersonalizationTree(max_depth=4, min_samples_leaf=1, n_jobs=1),
        PersonalizationForest(n_estimators=1, n_jobs=1),
        CausalTree(),
    ):
        model.fit(X, (X[:, 0] - 1) * given + rng.normal(size=300), given).predict(X)
    many, arms = rng.normal(size=(LARGE_COHORT, 1)), rng.integers(2, size=LARGE_COHORT)
    PersonalizationTree(max_depth=1).fit(many, many[:, 0] * arms, arms)


@cache
def warm_up_in_background() -> None:
    threading.Thread(target=warm_up, name="perso-warm-up", daemon=True).start()
