import numpy as np
import pytest

import perso
from benchmarks.simulations import draw
from perso.learners.base import seed_from
from tests import cohorts
from tests.plain import awkward_cohort


@pytest.mark.parametrize("seed", range(0, 12, 2))
def test_its_votes_are_those_of_single_trees_on_the_same_bootstrap_samples(seed):
    X, y, given = awkward_cohort(seed, 200, n_arms=3)
    settings = {"min_samples_leaf": 4, "max_features": None, "leaf_rule": "every"}
    X = X.drop(columns="site")  # a sample may lack a category, which changes the pairs that are tried
    forest = perso.PersonalizationForest(n_estimators=1, **settings).fit(X, y, given)
    [stream] = np.random.SeedSequence(seed_from(0)).spawn(1)
    rows = np.random.default_rng(stream).integers(200, size=200)
    tree = perso.PersonalizationTree(**settings).fit(X.iloc[rows], y[rows], given[rows])
    assert (forest.predict(X.iloc[rows]) == tree.predict(X.iloc[rows])).all()


def test_categories_are_routed_and_the_deciding_column_ranks_first():
    table = cohorts.by_age(1500, noise=0.3)
    X, y, given = cohorts.parts(table.assign(age=lambda t: np.where(t["age"] <= 55, "young", "old")))
    forest = perso.PersonalizationForest(n_estimators=60).fit(X, y, given)
    shares = forest.predict_proba(X)
    assert np.allclose(shares.sum(axis=1), 1) and 0 < shares.min(axis=1).mean() < 0.4
    assert np.mean(forest.treatments_[shares.argmax(axis=1)] == cohorts.best_by_age(table)) > 0.97
    assert forest.feature_importances_.argmax() == 0 and forest.feature_importances_.sum() == pytest.approx(1)


def test_workers_do_not_change_it_and_adjustment_helps_it():
    cohort = draw("helps everyone", 2000, 0)

    def shares(**parameters):
        forest = perso.PersonalizationForest(n_estimators=60, max_depth=3, **parameters)
        return forest.fit(cohort.X, cohort.y, cohort.treatment).predict_proba(cohort.X)

    assert (shares(n_jobs=1) == shares(n_jobs=2)).all()
    assert shares()[:, 1].mean() < 0.3 < 0.7 < shares(criterion="doubly_robust")[:, 1].mean()
