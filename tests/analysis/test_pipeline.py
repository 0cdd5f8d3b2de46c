from dataclasses import replace

import numpy as np
import pytest

from benchmarks.simulations import draw
from perso.analysis.comparison import Matching, compare
from perso.analysis.fixed_guideline import assess_edited, assess_elsewhere, scores_for
from perso.analysis.forecast import long_wait
from perso.analysis.learning_curve import learning_curve
from perso.analysis.pipeline import analyse
from perso.analysis.recipe import Display
from perso.analysis.trade_offs import gain_by_questions, gain_by_share
from perso.cohort.cohort import build_cohort
from perso.learners.registry import METHODS, Method, Settings
from perso.report import findings, sections, tables
from perso.scores import cross_fitting
from perso.scores.memory import ScoreMemory
from perso.study.study import Study
from tests import cohorts

ROLES = Study(treatment="arm", outcome="harm", covariates=("age", "site", "weight"))


def simulated(world, n_patients=2000):
    cohort = draw(world, n_patients, 0)
    table = cohort.X.assign(arm=cohort.treatment, harm=cohort.y)
    return build_cohort(table, Study(treatment="arm", outcome="harm", covariates=tuple(cohort.X)))


def statuses(result):
    return {check.name: check.status for check in result.answer.assessment.checks}


def test_each_leaf_has_its_counts_and_an_interval_around_the_truth():
    table = cohorts.by_age()
    result = analyse(build_cohort(table, ROLES), Settings(max_depth=1))
    for position, (leaf, _) in enumerate(result.guideline.leaves):
        own = table[result.guideline.group_of(table) == position]
        assert leaf.received == tuple(own["arm"].value_counts().sort_index())
        truth = np.where(cohorts.best_by_age(own) == leaf.treatment, 1, -1).mean()
        assert 0.6 < leaf.advantage.low < truth < leaf.advantage.high
        assert leaf.caution == "treatment was not randomized"
    assert set(statuses(result).values()) == {"pass"} and len(statuses(result)) == 5


def test_leaves_picked_from_pure_noise_are_marked_thin():
    result = analyse(simulated("no effect"), Settings("opt", criterion="doubly_robust"))
    assert result.guideline.get_n_leaves() > 4
    assert all(leaf.caution for leaf in result.guideline.groups)
    assert statuses(result)["Stability"] != "pass" and result.guideline.is_exploratory
    assert "Give" not in {found.strength for found in result.answer.assessment.groups_by_figures}


def test_checks_see_confounding_and_its_removal():
    result = analyse(simulated("helps everyone"), Settings("pt", max_depth=1))
    worst = result.answer.assessment.diagnostics.balance.head(5)
    assert set(worst["Covariate"]) == {"x0", "x1", "x2", "x3", "x4"}
    assert worst["Before"].min() > 0.25 and worst["After"].max() < 0.12
    assert statuses(result)["Balance"] == statuses(result)["Overlap"] == "pass"


@pytest.mark.parametrize("method", ["auto", "pt"])
def test_those_who_almost_never_got_it_are_not_advised_to_take_it(method):
    table = cohorts.by_age(2000).assign(arm=lambda t: t["arm"].where(t["age"] < 55, "A"))
    table["harm"] = (table["arm"] == "A") + np.random.default_rng(0).normal(size=2000)
    result = analyse(build_cohort(table, ROLES), Settings(method, max_depth=1))
    assert set(result.guideline.explain(table[table["age"] >= 55])["Strength"]) == {"No advice"}
    assert (
        "cannot compare A and B where age > 54" in result.answer.headline
        and "consider B" in result.answer.headline
    )


@pytest.mark.parametrize("method", ["auto", "pt", "opt"])
@pytest.mark.parametrize("n_rows", [20, 90])
def test_tiny_cohorts_with_a_lone_treatment_get_a_whole_result(method, n_rows):
    table = cohorts.by_age(n_rows, noise=9).assign(harm=lambda t: t["harm"] > 1)
    table.loc[0, "arm"] = "rare"
    result = analyse(build_cohort(table, ROLES), Settings(method))
    assert result.answer.finding == "cannot_tell" and "rare is set aside" in result.answer.text
    assert "rare" not in {leaf.treatment for leaf in result.guideline.groups}
    assert len(tables.treatments(result, 5)) == 3
    assert all(each.figure.render("svg") for each in sections.checks(result) if each.figure)


