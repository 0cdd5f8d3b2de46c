import numpy as np
import pytest

from perso.runtime.logistic import logistic, tuned_logistic

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("C", [0.03, 3.0])
@pytest.mark.parametrize("tuned", [False, True])
def test_the_penalty_means_the_same_on_any_scikit_learn(C, tuned):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(200, 3))
    y = X[:, 0] + rng.normal(size=200) > 0
    model = (tuned_logistic(np.array([C]), cv=3, tol=1e-9) if tuned else logistic(C, tol=1e-9)).fit(X, y)
    pull_of_the_data = X.T @ (y - model.predict_proba(X)[:, 1])
    assert model.coef_[0] == pytest.approx(C * pull_of_the_data, abs=1e-3)
