import numpy as np
import pandas as pd
import pytest

from perso import InputError, OptimalPersonalizationTree, PersonalizationTree
from perso.runtime import progress
from tests import plain


@pytest.mark.parametrize("leaf_rule", ["every", "any"])
@pytest.mark.parametrize("seed", range(20))
def test_agrees_with_brute_force(seed, leaf_rule):
    depth, min_count = 1 + seed % 5, 1 + seed % 3
    X, y, treatment = plain.awkward_cohort(seed, n_rows=70 if depth < 4 else 36)
    X = X if depth < 4 else X.drop(columns="band")
    best = plain.brute_force(X, plain.impurity_leaf(y, treatment, min_count, leaf_rule == "every"), depth)
    model = OptimalPersonalizationTree(max_depth=depth, min_samples_leaf=min_count, leaf_rule=leaf_rule)
    model.fit(X, y, treatment=treatment)
    assert model.is_optimal_
    assert model.objective_ == pytest.approx(min(best.values()) / len(X), abs=1e-9)


def test_finds_the_interaction_that_the_greedy_tree_misses():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.integers(0, 2, (2000, 3)), columns=["a", "b", "decoy"])
    treatment = rng.integers(0, 2, 2000)
    right = X["a"] ^ X["b"]
    y = (treatment != right) + 0.4 * (treatment != X["decoy"])
    optimal = OptimalPersonalizationTree(max_depth=2).fit(X, y, treatment=treatment)
    greedy = PersonalizationTree(max_depth=2).fit(X, y, treatment=treatment)
    assert (optimal.predict(X) == right).all()
    assert (greedy.predict(X) == right).mean() < 0.8


def noise(n_rows=600, n_columns=12):
    rng = np.random.default_rng(1)
    return rng.normal(size=(n_rows, n_columns)), rng.normal(size=n_rows), rng.integers(0, 2, n_rows)


def test_a_search_cut_short_says_so_and_is_no_worse_than_the_greedy_tree():
    X, y, treatment = noise()
    X = X.round()
    greedy = PersonalizationTree(max_depth=7, min_samples_leaf=2).fit(X, y, treatment=treatment)
    at_once, soon = (
        OptimalPersonalizationTree(max_depth=7, min_samples_leaf=2, time_limit=limit).fit(
            X, y, treatment=treatment
        )
        for limit in (0, 0.5)
    )
    assert not at_once.is_optimal_ and not soon.is_optimal_
    assert soon.objective_ <= at_once.objective_ + 1e-12 <= greedy.objective_ + 1e-9


@pytest.mark.parametrize("depth", [3, 4])
def test_the_result_does_not_depend_on_the_threads(depth):
    X, y, treatment = noise(300, 4)
    X = np.hstack([X, X])
    fitted = [
        OptimalPersonalizationTree(max_depth=depth, min_samples_leaf=3, n_cuts=4, n_jobs=n_jobs)
        .fit(X, y.round(), treatment=treatment)
        .guideline_
        for n_jobs in (1, 2, 5)
    ]
    assert fitted[0] == fitted[1] == fitted[2]


def test_a_listener_cancels_a_search_that_would_not_end():
    X, y, treatment = noise()
    heard = []

    def listener(fraction, text):
        heard.append(fraction)
        if len(heard) > 20:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt), progress.listening(listener):
        OptimalPersonalizationTree(max_depth=5, min_samples_leaf=1).fit(X, y, treatment=treatment)


def test_too_many_questions_are_refused():
    X, y, treatment = noise()
    with pytest.raises(InputError, match="fewer cuts"):
        OptimalPersonalizationTree(n_cuts=None).fit(X, y, treatment=treatment)


def test_constant_covariates_give_one_leaf():
    _, y, treatment = noise()
    model = OptimalPersonalizationTree().fit(np.ones((len(y), 2)), y, treatment=treatment)
    assert model.get_n_leaves() == 1 and model.is_optimal_
