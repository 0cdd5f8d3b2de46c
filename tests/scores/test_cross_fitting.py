import numpy as np
import pytest
from sklearn.linear_model import LinearRegression, LogisticRegression

import perso
from benchmarks.simulations import draw
from perso.cohort.observations import observe
from perso.scores import boosting_kernel
from perso.scores.cross_fitting import cross_fit


def scores_of(cohort, y=None, **options):
    return cross_fit(observe(cohort.X, cohort.y if y is None else y, cohort.treatment, False), 0, **options)


def test_boosting_wins_where_the_truth_is_curved_and_only_there():
    curved, straight = draw("curved", 4000, 0), draw("helps everyone", 4000, 0)
    scores = scores_of(curved)
    assert (scores.outcome_model, scores.propensity_model) == ("gradient boosting",) * 2
    assert np.mean((scores.predicted - curved.means) ** 2) < curved.means.var() / 3
    assert np.abs(scores.chances - curved.chances).mean() < 0.07
    assert np.mean((scores_of(straight).predicted - straight.means) ** 2) < 0.02


@pytest.mark.parametrize(("world", "error"), [("five treatments", 0.08), ("rare events", 0.012)])
def test_mean_scores_are_the_true_means(world, error):
    cohort = draw(world, 6000, 0)
    assert scores_of(cohort).doubly_robust.mean(axis=0) == pytest.approx(cohort.means.mean(axis=0), abs=error)


def test_a_rows_own_outcome_never_enters_its_prediction():
    cohort, own = (
        draw("no effect", 300, 0),
        {"outcome_model": LinearRegression(), "propensity": LogisticRegression()},
    )
    before, after = scores_of(cohort, **own), scores_of(cohort, cohort.y + 50 * (np.arange(300) == 7), **own)
    assert ((before.predicted == after.predicted).all(axis=1) == (before.folds == before.folds[7])).all()


@pytest.mark.parametrize("chances", [{0: 0.5}, {0: 0.9, 1: 0.9}, {0: 0.0, 1: 1.0}, np.ones((5, 2)) / 2])
def test_impossible_known_probabilities_are_refused(chances):
    with pytest.raises(perso.InputError, match="propensity"):
        scores_of(draw("no effect", 100, 0), propensity=chances)


def test_the_first_boosted_stump_equals_a_plain_one():
    rng = np.random.default_rng(0)
    bins = rng.integers(0, 32, (4, 500)).astype(np.uint8)
    target = (bins[2] > 11) + rng.normal(size=500) / 3
    splits, steps = boosting_kernel.boost(bins, target, 0 * target, False, 1, np.tile(np.arange(4), (2, 1)))

    def sides(column, cut):
        left = bins[column, :400] <= cut
        return [(target[:400][side].sum(), side.sum() + 5) for side in (left, ~left)]

    best = max(np.ndindex(4, 31), key=lambda split: sum(total**2 / size for total, size in sides(*split)))
    assert tuple(splits[0, 0]) == best == (2, 11)
    plain = np.array([0.15 * total / size for total, size in sides(*best)])
    assert boosting_kernel.add_up(bins, splits, steps) == pytest.approx(plain[(bins[2] > 11) * 1])
