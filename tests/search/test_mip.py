import pulp
import pytest

import perso
from benchmarks.simulations import draw
from perso.cohort.encoding import encode
from perso.cohort.observations import observe
from perso.search import criteria, mip
from perso.search.candidates import find_candidates
from tests.plain import awkward_cohort

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")


def small(seed):
    X, y, given = awkward_cohort(seed, 24, n_arms=2)
    return X[["dose", "site"]].replace({"site": dict.fromkeys("def", "a")}).fillna({"site": "b"}), y, given


def fit(cohort, **parameters):
    return perso.OptimalPersonalizationTree(**{"max_depth": 2, "min_samples_leaf": 2} | parameters).fit(
        *cohort
    )


@pytest.mark.parametrize(
    ("seed", "parameters"),
    [
        *((seed, {}) for seed in range(4)),
        (4, {"leaf_rule": "any", "min_samples_leaf": 3}),
        (5, {"criterion": "doubly_robust", "higher_is_better": True}),
        (6, {"min_samples_leaf": 4}),  # a complete tree is impossible
        (7, {"max_depth": 1}),
    ],
)
def test_its_objective_equals_the_searchs(seed, parameters):
    cohort = small(seed)
    by_mip, by_search = (fit(cohort, solver=solver, n_cuts=1, **parameters) for solver in ("mip", "search"))
    assert by_mip.is_optimal_ and by_mip.objective_ == pytest.approx(by_search.objective_)


@pytest.mark.parametrize(("seed", "criterion"), [(0, "impurity"), (1, "impurity"), (2, "doubly_robust")])
def test_it_equals_the_search_under_a_clinical_limit(seed, criterion):
    X, _, given = cohort = small(seed)
    limit = perso.Limit(given[0], f"dose > {X['dose'].quantile(0.7)}")
    own = {"n_cuts": 2, "min_samples_leaf": 1, "limits": [limit], "criterion": criterion}
    by_mip, by_search = (fit(cohort, solver=solver, **own) for solver in ("mip", "search"))
    assert by_mip.is_optimal_ and by_mip.objective_ == pytest.approx(by_search.objective_)
    assert by_mip.objective_ < fit(cohort, max_depth=0, **own).objective_


def test_a_users_own_solver_is_used_and_left_unchanged():
    cohort, solver = small(0), pulp.PULP_CBC_CMD(msg=False)
    model = fit(cohort, solver=solver, n_cuts=1, time_limit=600)
    assert model.is_optimal_ and model.objective_ == pytest.approx(fit(cohort, n_cuts=1).objective_)
    assert solver.timeLimit is None
    assert not fit(cohort, solver=pulp.HiGHS(msg=False, gapRel=0.9), n_cuts=1).is_optimal_


@pytest.mark.parametrize("seconds", [0, 2])
def test_out_of_time_it_is_unproved_and_no_worse_than_the_greedy_tree(seconds):
    cohort = draw("helps a subgroup", 200, 0)
    data = (cohort.X.round(), cohort.y, cohort.treatment)
    model = fit(data, solver="mip", time_limit=seconds)
    greedy = perso.PersonalizationTree(max_depth=2, min_samples_leaf=2).fit(*data)
    assert not model.is_optimal_ and model.objective_ <= greedy.objective_ + 1e-12


def test_the_warm_start_satisfies_every_constraint():
    class Inspector(pulp.LpSolver):
        def available(self):
            return True

        def actualSolve(self, problem):
            verdicts.append(problem.valid(1e-9))
            return pulp.LpStatusNotSolved

    verdicts, data = [], observe(*awkward_cohort(3, 60), False)
    mip.solve(
        find_candidates(encode(data.frame), 4),
        criteria.impurity(data.loss, data.arms, 3, "every"),
        3,
        Inspector(),
        None,
    )
    assert verdicts == [True]


def test_a_model_too_large_is_refused_with_the_remedy():
    cohort = draw("no effect", 5000, 0)
    with pytest.raises(perso.InputError, match='solver="search"'):
        fit((cohort.X, cohort.y, cohort.treatment), solver="mip", max_depth=4)
    with pytest.raises(perso.InputError, match="solver must be"):
        fit(awkward_cohort(0), solver="gurobi")
