import numpy as np
import pytest
from scipy.optimize import approx_fprime
from scipy.special import expit, softmax

import perso
from perso.learners.baselines.poem import Log, penalized_risk

RNG = np.random.default_rng(0)
LOG = Log(RNG.normal(size=(40, 3)), RNG.integers(3, size=40), -RNG.random(40), RNG.uniform(0.05, 0.9, 40))
WEIGHTS = RNG.normal(size=9)


@pytest.mark.parametrize("self_normalized", [False, True])
def test_the_objective_is_the_clipped_risk_plus_its_error_and_the_gradient_is_its_slope(self_normalized):
    ratios = softmax(LOG.features @ WEIGHTS.reshape(3, 3), axis=1)[np.arange(40), LOG.arms] / LOG.chances
    clipped = np.minimum(ratios, 2)
    if self_normalized:
        risk = np.average(LOG.loss, weights=clipped)
        error = np.sqrt(np.sum((clipped * (LOG.loss - risk)) ** 2)) / clipped.sum()
    else:
        risk, error = np.mean(clipped * LOG.loss), np.std(clipped * LOG.loss) / np.sqrt(40)
    settings = (LOG, 2, self_normalized, 1.5, 0.01)
    value, gradient = penalized_risk(WEIGHTS, *settings)
    assert ratios.max() > 2
    assert value == pytest.approx(risk + 1.5 * error + 0.01 * WEIGHTS @ WEIGHTS)
    assert gradient == pytest.approx(
        approx_fprime(WEIGHTS, lambda w: penalized_risk(w, *settings)[0]), abs=1e-6
    )


@pytest.mark.parametrize("self_normalized", [False, True])
def test_it_recovers_a_linear_rule_that_practice_worked_against(self_normalized):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(4000, 3))
    best = X[:, 0] > 0
    given = rng.random(4000) < expit(-X[:, 0] + X[:, 1])
    failed = rng.random(4000) < np.where(given == best, 0.2, 0.5)
    model = perso.ImputedPOEM(self_normalized=self_normalized).fit(X, failed, given)
    assert np.mean(model.predict(X) == best) > 0.88
