import numpy as np
import pandas as pd
import pytest

import perso
from perso.cohort.observations import observe
from perso.scores.support import find_support

pytestmark = pytest.mark.filterwarnings("ignore:.*need a check")
NEVER = {
    "a number": lambda X: X["age"] > 77,
    "a label": lambda X: X["site"].isin(["b", "d"]),
    "a missing value": lambda X: X["eGFR"].isna(),
    "two conditions": lambda X: (X["age"] < 41) & (X["sex"] == "F"),
}


def cohort(never, n_rows=3000):
    """B is better for everyone, but some kinds of patient never got it."""
    rng = np.random.default_rng(0)
    X = pd.DataFrame(
        {
            "age": rng.integers(20, 91, n_rows),
            "site": rng.choice(list("abcdef"), n_rows),
            "sex": rng.choice(["F", "M"], n_rows),
            "eGFR": np.where(rng.random(n_rows) < 0.1, np.nan, rng.normal(80, 15, n_rows)),
        }
    )
    given = np.where(never(X), "A", rng.choice(["A", "B"], n_rows))
    return X, (given == "A") + rng.normal(size=n_rows), given


@pytest.mark.parametrize("evidence", ["shown", "best_guess"])
@pytest.mark.parametrize("never", NEVER.values(), ids=NEVER)
def test_a_gap_is_found_exactly_and_gets_what_such_patients_got(never, evidence):
    X, y, given = cohort(never)
    advice = (
        perso.PersonalizationTreeCV(evidence=evidence, max_depth=1).fit(X, y, given).guideline_.explain(X)
    )
    assert (advice["Prescription"] == np.where(never(X), "A", "B")).all()
    assert (advice["Strength"] == np.where(never(X), "No advice", "Consider")).all()


def test_a_gap_is_drawn_even_where_it_changes_no_prescription():
    X, y, given = cohort(NEVER["a number"])
    advice = perso.PersonalizationTreeCV().fit(X, -y, given).guideline_.explain(X)
    assert (
        set(advice["Prescription"]) == {"A"}
        and ((advice["Strength"] == "No advice") == (X["age"] > 77)).all()
    )


def test_a_limit_outranks_a_gap():
    X, y, given = cohort(NEVER["a number"])
    model = perso.PersonalizationTreeCV(limits=[perso.Limit("A", "age > 85")]).fit(X, y, given)
    advice = model.guideline_.explain(X[X["age"] > 85])
    assert set(advice["Prescription"]) == {"B"} and set(advice["Strength"]) == {"No advice"}


def test_a_treatment_that_some_may_not_have_is_not_offered_to_all():
    X, y, given = cohort(lambda X: X["age"] < 0, 12_000)
    y -= 0.99 * (given == "A")
    free = perso.PersonalizationTreeCV().fit(X, y, given).guideline_
    [other] = free.leaves[0][0].alternatives
    limited = perso.PersonalizationTreeCV(limits=[perso.Limit(other, "age > 89")]).fit(X, y, given).guideline_
    assert not limited.leaves[limited.group_of(X[X["age"] > 89])[0]][0].alternatives


def test_a_trial_has_no_gaps():
    for seed in range(20):
        rng = np.random.default_rng(seed)
        X = pd.DataFrame(rng.normal(size=(200, 8))).assign(site=rng.integers(30, size=200).astype(str))
        assert find_support(
            observe(X, rng.normal(size=200), rng.integers(3, size=200), False)
        ).is_supported.all()


def test_an_arm_that_is_rare_or_confined_is_set_aside_however_well_it_did():
    X, y, given = cohort(lambda X: X["age"] < 0)
    given = np.where(X.index < 60, "rare", np.where((X["site"] == "a") & (X.index % 3 > 0), "local", given))
    result = perso.evaluate(
        perso.PersonalizationTreeCV(), X, y - 2 * np.isin(given, ["rare", "local"]), given
    )
    assert result.best_treatment == "B" and result.arms["estimate"].isna().tolist() == [
        False,
        False,
        True,
        True,
    ]
    assert (
        "rare is set aside: too few" in result.verdict and "local is set aside: most kinds" in result.verdict
    )


def test_a_treatment_fixed_by_a_rule_cannot_be_judged():
    X, y, _ = cohort(lambda X: X["age"] < 0)
    result = perso.evaluate(perso.PersonalizationTreeCV(), X, y, np.where(X["age"] > 50, "A", "B"))
    assert (
        result.finding == "cannot_tell" and result.best_treatment is None and np.isnan(result.effect.estimate)
    )
    assert "cannot compare A and B" in result.recommendation
