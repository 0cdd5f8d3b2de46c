import numpy as np
import pytest

from perso.learners.registry import METHODS
from tests import cohorts


@pytest.mark.parametrize("key", ["ols", "logistic", "cart", "knn", "ridge"])
def test_a_model_for_each_treatment_recovers_the_rule(key):
    table = cohorts.by_age(1500, noise=0)
    model = METHODS[key].new().fit(*cohorts.parts(table))
    new = cohorts.by_age(500, seed=1)
    assert np.mean(model.predict(new) == cohorts.best_by_age(new)) > 0.93