def test_a_method_that_fails_or_does_not_apply_stops_no_other(monkeypatch):
    broken = METHODS["ols"].new().set_params(estimator__n_jobs="many")
    monkeypatch.setitem(METHODS, "broken", Method("Broken", "", lambda: broken))
    steps = list(
        compare(
            build_cohort(cohorts.by_age(), ROLES), Settings(), Matching(True), ["broken", "logistic", "pt"]
        )
    )
    assert [len(step.advice) for step in steps] == [2, 2, 2, 3]
    last = steps[-1]
    assert [why[:9] for why in last.left_out.values()] == ["It failed", "It needs "]
    assert last.test.gain(last.advice["Greedy tree (PT)"], last.advice[last.best_single]).low > 0


def test_the_learning_curve_rises_while_patients_are_scarce():
    curve = learning_curve(build_cohort(cohorts.by_age(500), ROLES), Settings("pt", min_samples_leaf=60))
    assert list(curve.gains) == [50, 100, 200, 400]
    assert curve.gains[50].low <= 0 < curve.gains[400].low
    assert "would probably help" in findings.more_patients(curve).sentence


def test_the_trade_off_curves_show_where_more_stops_helping():
    cohort = build_cohort(cohorts.by_age(), ROLES)
    sizes = gain_by_questions(cohort, Settings(max_depth=2)).gains
    assert list(sizes) == [0, 1, 2, 3] and sizes[0].high < sizes[1].low < sizes[3].estimate < sizes[1].high
    shares = gain_by_share(cohort, Settings(max_depth=2), "B").gains
    assert 40 < max(shares) < 60
    assert all(abs(gain.estimate - share / 100) < 0.09 for share, gain in shares.items())


def test_a_long_wait_is_forecast_and_a_time_limit_caps_it():
    cohort = simulated("no effect")
    assert long_wait(cohort, Settings()) is None
    assert long_wait(cohort, Settings("opt", max_depth=30)) > 1e9
    assert long_wait(cohort, Settings("opt", max_depth=30, time_limit=1e6)) == pytest.approx(6e6, rel=0.01)


def test_where_nothing_is_asked_only_the_one_treatment_is_tested():
    result = analyse(simulated("helps everyone"), Settings())
    assert result.value.rules == ()
    assert result.value.gain_over_current_practice.low > 0
    assert (result.value.advice == result.answer.assessment.overall.arm).all()


def test_an_edit_does_not_turn_leaves_of_noise_into_supported_ones():
    cohort = simulated("no effect")
    learned = analyse(cohort, Settings("opt", max_depth=2, criterion="doubly_robust")).guideline
    unchanged = learned.set_treatment(1, learned.leaves[0][0].treatment)
    result = assess_edited(unchanged, cohort, scores_for(cohort, 0))
    assert all(leaf.caution for leaf in result.guideline.groups) and result.answer.finding == "cannot_tell"
    assert any("corrected for the luck" in each.note for each in sections.evidence(result, cohort, Display()))
    other = simulated("no effect", 500)
    elsewhere = assess_elsewhere(unchanged, other, scores_for(other, 0))
    assert not any("reduced" in each.note for each in sections.evidence(elsewhere, other, Display()))


def test_a_new_margin_or_weight_fits_no_model_again(monkeypatch):
    table = cohorts.by_age(300).assign(sick=np.arange(300) % 7 == 0, rash=np.arange(300) % 5 == 0)
    study = replace(ROLES, reference="A", also={"sick": None, "rash": None}, harms={"sick": 0.1})
    memory, fits, fitted = ScoreMemory(), [], cross_fitting._fitted
    monkeypatch.setattr(cross_fitting, "_fitted", lambda *given: fits.append(1) or fitted(*given))

    def guideline(study):
        return memory.run(lambda: analyse(build_cohort(table, study), Settings())).guideline

    assert guideline(study).get_n_leaves() == 2 and len(fits) == 3
    assert guideline(replace(study, margin=5.0, harms={"sick": 0.2})).get_n_leaves() == 1 and len(fits) == 3
    guideline(replace(study, covariates=("age",)))
    assert len(fits) == 6
