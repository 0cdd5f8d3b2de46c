import numpy as np
import pandas as pd
import pytest
from scipy.stats import binomtest

import perso
from benchmarks.simulations import event_draw
from perso.answer.benefit import benefit_by, benefit_by_risk
from perso.answer.outcomes import outcomes_of
from perso.answer.sensitivity import e_values, robustness
from perso.answer.standing import patients_to_settle, standing_of
from perso.cohort.observations import observe
from perso.inference.estimate import Estimate, wilson
from perso.scores.cross_fitting import cross_fit


def standing_for(X, y, given, propensity="randomized"):
    scores = cross_fit(observe(X, y, given, False).arranged(), 0, 1, propensity=propensity)
    return standing_of(outcomes_of(scores, np.arange(len(y)), list(range(scores.data.n_arms))))


def trial(events, size):
    """A trial whose one covariate says nothing, so that the textbook's figures apply."""
    y = np.concatenate([np.arange(size) < count for count in events])
    return pd.DataFrame({"x": np.ones(len(y))}), y, np.repeat(np.arange(len(events)), size)


def test_a_plain_trial_gets_the_textbooks_figures():
    found = standing_for(*trial([390, 180], 1000))
    error = np.sqrt((0.39 * 0.61 + 0.18 * 0.82) / 1000)
    assert (found.arm, found.strength) == (1, "Give")
    assert tuple(vars(found.advantage).values()) == pytest.approx(
        0.21 + np.array([0, -1.96, 1.96]) * error, abs=0.003
    )
    assert tuple(vars(found.outcomes.ratio(1, 0)).values()) == pytest.approx((0.462, 0.396, 0.538), abs=0.01)
    share = robustness([found])
    assert share / np.sqrt(1 - share) * error * np.sqrt(2000) == pytest.approx(0.21, rel=0.02)


@pytest.mark.parametrize(
    ("events", "size", "strength", "worse"),
    [
        ([300, 262], 1000, "Consider", ()),
        ([3000, 2990], 10_000, "Either", ()),
        ([30, 29], 100, "No advice", ()),
        ([500, 300, 305], 1000, "Consider", (0,)),
        ([5000, 3000, 3005], 10_000, "Either", (0,)),
    ],
)
def test_strength_follows_the_interval(events, size, strength, worse):
    found = standing_for(*trial(events, size))
    assert (found.strength, found.worse) == (strength, worse)


def test_the_patients_needed_are_those_of_a_power_calculation():
    _, needed = patients_to_settle(standing_for(*trial([40, 30], 100)))
    assert needed == pytest.approx(2 * 354, rel=0.2)  # 40% against 30%, with 80% power


@pytest.mark.parametrize(("count", "size"), [(0, 30), (2, 30), (15, 30), (30, 30)])
def test_a_rate_gets_wilsons_interval(count, size):
    found = wilson(count / size, size)
    assert (found.low, found.high) == pytest.approx(
        binomtest(count, size).proportion_ci(method="wilson"), abs=1e-6
    )


def test_nothing_leaves_what_is_possible_where_one_arm_had_no_event():
    result = perso.evaluate(perso.PersonalizationTreeCV(), *trial([24, 0], 25))
    figures = result.arms[["estimate", "low", "high"]]
    assert figures.stack().between(0, 1).all() and (figures["high"] - figures["low"]).min() > 0.1
    assert 0 < result.effect.low < result.effect.high <= 1 and result.outcome.low >= 0


def test_the_e_value_of_its_authors_example():
    assert e_values(Estimate(3.9, 1.8, 8.7)) == pytest.approx((7.26, 3.0), abs=0.01)
    assert e_values(Estimate(0.8, 0.6, 1.1))[1] == 1


def test_one_odds_ratio_gives_more_benefit_at_higher_risk_and_none_by_an_idle_column():
    cohort = event_draw((1, 0.3), False, 8000, 0)
    found = standing_for(cohort.X, cohort.y, cohort.treatment)
    by_risk = benefit_by_risk(found)
    leads = [part.figures[2].estimate for part in by_risk.parts]
    assert leads[0] < 0.12 and leads[3] > 0.2 and by_risk.p_value < 0.001
    assert benefit_by(found, cohort.X["x9"]).p_value > 0.05 > benefit_by(found, cohort.X["x0"]).p_value
    assert benefit_by_risk(standing_for(cohort.X[["x9"]], cohort.y, cohort.treatment)) is None
