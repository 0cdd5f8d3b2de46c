"""Choosing among candidate models by how well they predict held-out folds."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import softmax

from perso.runtime import progress
from perso.runtime.parallel import run_all
from perso.scores.boosting import MIN_ROWS, Model, Rows

_LEAST_WEIGHT = 0.02
# More rows than this cost time and memory, and barely improve models of this size.
_MOST_TRAINING_ROWS = 50_000


@dataclass(frozen=True, eq=False)
class Average:
    models: Sequence[Model]
    weights: np.ndarray

    def predict(self, rows: Rows) -> np.ndarray:
        parts = zip(self.models, self.weights, strict=True)
        return np.sum([weight * model.predict(rows) for model, weight in parts if weight], axis=0)


@dataclass(frozen=True, eq=False)
class Contest:
    """One thing to predict. The callables take row positions."""

    rows: Rows
    fit_linear: Callable[[np.ndarray], Sequence[Model]]
    fit_boosted: Callable[[Model, np.ndarray], Model]
    loss: Callable[[np.ndarray, np.ndarray], float]  # of predictions, summed over the rows
    log_likelihoods: Callable[[np.ndarray], np.ndarray]  # from total losses


def as_weighted(rows: np.ndarray, weights: np.ndarray | None) -> np.ndarray:
    """As many rows, each repeated in proportion to its weight, so that any model can learn from a weighted sample."""
    if weights is None:
        return rows
    ends = np.cumsum(weights[rows]) / weights[rows].mean()
    return np.repeat(rows, np.diff(np.round(ends), prepend=0).astype(np.int64))


def choose(
    contest: Contest, folds: np.ndarray, weights: np.ndarray | None, seed: int, n_jobs: int | None
) -> tuple[list[Model], str]:
    """A model for each fold, fitted on the other folds, and its description.

    Candidates that predict about equally well are averaged, which is steadier than taking the winner.
    """
    shuffled = np.random.default_rng(seed).permutation(len(folds))
    splits = [
        (
            as_weighted(shuffled[folds[shuffled] != fold][:_MOST_TRAINING_ROWS], weights),
            as_weighted(np.flatnonzero(folds == fold), weights),
        )
        for fold in range(folds.max() + 1)
    ]

    def losses(models: Sequence[Model], test: np.ndarray) -> list[float]:
        rows = contest.rows.take(test)
        return [contest.loss(model.predict(rows), test) for model in models]

    def linear(train: np.ndarray, test: np.ndarray) -> tuple[Sequence[Model], list[float]]:
        models = contest.fit_linear(train)
        return models, losses(models, test)

    def boosted(fold: int) -> tuple[Model, list[float]]:
        train, test = splits[fold]
        model = contest.fit_boosted(chosen[fold], train)
        return model, losses([chosen[fold], model], test)

    with progress.step(0, 2):
        fits = run_all([partial(linear, *split) for split in splits], n_jobs)
    shares = _weights(contest, [scored for _, scored in fits])
    chosen: list[Model] = [Average(models, shares) for models, _ in fits]
    if len(splits[0][0]) < MIN_ROWS:
        return chosen, "regularized linear models"

    # Boosting is the slow candidate, so it goes on only if it leads after two folds.
    with progress.stage(0.5, 0.7):
        trials = run_all([partial(boosted, fold) for fold in range(2)], n_jobs)
    if _weights(contest, [scored for _, scored in trials])[1] <= 0.5:
        return chosen, "regularized linear models"
    with progress.stage(0.7, 1):
        trials += run_all([partial(boosted, fold) for fold in range(2, len(splits))], n_jobs)
    shares = _weights(contest, [scored for _, scored in trials])
    averages: list[Model] = [
        Average([base, model], shares) for base, (model, _) in zip(chosen, trials, strict=True)
    ]
    return averages, "gradient boosting" if shares[1] > 0.5 else "regularized linear models"


def _weights(contest: Contest, losses_by_fold: list[list[float]]) -> np.ndarray:
    weights = softmax(contest.log_likelihoods(np.sum(losses_by_fold, axis=0)))
    weights[weights < _LEAST_WEIGHT * weights.max()] = 0
    return weights / weights.sum()
