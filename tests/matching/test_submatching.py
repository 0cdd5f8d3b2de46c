from itertools import combinations, permutations

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist

import perso
from perso.cohort.observations import observe
from perso.datasets.samples import JOB_TRAINING
from perso.matching.matched import MatchedTest
from perso.matching.submatching import Submatch
from perso.runtime.locations import SAMPLES


def mahalanobis(X):
    return cdist(X, X, "mahalanobis", VI=np.linalg.pinv(np.cov(X.T)))


def test_greedy_matches_are_the_nearest_and_never_trained_on():
    rng = np.random.default_rng(0)
    X, t = rng.normal(size=(1500, 3)) @ rng.normal(size=(3, 4)), rng.integers(0, 3, 1500)
    match = perso.greedy_submatch(X, t, n_test=60, random_state=0)
    for arm in range(3):
        nearest = np.where(t == arm, mahalanobis(X)[match.test], np.inf).argmin(axis=1)
        assert (match.matches[:, arm] == nearest).all()
    assert set(match.train) == set(range(1500)) - set(match.matches.ravel())


@pytest.mark.parametrize("seed", range(8))
def test_optimal_pairs_equal_brute_force(seed):
    X, t = np.random.default_rng(seed).normal(size=(16, 2)), np.arange(16) % 2
    distance = mahalanobis(X)
    pairings = ((a, b) for a in combinations(range(0, 16, 2), 3) for b in permutations(range(1, 16, 2), 3))
    pairs = perso.optimal_submatch(X, t, n_pairs=3).pairs
    assert distance[*pairs.T].sum() == pytest.approx(min(distance[a, b].sum() for a, b in pairings))


def test_55_job_training_pairs_differ_as_in_the_paper():
    table = perso.read_table(SAMPLES / JOB_TRAINING.file_name)
    X = table[list(JOB_TRAINING.study.covariates)]
    one, other = (
        X.iloc[side].to_numpy() for side in perso.optimal_submatch(X, table["Programme"], 55).pairs.T
    )
    assert (one[:, :6] == other[:, :6]).all()
    assert np.abs(one[:, 6:] - other[:, 6:]).astype(float).mean(axis=0).round().tolist() == [12, 17]


def two_pairs(outcomes):
    data = observe(pd.DataFrame({"x": [0, 0, 1, 1]}), outcomes, [0, 1, 0, 1], False)
    matches = np.array([[0, 1], [0, 1], [2, 3], [2, 3]])
    return MatchedTest(data, Submatch(data.labels, np.arange(4), matches, 0 * matches, np.arange(0)))


def test_coefficients_by_hand():
    # Perfect choices average 1.5, the best single treatment 3, and practice 3.5.
    test = two_pairs([1, 6, 5, 2])
    score = test.score(np.array([0, 0, 1, 0]))
    assert (score.outcome.estimate, score.p1, score.p2) == (2.25, 0.5, 0.625)
    assert test.gain(np.array([0, 0, 1, 0]), np.zeros(4, dtype=int)).estimate == 0.75


def test_a_coefficient_without_room_to_improve_is_undefined():
    test = two_pairs([1, 6, 2, 5])
    score = test.score(np.zeros(4, dtype=int))
    assert np.isnan(score.p1) and score.p2 == 1
    assert [reason[:15] for reason in test.undefined_because] == ["P1 is undefined"]
