import numpy as np
import pytest
from sklearn.base import BaseEstimator
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.tree import DecisionTreeRegressor

import perso
from benchmarks.simulations import draw


class AboveZero(BaseEstimator):
    """Somebody else's learner: the drug for those with x0 above zero."""

    def fit(self, X, y, treatment):
        return self

    def predict(self, X):
        return (X["x0"] > 0).astype(int)


def evaluate(model, world, n_patients=3000, **options):
    cohort = draw(world, n_patients, seed=0)
    return perso.evaluate(model, cohort.X, cohort.y, treatment=cohort.treatment, **options)


def test_a_fixed_rules_true_value_is_recovered_despite_confounding():
    result, many = evaluate(AboveZero(), "helps a subgroup", 8000), draw("helps a subgroup", 200_000, 1)
    truth = many.true_outcome(AboveZero().predict(many.X).to_numpy())
    gains = many.means.mean(axis=0).min() - truth, many.true_outcome(many.treatment) - truth
    figures = (result.outcome, result.gain_over_best_single, result.gain_over_current_practice)
    for figure, true in zip(figures, (truth, *gains), strict=True):
        assert figure.low < true < figure.high < figure.low + 0.13


def test_the_confounded_tree_is_called_worse_than_practice():
    result = evaluate(perso.PersonalizationTree(max_depth=3), "helps everyone")
    assert result.finding == "worse" and result.gain_over_current_practice.high < 0


@pytest.mark.parametrize(
    ("world", "n_patients", "finding"),
    [
        ("helps a subgroup", 3000, "helps"),
        ("helps everyone", 3000, "one_for_all"),
        ("no effect", 60, "cannot_tell"),
    ],
)
def test_verdicts(world, n_patients, finding):
    assert evaluate(perso.PersonalizationTreeCV(max_depth=2), world, n_patients).finding == finding


def test_memorizing_the_rows_earns_nothing():
    result = evaluate(perso.RegressAndCompare(DecisionTreeRegressor()), "no effect")
    assert result.gain_over_best_single.low < 0 < result.gain_over_best_single.high


def test_turning_the_outcome_over_turns_only_the_outcome():
    cohort = draw("helps a subgroup", 600, 0)
    lower, higher = (
        perso.evaluate(
            perso.PersonalizationTree(higher_is_better=sign < 0), cohort.X, sign * cohort.y, cohort.treatment
        )
        for sign in (1, -1)
    )
    assert higher.outcome.low == pytest.approx(-lower.outcome.high)
    assert (higher.gain_over_best_single, higher.p1) == (lower.gain_over_best_single, lower.p1)


def test_either_model_may_be_wrong():
    class Blind(LinearRegression):
        def predict(self, X):
            return np.zeros(len(X))

    class Always(AboveZero):
        def predict(self, X):
            return np.ones(len(X), dtype=int)

    def error(outcome_model, propensity):
        result = evaluate(
            Always(), "helps everyone", 20_000, outcome_model=outcome_model, propensity=propensity
        )
        return abs(result.outcome.estimate - -0.3)

    coin = {0: 0.5, 1: 0.5}
    assert error(Blind(), draw("helps everyone", 20_000, 0).chances) < 0.05
    assert error(Blind(), LogisticRegression()) < 0.05
    assert error(LinearRegression(), coin) < 0.05
    assert error(Blind(), coin) > 0.3
