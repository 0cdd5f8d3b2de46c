"""Bisection over every threshold finds what trying every tree finds."""

import math
from functools import cache

import numpy as np
import pandas as pd
import pytest

import perso
from perso.search import all_thresholds
from tests.plain import awkward_cohort, brute_force


@pytest.fixture
def always_bisecting(monkeypatch):
    monkeypatch.setattr(all_thresholds, "_FEW_THRESHOLDS", -1)


def total_cost(guideline, X, costs):
    return costs[np.arange(len(X)), guideline.predict(X)].sum()


@pytest.mark.usefixtures("always_bisecting")
@pytest.mark.parametrize("seed", range(24))
def test_it_equals_brute_force(seed):
    rng, depth, least = np.random.default_rng(seed), 1 + seed % 4, (1, 2, 5)[seed % 3]
    X = awkward_cohort(seed, 16 if depth == 4 else 28)[0]
    X["level"] = pd.Series(rng.normal(size=len(X))).mask(rng.random(len(X)) < 0.1)
    costs = rng.normal(size=(len(X), rng.integers(2, 5))).round(rng.choice([0, 3]))
    leaf = cache(lambda rows: (costs[list(rows)].sum(axis=0).min() if len(rows) >= least else math.inf, None))
    guideline = perso.optimal_tree(X, costs, depth, least, n_cuts=None)
    assert total_cost(guideline, X, costs) == pytest.approx(min(brute_force(X, leaf, depth).values()))
    assert min(each.patients for each in guideline.groups) >= least


@pytest.mark.parametrize("leaf_rule", ["every", "any"])
def test_it_equals_the_grid_search_under_minimums_by_treatment(leaf_rule, monkeypatch):
    rng = np.random.default_rng(0)
    X, given = rng.normal(size=(90, 3)), rng.integers(3, size=90)
    y = X[np.arange(90), given] + rng.normal(size=90)
    model = perso.OptimalPersonalizationTree(
        criterion="doubly_robust", n_cuts=None, min_samples_leaf=3, leaf_rule=leaf_rule
    )
    by_bisection = model.fit(X, y, given).objective_
    monkeypatch.setattr(all_thresholds, "_FEW_THRESHOLDS", math.inf)
    assert by_bisection == pytest.approx(model.fit(X, y, given).objective_)


def test_threads_change_nothing_and_a_time_limit_returns_the_best_so_far():
    rng = np.random.default_rng(0)
    X, given = rng.normal(size=(600, 8)), rng.integers(2, size=600)
    costs = rng.normal(size=(600, 2))
    one, two = (perso.optimal_tree(X[:200], costs[:200], n_cuts=None, n_jobs=each) for each in (1, 2))
    assert one == two
    model = perso.OptimalPersonalizationTree(
        criterion="doubly_robust", n_cuts=None, max_depth=6, time_limit=0.3
    )
    model.fit(X, given * np.sign(X[:, 0]) + costs[:, 0] / 3, given)
    assert not model.is_optimal_ and np.mean(model.predict(X) == (X[:, 0] < 0)) > 0.9
