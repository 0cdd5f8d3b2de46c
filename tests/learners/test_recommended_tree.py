import numpy as np
import pytest

import perso
from benchmarks.simulations import draw, event_draw
from tests import cohorts


def fitted(model, world, seed=0):
    cohort = draw(world, 3000, seed)
    return model.fit(cohort.X, cohort.y, treatment=cohort.treatment)


def regret(model, world):
    new = draw(world, 20_000, 99)
    return new.regret(model.predict(new.X))


@pytest.mark.parametrize("seed", range(3))
def test_a_drug_that_helps_everyone_goes_to_everyone(seed):
    assert str(fitted(perso.PersonalizationTreeCV(), "helps everyone", seed).guideline_).startswith(
        "Consider 1 for everyone"
    )


@pytest.mark.parametrize("learner", [perso.PersonalizationTree, perso.OptimalPersonalizationTree])
def test_the_doubly_robust_criterion_undoes_the_confounding(learner):
    raw, adjusted = (
        fitted(learner(max_depth=2, criterion=c), "helps everyone") for c in ("impurity", "doubly_robust")
    )
    assert regret(raw, "helps everyone") > 0.2 > 0.06 > regret(adjusted, "helps everyone")


def test_it_finds_a_subgroup_whatever_the_number_of_threads():
    one, two = (fitted(perso.PersonalizationTreeCV(n_jobs=n), "helps a subgroup") for n in (1, 2))
    assert one.guideline_ == two.guideline_
    assert regret(one, "helps a subgroup") < 0.04


def test_a_column_can_be_adjusted_for_and_kept_out_of_the_rule():
    confounders = [f"x{i}" for i in range(5)]
    hidden = fitted(perso.PersonalizationTreeCV(adjust_only=confounders), "helps everyone")
    assert regret(hidden, "helps everyone") < 0.02
    X, y, given = cohorts.parts(cohorts.by_age())
    X = X.assign(elderly=X["age"] > 60)
    model = perso.PersonalizationTreeCV(adjust_only=["age"]).fit(X, y, treatment=given)
    assert np.mean(model.predict(X.drop(columns="age")) == cohorts.best_by_age(X)) > 0.9


@pytest.mark.parametrize("odds_ratio", [1, 0.4])
def test_it_seldom_branches_where_one_odds_ratio_fits_all(odds_ratio):
    draws = (event_draw((1, odds_ratio), seed % 2 == 1, 300, seed) for seed in range(12))
    sizes = [perso.PersonalizationTreeCV(n_jobs=1).fit(d.X, d.y, d.treatment).get_n_leaves() for d in draws]
    assert sizes.count(1) >= 10  # at a true rate of 5%, three of twelve has a chance of 2%


def test_an_effect_that_shows_in_no_single_column_is_found():
    rng = np.random.default_rng(0)
    X, drug = rng.normal(size=(1000, 5)), rng.integers(2, size=1000)
    helps = (X[:, 0] > 0) == (X[:, 1] > 0)
    model = perso.PersonalizationTreeCV().fit(X, drug * np.where(helps, -1, 1) + rng.normal(size=1000), drug)
    assert np.mean(model.predict(X) == helps) > 0.9
    assert all(leaf.advantage.estimate > 0 for leaf in model.guideline_.groups)


@pytest.mark.parametrize("groups", [None, np.arange(600) // 3])
def test_the_order_of_rows_and_columns_changes_no_advice_and_no_figure(groups):
    X, y, given = cohorts.parts(cohorts.by_age(noise=1.5))
    rows, model = np.random.default_rng(0).permutation(600), perso.PersonalizationTreeCV(max_depth=2)
    orders = [
        {"X": X, "y": y, "treatment": given, "groups": groups},
        {
            "X": X.iloc[rows, ::-1],
            "y": y[rows],
            "treatment": given[rows],
            "groups": None if groups is None else groups[rows],
        },
    ]
    one, other = (model.fit(**each).guideline_.root for each in orders)
    assert one == other and model.get_n_leaves() > 1
    one, other = (perso.evaluate(model, **each) for each in orders)
    assert (one.verdict, one.effect, one.outcome) == (other.verdict, other.effect, other.outcome)


def test_a_forced_tree_is_marked_by_its_evidence():
    noise, clear = (
        fitted(perso.PersonalizationTreeCV(n_leaves=3), "no effect"),
        cohorts.parts(cohorts.by_age()),
    )
    assert noise.get_n_leaves() > 1 and "EXPLORATORY" in str(noise.guideline_)
    assert "Give" not in {leaf.strength for leaf in noise.guideline_.groups}
    assert "EXPLORATORY" not in str(perso.PersonalizationTreeCV(n_leaves=2).fit(*clear).guideline_)
    assert "EXPLORATORY" in str(perso.PersonalizationTreeCV(evidence="best_guess").fit(*clear).guideline_)
