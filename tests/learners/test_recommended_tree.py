import numpy as np
import pytest

import perso
from benchmarks.simulations import draw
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
        "Give everyone 1"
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
