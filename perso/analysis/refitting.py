"""How a learner does on patients that it never saw, found by fitting it again without each fold."""

from collections.abc import Callable, Sequence

import numpy as np
from sklearn.base import clone

from perso.answer.policy_value import PolicyValue
from perso.cohort.observations import Observations
from perso.learners.base import Learner
from perso.runtime import progress
from perso.runtime.parallel import without_library_threads
from perso.scores.cross_fitting import make_folds
from perso.scores.restrictions import Restrictions, capacity_of
from perso.scores.scores import Scores


def advice_of(model: Learner, data: Observations, rows: np.ndarray | slice = slice(None)) -> np.ndarray:
    """The arms that a fitted model gives to rows of ``data``."""
    return data.arms_of(model.prescribe(data.frame.iloc[rows]))


def cross_validate(learner: Learner, scores: Scores, share: float = 1.0) -> PolicyValue:
    """Refit the learner, tuning and all, without each fold of the scores, on a share of the other rows."""
    return cross_validate_each(lambda train: [clone(learner).fit_checked(train)], scores, share)[0]


@without_library_threads()
def cross_validate_each(
    fit_all: Callable[[Observations], Sequence[Learner]], scores: Scores, share: float = 1.0
) -> list[PolicyValue]:
    """A value for each of the models that ``fit_all`` returns."""
    data, n_folds, by_fold = scores.data, len(scores.predicted_by_fold), []
    for fold in range(n_folds):
        with progress.step(fold, n_folds, f"Testing on patients held back, part {fold + 1} of {n_folds}"):
            rows = np.flatnonzero(scores.folds != fold)
            # Smaller shares lie inside larger ones, and each has its part of every treatment.
            by_fold.append(fit_all(data.take(rows[make_folds(data.arms[rows], 0, round(1 / share)) == 0])))
    return [
        PolicyValue(
            scores, np.array([advice_of(rule, data) for rule in own]), allowed_to_all(own[0], data), own
        )
        for own in zip(*by_fold, strict=True)
    ]


def allowed_to_all(learner: Learner, data: Observations) -> np.ndarray:
    """The comparator keeps the learner's limits, and shares out a capacity by lottery."""
    allowed = Restrictions.of(getattr(learner, "limits", None), data).allowed
    if capacity := capacity_of(getattr(learner, "capacity", None), data):
        arm, share = capacity
        needs_it = allowed.sum(axis=1) == allowed[:, arm]
        tickets = np.where(allowed[:, arm], np.random.default_rng(0).random(len(allowed)) * ~needs_it, 2)
        allowed[:, arm] &= needs_it | (tickets.argsort().argsort() < share * len(allowed))
    return allowed
