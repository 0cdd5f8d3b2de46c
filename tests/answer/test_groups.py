import numpy as np
import pytest
from sklearn.neighbors import KNeighborsRegressor

import perso
from benchmarks.simulations import clustered_draw, draw
from perso.cohort.observations import observe
from perso.matching.matched import hold_out
from perso.scores.cross_fitting import make_folds

DRUG_FOR_ALL = perso.Guideline.for_everyone(1, [0, 1])


@pytest.mark.parametrize("n_groups", [3, 7, 200])
def test_no_group_is_on_both_sides_of_a_fold_or_a_match(n_groups):
    cohort, groups = clustered_draw(n_groups, 600 // n_groups, 0)
    folds = make_folds(cohort.treatment, 0, groups=groups)
    assert len(set(zip(groups, folds, strict=True))) == n_groups and len(set(folds)) == min(5, n_groups)
    for optimal in (False, True):
        match = hold_out(
            observe(cohort.X, cohort.y, cohort.treatment, False, groups), optimal, None, 0
        ).submatch
        assert not set(groups[match.train]) & set(groups[match.matches.ravel()])
        assert (cohort.treatment[match.matches] == [0, 1]).all()


def test_copying_each_patient_neither_narrows_an_interval_nor_rewards_memory():
    cohort, rows = draw("no effect", 400, 0), np.repeat(np.arange(400), 5)
    memory = perso.RegressAndCompare(KNeighborsRegressor(1))
    once = perso.evaluate(memory, cohort.X, cohort.y, cohort.treatment)
    copies = (memory, cohort.X.iloc[rows], cohort.y[rows], cohort.treatment[rows])
    grouped, naive = perso.evaluate(*copies, groups=rows), perso.evaluate(*copies)

    def width(result):
        return result.outcome.high - result.outcome.low

    assert width(naive) < 0.6 * width(once) and width(grouped) > 0.85 * width(once)
    assert grouped.gain_over_current_practice.low < 0 < naive.gain_over_current_practice.low


def test_a_sites_own_habit_is_adjusted_for_though_the_site_is_held_out():
    cohort, sites = clustered_draw(60, 150, 0)
    truth = cohort.true_outcome(cohort.treatment) - cohort.means[:, 1].mean()
    aware, unaware = (
        perso.validate(
            DRUG_FOR_ALL, cohort.X, cohort.y, cohort.treatment, higher_is_better=False, groups=groups
        )
        for groups in (sites, None)
    )
    assert abs(aware.gain_over_current_practice.estimate - truth) < 0.06
    assert abs(unaware.gain_over_current_practice.estimate - truth) > 0.15


def test_too_few_groups_are_refused():
    cohort, groups = clustered_draw(2, 50, 0)
    with pytest.raises(perso.InputError, match="only 2 groups"):
        perso.PersonalizationTreeCV().fit(cohort.X, cohort.y, cohort.treatment, groups=groups)
