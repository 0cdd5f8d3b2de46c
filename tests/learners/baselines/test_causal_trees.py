import numpy as np
import pytest
from econml.grf import CausalForest as ReferenceForest

import perso
from perso.cohort.observations import observe
from perso.learners.array_trees import Grove
from perso.learners.base import seed_from
from perso.learners.baselines.effect_trees import Sample
from perso.scores.cross_fitting import make_folds


def trial(n_rows, seed, effect=lambda X: np.sign(X[:, 0] - 0.5), noise=1.0):
    """x1 drives the outcome, and x0 the effect."""
    rng = np.random.default_rng(seed)
    X, given = rng.normal(size=(n_rows, 4)), rng.integers(2, size=n_rows)
    return X, np.sign(X[:, 1]) + (given - 0.5) * effect(X) + noise * rng.normal(size=n_rows), given


@pytest.mark.parametrize(
    "model", [perso.CausalTree(), perso.CausalTree(honest=True), perso.CausalForest(n_estimators=100)]
)
def test_it_splits_on_the_effect_rather_than_the_outcome(model):
    new = trial(2000, 1)[0]
    model.fit(*trial(4000, 0, noise=0.5))
    assert np.mean(model.predict(new) == (new[:, 0] < 0.5)) > 0.95
    assert np.abs(model.predict_effect(new) - np.sign(new[:, 0] - 0.5)).mean() < 0.25


@pytest.mark.parametrize("honest", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_the_first_split_equals_a_plain_search(honest, seed):
    X, y, given = trial(120, seed)

    def cost(side):
        arms = [y[side & (given == arm)] for arm in (0, 1)]
        if min(map(len, arms)) < 5:
            return np.inf
        penalty = sum(own.var(ddof=1) / np.mean(given == arm) for arm, own in enumerate(arms))
        return -side.sum() * (arms[1].mean() - arms[0].mean()) ** 2 + 2 * honest * penalty

    best = min((column <= cut for column in X.T for cut in column), key=lambda side: cost(side) + cost(~side))
    sample = Sample.of(observe(X, y, given, False), 5, honest)
    tree = Grove.of([sample.grow(np.arange(120), 1, None, np.random.default_rng(0))], sample.encoding)
    assert ((sample.values[:, tree.nodes[0, 0]] <= tree.thresholds[0]) == best).all()


def test_pruning_removes_most_splits_of_a_constant_effect():
    fits = (perso.CausalTree().fit(*trial(800, seed, lambda X: 1)) for seed in range(7))
    assert np.median([len(set(model.predict_effect(trial(500, 9)[0]))) for model in fits]) <= 3  # of about 30


def test_honest_effects_come_from_rows_that_chose_no_split(monkeypatch):
    monkeypatch.setattr(
        "perso.learners.baselines.effect_trees._stand_ins",
        lambda t, costs, p: np.indices((len(costs), len(p)))[0],
    )

    def agreement_with_luck(honest):
        """How well leaves of pure noise seem to explain the half that a tree splits on."""
        seen = []
        for seed in range(6):
            X, y, given = trial(1600, seed, lambda X: 0)
            X[:, 1] = 0
            model = perso.CausalTree(honest=honest).fit(X, y, given)
            half = make_folds(given, seed_from(0), 2) == 0
            seen.append(np.corrcoef(model.predict_effect(X)[half], ((2 * given - 1) * y)[half])[0, 1])
        return np.mean(seen)

    assert abs(agreement_with_luck(True)) < 0.06 and agreement_with_luck(False) > 0.2


def test_the_forest_agrees_with_econmls():
    X, y, given = trial(3000, 0, lambda X: X[:, 0], noise=0.5)
    new = trial(500, 1)[0]
    ours = perso.CausalForest(n_estimators=200).fit(X, y, given).predict_effect(new)
    theirs = ReferenceForest(200, random_state=0, n_jobs=1).fit(X, given, y).predict(new).ravel()
    assert np.corrcoef(ours, theirs)[0, 1] > 0.97
    assert np.abs(ours - theirs).mean() < 0.2


def test_three_treatments_are_pointed_to_the_wrappers():
    with pytest.raises(perso.InputError, match="OneVsAll"):
        perso.CausalTree().fit(np.eye(6), np.arange(6), np.arange(6) % 3)
