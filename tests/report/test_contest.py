from dataclasses import replace

import numpy as np
import pytest

from perso.analysis.comparison import Matching, compare
from perso.cohort.cohort import build_cohort
from perso.learners.registry import Settings
from perso.report import contest
from perso.study.doses import Dosing
from perso.study.study import FollowUp, Study
from tests import cohorts

STUDY = Study(treatment="arm", outcome="harm", covariates=("age", "weight"))


def compared(table, keys):
    *_, whole = compare(build_cohort(table, STUDY), Settings("pt", max_depth=1), Matching(), keys)
    return whole


def test_a_tree_wins_where_the_truth_is_a_step():
    comparison = compared(cohorts.by_age(1200, noise=0.6), ["pt", "cart"])
    first, second = contest.verdict(comparison)
    assert (
        first
        == "“Greedy tree (PT)” is shown to beat every other method, and a readable rule costs nothing here."
    )
    assert "shown to beat one treatment for all" in second
    assert contest.table(comparison)["Gap from the best"].tolist() == ["Did best", *["Shown worse"] * 3]
    assert all(words in contest.picture(comparison).words for words in ("P1", "P2", "Current practice"))


def test_the_price_of_a_tree_is_given_where_the_truth_is_a_slope():
    table = cohorts.by_age(2400)
    lead = (table["age"] - 55) / 20 + (table["weight"] - 75) / 12
    comparison = compared(table.assign(harm=np.where(table["arm"] == "A", lead, -lead)), ["pt", "ols"])
    cost = comparison.units.amount(comparison.gain("Regress and compare: OLS", "Greedy tree (PT)").estimate)
    assert (
        f"costs {cost} in “harm” against the best one, which is more than chance"
        in contest.verdict(comparison)[0]
    )


def test_a_dose_is_scored_at_the_doses_themselves_on_a_random_third():
    table = cohorts.by_dose(900)
    study = Study(treatment="dose", outcome="harm", covariates=("age", "weight"), dosing=Dosing())
    *_, comparison = compare(build_cohort(table, study), Settings(max_depth=1), Matching(), ["auto"])
    assert len(comparison.test.submatch.train) == 600
    best = comparison.rows["Recommended tree"].outcome
    assert best.estimate == pytest.approx(table["weight"].mean() / 20, abs=0.4)
    assert ("Recommended tree", "Current practice") in comparison.wins


def test_many_useless_methods_seldom_yield_a_winner():
    rng = np.random.default_rng(0)
    start = compared(cohorts.by_age(1600, noise=100), [])
    n_tested, alone, allowing = len(start.test.submatch.test), 0, 0
    for _ in range(20):
        found = replace(start, advice={str(at): rng.integers(2, size=n_tested) for at in range(9)})
        alone += any(found.gain(one, other).low > 0 for one in found.advice for other in found.advice)
        allowing += bool(found.wins)
    assert allowing <= 3 < 8 <= alone


def test_the_gain_is_pictured_where_censoring_leaves_no_coefficient():
    table = cohorts.by_age(300).assign(harm=lambda t: 20 + t["harm"], died=lambda t: (t.index % 3 > 0) * 1)
    study = replace(STUDY, follow_up=FollowUp("died", 21), higher_is_better=True)
    *_, comparison = compare(build_cohort(table, study), Settings("pt"), Matching(), ["pt", "ols"])
    assert "P1" not in contest.table(comparison) and contest.picture(comparison).words.startswith("Gain")


@pytest.mark.parametrize("is_optimal", [False, True])
def test_p2_excludes_zero_just_when_the_gain_does(is_optimal):
    *_, comparison = compare(
        build_cohort(cohorts.by_age(noise=2), STUDY), Settings(), Matching(is_optimal), ["pt", "cart"]
    )
    for title, row in comparison.rows.items():
        assert (row.p2.low > 0) == (comparison.gain(title, "Current practice").low > 0)
