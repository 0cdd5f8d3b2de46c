"""How long an analysis will take, from a short trial of each slow step on this cohort and this machine."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from perso.analysis.intake import intake_of
from perso.analysis.pipeline import learner_for
from perso.cohort.cohort import Cohort
from perso.cohort.observations import Observations
from perso.learners.best_guess import LEANINGS
from perso.learners.inputs import askable, scores_of
from perso.learners.problem import QUESTION_BUDGET, TUNING_CUTS, TUNING_QUESTION_BUDGET
from perso.learners.registry import Settings
from perso.learners.warm_up import warm_up_default
from perso.runtime.parallel import threads_for
from perso.scores.cross_fitting import N_FOLDS
from perso.search import criteria
from perso.search.candidates import find_candidates, most_telling_columns
from perso.search.exact import ExactSearch

LONG_WAIT_SECONDS = 40  # under a minute, since a forecast may be short
_FEWEST_CELLS = 1_500_000  # rows times columns times treatments, below which depth three is always quick
_TRIALS, _TRIAL_ROOTS, _TRIAL_ROWS = 4, 10, 8000
_FITS = N_FOLDS  # one on all the rows, and one on four fifths of them for each fold


def long_wait(cohort: Cohort, settings: Settings) -> float | None:
    """The seconds that it will take, if that is long. The default tree ends sooner if it finds nothing to ask."""
    if (settings.max_depth or 0) <= 3 and cohort.X.size * cohort.treatment.nunique() < _FEWEST_CELLS:
        return None
    return seconds if (seconds := expected_seconds(cohort, settings)) > LONG_WAIT_SECONDS else None


def expected_seconds(cohort: Cohort, settings: Settings) -> float:
    learner = learner_for(cohort, settings)
    warm_up_default()  # so that loading the kernels is not timed
    parameters, data = learner.get_params(), cohort.observations()
    is_adjusted = parameters.get("criterion") != "impurity"
    is_vetted = parameters.get("evidence") == "shown" and not parameters.get("n_leaves")
    n_fits = 1 if is_vetted else _FITS
    total = _adjusting(learner, data) * (n_fits if is_adjusted else 1)
    if "n_cuts" not in parameters:
        return total
    search = partial(_searching, intake_of(learner).data(data), parameters)
    if "max_leaves" not in parameters:
        return total + min(
            _FITS * search(parameters["n_cuts"], None), (N_FOLDS + 1) * (settings.time_limit or np.inf)
        )
    if parameters["evidence"] == "best_guess" or parameters["n_leaves"]:
        total += _FITS * len(LEANINGS) * (N_FOLDS - 1) * search(TUNING_CUTS, TUNING_QUESTION_BUDGET)
    return total + n_fits * search(parameters["n_cuts"], QUESTION_BUDGET)


def _timed(work: Callable[[], Any]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def _adjusting(learner: Any, data: Observations) -> float:
    rows, one_of_each = np.arange(len(data.arms)), np.unique(data.arms, return_index=True)[1]
    few = data.take(np.union1d(rows[:: 1 + len(rows) // _TRIAL_ROWS], one_of_each))
    # Training rows are capped, and a part of the time is the same at any size.
    return float(_timed(partial(scores_of, learner, few)) * (len(rows) / len(few.arms)) ** 0.8)


def _searching(data: Observations, parameters: dict[str, Any], n_cuts: int, budget: int | None) -> float:
    encoding, rows, depth = (
        askable(data, parameters["adjust_only"]),
        np.arange(len(data.arms)),
        parameters["max_depth"],
    )
    rng, least = np.random.default_rng(0), parameters["min_samples_leaf"]
    costs = rng.normal(size=(len(rows), data.n_arms))
    costs = costs[:, data.kind.searched_arms(costs)]
    if parameters.get("criterion") == "impurity":
        criterion = criteria.impurity(data.loss, data.arms, least, "auto")
    else:
        criterion = data.kind.criterion(costs, data.arms, least, parameters.get("leaf_rule", "any"))
    columns = most_telling_columns(encoding, n_cuts, costs, rows, budget) if budget else None
    search = ExactSearch(candidates := find_candidates(encoding, n_cuts, columns), criterion)
    if depth < 3 or not len(roots := search.valid_questions(rows)):
        return 0.0
    seconds = n_solved = 0.0
    for part in np.array_split(roots, min(_TRIALS, len(roots))):
        own = part[:_TRIAL_ROOTS]
        for side in [rows] if depth == 3 else candidates.divide(rng.choice(roots), rows):
            solve = partial(search.below, side, lone_sides=depth > 3)
            seconds += max(_timed(partial(solve, own)) - _timed(partial(solve, own[:0])), 0)
        n_solved += len(own)
    # Depth four solves each pair of questions once. Each further level tries every question again.
    n_roots = len(roots) ** min(depth - 2, 30) / (2 if depth > 3 else 1)
    return float(seconds / n_solved * n_roots / threads_for(None))
