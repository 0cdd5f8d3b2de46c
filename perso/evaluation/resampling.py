"""The same kind of tree, learned again from random halves of the cohort."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from perso.cohort.observations import Observations
from perso.evaluation.policy_value import advice_of
from perso.learners.base import TreeLearner
from perso.runtime.parallel import run_all
from perso.scores.cross_fitting import make_folds

# Both halves of each division are used, so that their luck cancels for a leaf that both find.
N_DIVISIONS = 4


@dataclass(frozen=True, eq=False)
class Refit:
    """Each array covers the whole cohort."""

    was_used: np.ndarray
    leaves: np.ndarray
    advice: np.ndarray


def refit_on_halves(
    model: TreeLearner, data: Observations, seed: int, n_jobs: int | None = None
) -> list[Refit]:
    """An estimate from a random half varies about the whole's as much as the whole's does about the truth."""

    def refit(was_used: np.ndarray) -> Refit:
        fitted = model._with_choices_fixed().set_params(n_jobs=1)._fit(data.take(np.flatnonzero(was_used)))
        return Refit(was_used, fitted.guideline_.leaf_of(data.frame), advice_of(fitted, data))

    divisions = [make_folds(data.arms, seed + number, 2, data.groups) for number in range(N_DIVISIONS)]
    return run_all([partial(refit, folds == half) for folds in divisions for half in (0, 1)], n_jobs)


def agreement(refits: list[Refit], advice: np.ndarray) -> np.ndarray:
    """For each patient, the share of the refitted trees that give the same advice."""
    return np.mean([refit.advice == advice for refit in refits], axis=0)
