import numpy as np
import pytest
from econml.metalearners import TLearner
from sklearn.linear_model import LinearRegression

import perso


@pytest.mark.parametrize("estimator", [perso.CausalTree(), TLearner(models=LinearRegression())])
@pytest.mark.parametrize(
    ("wrapper", "options"), [(perso.OneVsAll, {}), (perso.OneVsOne, {}), (perso.OneVsOne, {"variant": "B"})]
)
def test_each_recovers_a_rule_among_three_treatments(wrapper, options, estimator):
    rng = np.random.default_rng(0)
    X, given = rng.uniform(-1, 1, (3000, 2)), rng.integers(3, size=3000)
    means = np.column_stack([2 * X[:, 0], np.full(3000, -0.7), -2 * X[:, 0]])
    y = means[np.arange(3000), given] + rng.normal(size=3000) / 5
    assert np.mean(wrapper(estimator, **options).fit(X, y, given).predict(X) == means.argmin(axis=1)) > 0.88


def test_one_vs_all_errs_where_one_vs_one_does_not():
    given = np.repeat([0, 1, 2], [50, 900, 50])
    cohort = (np.zeros((1000, 1)), np.array([0, 0.1, 1])[given], given)
    assert perso.OneVsAll(perso.CausalTree()).fit(*cohort).predict([[0]]) == 1
    assert perso.OneVsOne(perso.CausalTree()).fit(*cohort).predict([[0]]) == 0


def test_variant_a_takes_the_largest_lead_and_b_the_most_wins():
    class Table:
        """0 narrowly beats both others, and 1 crushes 2. The outcome tells which pair is being fitted."""

        def fit(self, X, y, treatment):
            self.effect = {(0, 1): -0.1, (0, 2): -0.1, (1, 2): -5}[tuple(np.unique(y))]

        def predict_effect(self, X):
            return np.full(len(X), self.effect)

    cohort = (np.zeros((3, 1)), [0, 1, 2], [0, 1, 2])
    assert [perso.OneVsOne(Table(), variant=variant).fit(*cohort).predict([[0]])[0] for variant in "AB"] == [
        1,
        0,
    ]
