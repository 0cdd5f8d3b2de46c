import numpy as np
import pandas as pd
import pytest

from perso import PersonalizationTree
from tests import plain


def assert_agrees_with_algorithm_one(X, y, treatment, depth, min_count, leaf_rule):
    leaf = plain.impurity_leaf(y, treatment, min_count, every=leaf_rule == "every", exact=True)
    parts = plain.algorithm_one(X, frozenset(range(len(X))), leaf, depth or 99)
    expected = np.empty(len(X), dtype=int)
    for rows in parts:
        expected[list(rows)] = leaf(rows)[1]
    model = PersonalizationTree(max_depth=depth, min_samples_leaf=min_count, leaf_rule=leaf_rule)
    model.fit(X, y, treatment=treatment)
    assert model.objective_ == pytest.approx(float(sum(leaf(rows)[0] for rows in parts)) / len(X))
    assert model.predict(X).tolist() == expected.tolist()


@pytest.mark.parametrize("leaf_rule", ["every", "any"])
@pytest.mark.parametrize("seed", range(24))
def test_agrees_with_a_plain_algorithm_one(seed, leaf_rule):
    X, y, treatment = plain.awkward_cohort(seed, n_rows=120)
    assert_agrees_with_algorithm_one(X, y, treatment, [None, 2, 4][seed % 3], 1 + seed % 4, leaf_rule)


@pytest.mark.parametrize("seed", range(4))
def test_agrees_on_columns_with_many_values(seed):
    X, y, treatment = plain.awkward_cohort(seed, n_rows=150)
    rng = np.random.default_rng(seed)
    X["lab"] = np.where(rng.random(150) < 0.1, np.nan, rng.normal(size=150).round(2))
    assert_agrees_with_algorithm_one(X, y, treatment, None, 4, "every")


def cohort_with_a_rare_treatment(n_rare):
    rng = np.random.default_rng(0)
    age = rng.integers(20, 90, 600)
    treatment = rng.choice(["A", "B"], 600).astype(object)
    y = ((age <= 65) == (treatment == "B")).astype(float)
    rare = np.flatnonzero(age < 30)[:n_rare]
    treatment[rare], y[rare] = "C", -5
    return pd.DataFrame({"Age": age}), y, treatment


def test_a_rare_treatment_forbids_no_split_and_is_not_prescribed_on_thin_data():
    X, y, treatment = cohort_with_a_rare_treatment(5)
    model = PersonalizationTree().fit(X, y, treatment=treatment)
    assert model.predict(pd.DataFrame({"Age": [25, 65, 66]})).tolist() == ["A", "A", "B"]
    assert PersonalizationTree(leaf_rule="every").fit(X, y, treatment=treatment).get_n_leaves() == 1


def test_a_rare_treatment_is_prescribed_only_where_enough_patients_had_it():
    X, y, treatment = cohort_with_a_rare_treatment(25)
    model = PersonalizationTree().fit(X, y, treatment=treatment)
    advice = model.predict(X)
    assert ((advice == "C") & (treatment == "C")).sum() >= 20
    assert set(advice) >= {"C"}


def test_a_cohort_too_small_to_split_gets_its_best_treatment():
    treatment = ["A"] * 25 + ["B"] * 10
    y = [1.0] * 25 + [0.0] * 10
    model = PersonalizationTree().fit(np.arange(35).reshape(-1, 1), y, treatment=treatment)
    assert str(model.guideline_).splitlines()[0] == "B for everyone, ungraded (35 patients)."


def test_max_features_draws_by_the_seed():
    X, y, treatment = plain.awkward_cohort(0, n_rows=300)

    def fit(seed):
        model = PersonalizationTree(max_features=1, min_samples_leaf=5, random_state=seed)
        return model.fit(X, y, treatment=treatment).guideline_

    assert fit(1) == fit(1)
    assert len({fit(seed) for seed in range(5)}) > 1
