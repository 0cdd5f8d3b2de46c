"""A rough forecast of how long an analysis will take, from a short trial of the exact search."""

import time
from dataclasses import replace

import numpy as np
from joblib import cpu_count

from perso.cohort.cohort import Cohort
from perso.learners.inputs import askable
from perso.learners.registry import METHODS, Settings
from perso.learners.tree_size import QUESTION_BUDGET, TUNING_CUTS, TUNING_QUESTION_BUDGET
from perso.search import criteria
from perso.search.candidates import find_candidates, most_telling_columns
from perso.search.exact import ExactSearch

_TRIAL_ROOTS = 24
# In units of a search on all rows: the guideline itself, and five folds.
_SEARCHES, _TUNING_SEARCHES = 5, 45


def expected_search_seconds(cohort: Cohort, settings: Settings) -> float:
    """The searches alone: fitting the adjustment models comes on top."""
    parameters = METHODS[settings.method].learner(cohort.roles, settings).get_params()
    if "n_cuts" not in parameters:
        return 0.0
    data, depth = replace(cohort, doses=None).observations(), parameters["max_depth"]
    encoding, rows = askable(data, cohort.roles.adjust_only), np.arange(len(data.arms))
    is_tuned = "max_leaves" in parameters
    criterion = criteria.impurity(
        data.loss, data.arms, parameters["min_samples_leaf"], "any" if is_tuned else "auto"
    )

    def one_search(n_cuts: int, budget: int | None) -> float:
        columns = most_telling_columns(encoding, n_cuts, criterion.stats, rows, budget) if budget else None
        search = ExactSearch(find_candidates(encoding, n_cuts, columns), criterion)
        roots = search.valid_questions(rows)
        trial = roots[len(roots) // 2 :][:_TRIAL_ROOTS]
        search.below(rows[:1], trial[:0])  # so that loading the kernels is not timed
        start = time.perf_counter()
        search.below(rows, trial)
        per_root = (time.perf_counter() - start) / max(len(trial), 1)
        # Each further level tries every question again, on both sides, where about half remain valid.
        return per_root * len(roots) ** min(depth - 2, 30) * (0.5 if depth > 3 else 1) / cpu_count()

    if is_tuned:
        is_guess = parameters["evidence"] == "best_guess" or parameters["n_leaves"]
        tuning = _TUNING_SEARCHES * one_search(TUNING_CUTS, TUNING_QUESTION_BUDGET) if is_guess else 0.0
        return tuning + _SEARCHES * one_search(parameters["n_cuts"], QUESTION_BUDGET)
    return min(_SEARCHES * one_search(parameters["n_cuts"], None), 6 * (settings.time_limit or np.inf))
