"""What every estimator promises."""

import pickle

import numpy as np
import pandas as pd
import pytest
import sklearn
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import Pipeline

import perso
from perso.learners.registry import METHODS
from tests import cohorts

ESTIMATORS = {
    key: method.new for key, method in METHODS.items() if key not in ("logistic", "cart", "knn", "ols")
}


@pytest.fixture(params=ESTIMATORS)
def model(request):
    return ESTIMATORS[request.param]()


def test_it_learns_from_awkward_columns_in_either_direction(model):
    table = cohorts.by_age(noise=0.3)
    X, y, given = cohorts.parts(table)
    X = X.assign(site=X["site"].mask(X.index % 7 == 0), weight=X["weight"].mask(X.index % 5 == 0))
    labels = given.map({"A": 10, "B": 2.5})
    advice = clone(model).fit(X, y, treatment=labels).predict(X)
    assert np.mean((advice == 10) == (cohorts.best_by_age(table) == "A")) > 0.88
    turned = clone(model).set_params(higher_is_better=True).fit(X, -y, treatment=labels)
    assert (pickle.loads(pickle.dumps(turned)).predict(X[X.columns[::-1]]) == advice).all()


def test_it_follows_scikit_learn(model):
    X, y, given = cohorts.parts(cohorts.by_age(150))
    X = X[["age", "weight"]].to_numpy()
    with pytest.raises(NotFittedError):
        model.predict(X)
    with sklearn.config_context(enable_metadata_routing=True):
        pipeline = Pipeline([("model", model)]).fit(X, y, treatment=given.tolist())
    assert set(pipeline.predict(X)) <= {"A", "B"} and model.n_features_in_ == 2


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda X, y, t: (X, y, None), "treatment is required"),
        (lambda X, y, t: (X, y, t[:-1]), "one value for each"),
        (lambda X, y, t: (X, y, t.mask(t.index == 3)), "treatment is missing in 1 row"),
        (lambda X, y, t: (X, y.mask(y.index == 3), t), "outcome is missing"),
        (lambda X, y, t: (X, 0 * y, t), "same for every patient"),
        (lambda X, y, t: (X, t, t), "must be numbers"),
        (lambda X, y, t: (X, y, np.arange(len(t))), "the most is 20"),
        (lambda X, y, t: (X[[]], y, t), "no covariates"),
        (lambda X, y, t: (X.assign(age=np.inf), y, t), "infinite"),
        (lambda X, y, t: (X.assign(age=pd.Timestamp(0)), y, t), "dates"),
        (lambda X, y, t: (X[::-1], y, t), "another order"),
    ],
)
def test_bad_data_are_refused_by_cause(change, cause):
    X, y, given = change(*cohorts.parts(cohorts.by_age(100)))
    with pytest.raises(perso.InputError, match=cause):
        perso.PersonalizationTree().fit(X, y, treatment=given)
