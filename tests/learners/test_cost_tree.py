import math
from functools import cache

import numpy as np
import pandas as pd
import pytest

import perso
from tests.plain import awkward_cohort, brute_force


@pytest.mark.parametrize("seed", range(24))
def test_it_equals_brute_force(seed):
    depth, least = 2 + seed % 4, (1, 1, 3)[seed % 3]
    X = awkward_cohort(seed, 60 if depth < 4 else 26)[0]
    costs = np.random.default_rng(seed).integers(0, 9, (len(X), 2 + seed % 5))

    @cache
    def leaf(rows):
        return (costs[list(rows)].sum(axis=0).min() if len(rows) >= least else math.inf, None)

    guideline = perso.optimal_tree(X, costs, depth, least, n_cuts=None, n_jobs=1 + seed % 2)
    assert costs[np.arange(len(X)), guideline.prescribe(X)].sum() == min(brute_force(X, leaf, depth).values())
    assert min(leaf.patients for leaf in guideline.groups) >= least


def test_a_frames_columns_name_the_treatments():
    costs = pd.DataFrame({"rest": [0, 0, 1], "operate": [1, 1, 0]})
    assert perso.optimal_tree([[1], [2], [3]], costs).predict([[1], [3]]).tolist() == ["rest", "operate"]


@pytest.mark.parametrize("costs", [[[0, 1]], [[0], [1]], [[0, 1], [np.nan, 0]], [["a", "b"]] * 2])
def test_bad_costs_are_refused(costs):
    with pytest.raises(perso.InputError, match="costs"):
        perso.optimal_tree([[1], [2]], costs)
