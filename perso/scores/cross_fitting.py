"""Cross-fitted outcome and propensity models, and the doubly robust scores made from them.

    score(row, arm) = predicted(row, arm) + [row got arm] * (loss - predicted(row, arm)) / chance(row, arm)

The mean score is right if either model is. Each row's models are fitted on the other folds, so that their errors do
not follow its own outcome (Chernozhukov et al. 2018). Predictions and chances are kept as (folds, rows, arms),
since tuning without a fold needs that fold's models on all the other rows.
"""

import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning

from perso.cohort.kinds.doses import Doses
from perso.cohort.kinds.outcomes import Mark
from perso.cohort.numeric import NumericDesign, centres_and_scales
from perso.cohort.observations import Observations
from perso.errors import InputError, check_choice
from perso.runtime import progress
from perso.runtime.parallel import run_all, without_library_threads
from perso.scores import boosting, linear
from perso.scores.dose_scores import dose_scores
from perso.scores.expected_value import ExpectedValue
from perso.scores.known import known_chances
from perso.scores.memory import recalled
from perso.scores.scores import Scores
from perso.scores.selection import Contest, as_weighted, choose
from perso.scores.support import Support, find_support

N_FOLDS = 5
RANDOMIZED = "randomized"
_SITE_SIZE = 30


def make_folds(
    arms: np.ndarray, seed: int, n_folds: int = N_FOLDS, groups: np.ndarray | None = None
) -> np.ndarray:
    """Random folds that share out each treatment's patients evenly, or whole groups if there are several."""
    if groups is not None and len(sizes := np.unique_counts(groups).counts) > 1:
        order = np.random.default_rng(seed).permutation(len(sizes))
        fold_of, totals = np.empty(len(sizes), dtype=np.int64), [0] * n_folds
        # Only a group too large to place late jumps the queue, so that the seed still matters.
        for group in order[np.argsort(sizes[order] < len(groups) / n_folds / 2, kind="stable")].tolist():
            fold_of[group] = fold = totals.index(min(totals))
            totals[fold] += sizes[group]
        return fold_of[np.unique_inverse(groups).inverse_indices]
    shuffled = np.random.default_rng(seed).permutation(len(arms))
    folds = np.empty(len(arms), dtype=np.int64)
    folds[shuffled[np.argsort(arms[shuffled], kind="stable")]] = np.arange(len(arms)) % n_folds
    return folds


def cross_fit(
    data: Observations,
    seed: int,
    n_jobs: int | None = None,
    outcome_model: Any = None,
    propensity: Any = None,
) -> Scores:
    scores = _scores(data, seed, n_jobs, outcome_model, propensity)
    side_effects = {
        name: _scores(_side_effect(data, name), seed, n_jobs, None, propensity) for name in data.side_effects
    }
    return replace(scores, side_effects=side_effects)


def _side_effect(data: Observations, name: str) -> Observations:
    """Where it is not recorded, the patients of the same arm for whom it is stand in."""
    values = data.side_effects[name]
    is_known, data = ~np.isnan(values), replace(data, timing=None)
    if is_known.all():
        return replace(data, loss=values, sign=1.0, mark=None)
    by_arm = pd.Series(values).groupby(data.arms)
    means = by_arm.transform("mean").fillna(np.nanmean(values)).to_numpy()
    known_shares = (by_arm.transform("count") / by_arm.transform("size")).to_numpy()
    filled = means + np.where(is_known, values - means, 0) / known_shares.clip(1e-9)
    is_event = np.isin(values[is_known], (0, 1)).all()
    mark = Mark("incidence", float(means.mean()), 1.0) if is_event else Mark("mean", 1.0, np.inf, -np.inf)
    return replace(data, loss=filled, sign=1.0, mark=mark)


def _scores(data: Observations, seed: int, n_jobs: int | None, outcome_model: Any, propensity: Any) -> Scores:
    fit = partial(_fitted, data, seed, n_jobs, outcome_model, propensity)
    return recalled(data, (seed, outcome_model, propensity), fit)


def _fitted(data: Observations, seed: int, n_jobs: int | None, outcome_model: Any, propensity: Any) -> Scores:
    if isinstance(propensity, str):
        check_choice("propensity, if it is a word,", propensity, [RANDOMIZED])
    if len(data.arms) < N_FOLDS:
        raise InputError(f"Too few rows to hold any out: {len(data.arms)}. Use a larger cohort.")
    folds = make_folds(data.arms, seed, groups=data.groups)
    fit = _of_doses if isinstance(data.kind, Doses) else _of_labels
    return fit(data, folds, seed, n_jobs, outcome_model, propensity)


def _of_doses(
    data: Observations, folds: np.ndarray, seed: int, n_jobs: int | None, outcome_model: Any, propensity: Any
) -> Scores:
    if outcome_model is not None or not isinstance(propensity, str | None):
        raise InputError(
            "A dose has its own models. Leave out outcome_model, and any propensity but 'randomized'."
        )
    with without_library_threads():
        return dose_scores(data, _matrix(data.arranged_frame, data), folds, propensity is not None, n_jobs)


def _of_labels(
    data: Observations, folds: np.ndarray, seed: int, n_jobs: int | None, outcome_model: Any, propensity: Any
) -> Scores:
    support = find_support(data)
    # The edge of a gap is a step that a smooth model of the treatment would blur.
    matrix = np.column_stack([_matrix(data.arranged_frame, data), *(gap.rows for gap in support.gaps)])
    centres, scales = centres_and_scales(matrix)
    scaled = boosting.Rows.of(np.ascontiguousarray((matrix - centres) / scales))

    def by_fold(predict_all: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        tasks = [
            partial(predict_all, as_weighted(np.flatnonzero(folds != fold), data.weights))
            for fold in range(folds.max() + 1)
        ]
        return np.array(run_all(tasks, n_jobs))

    def chosen(contest: Contest) -> tuple[np.ndarray, str]:
        with warnings.catch_warnings(), without_library_threads():
            # A candidate that stops early is judged on held-out rows like any other.
            warnings.simplefilter("ignore", ConvergenceWarning)
            models, name = choose(contest, folds, data.weights, seed, n_jobs)
            return np.array([model.predict(scaled) for model in models]), name

    with progress.stage(0, 0.65, "Modelling the outcome"):
        if outcome_model is None:
            offsets, unit, target = _as_event(data)
            predicted, outcome_name = chosen(_outcome_contest(scaled, data, target, seed))
            predicted = offsets + unit * predicted
        else:
            predicted, outcome_name = (
                by_fold(partial(_own_outcome, outcome_model, _matrix(data.frame, data), data)),
                "your own model",
            )

    floors = _floors(data.arms)
    with progress.stage(0.65, 1, "Modelling who got which treatment"):
        if propensity is None:
            chances, propensity_name = chosen(_treatment_contest(scaled, data, seed))
            chances = _within(chances, support, data.arms)
        elif isinstance(propensity, str):
            chances = np.broadcast_to(_shares(support, data), predicted.shape)
            propensity_name = "the randomized shares"
        elif hasattr(propensity, "fit"):
            chances, propensity_name = (
                by_fold(partial(_own_propensity, propensity, _matrix(data.frame, data), data)),
                "your own model",
            )
        else:
            chances = np.broadcast_to(known_chances(propensity, data), predicted.shape)
            floors, propensity_name = np.full(data.n_arms, 1e-9), "known probabilities"
    is_known = propensity is not None and not hasattr(propensity, "fit")
    return Scores(data, folds, predicted, chances, floors, outcome_name, propensity_name, support, is_known)


def _matrix(frame: pd.DataFrame, data: Observations) -> np.ndarray:
    return _with_site_habits(NumericDesign.learn(frame).matrix(frame), data)


def _within(chances: np.ndarray, support: Support, arms: np.ndarray) -> np.ndarray:
    """Inside a gap, a treatment is no likelier than it was seen to be."""
    for gap in support.gaps:
        own = chances[:, gap.rows, gap.arm]
        chances[:, gap.rows, gap.arm] = own.clip(max=max(np.mean(arms[gap.rows] == gap.arm), 1e-4))
    return chances / chances.sum(axis=2, keepdims=True) if support.gaps else chances


def _shares(support: Support, data: Observations) -> np.ndarray:
    """A trial's phases or strata may offer different arms, so each has its own shares."""
    weights = np.ones(len(data.arms)) if data.weights is None else data.weights
    given = pd.DataFrame(np.eye(data.n_arms)[data.arms] * weights[:, None])
    totals = given.groupby(support.is_supported @ 2 ** np.arange(data.n_arms)).transform("sum").to_numpy()
    return totals / totals.sum(axis=1, keepdims=True)


def _with_site_habits(matrix: np.ndarray, data: Observations) -> np.ndarray:
    """No model has seen a held-out site, so each learns of it how often its patients got each treatment."""
    if data.groups is None or len(data.groups) < _SITE_SIZE * len(np.unique(data.groups)):
        return matrix
    if (pd.Series(data.arms).groupby(data.groups).nunique() == 1).all():
        return matrix  # whole sites were treated alike, so they are compared with each other
    return np.hstack([matrix, data.kind.habits(data.coding, data.groups)])


def _floors(arms: np.ndarray) -> np.ndarray:
    """Caps the weights, ever more loosely as the cohort grows, and never near a treatment's overall share."""
    n_rows = len(arms)
    return np.minimum(5 / (np.sqrt(n_rows) * np.log(n_rows)), np.bincount(arms) / n_rows / 4)


def _as_event(data: Observations) -> tuple[np.ndarray, float, np.ndarray]:
    """The loss as offset + unit * target, with a 0/1 target if it is an event plus each treatment's cost."""
    offsets = np.array([data.loss[data.arms == arm].min() for arm in range(data.n_arms)])
    above = data.loss - offsets[data.arms]
    unit = float(above.max())
    if unit > 0 and np.allclose(above / unit, np.round(above / unit), rtol=0, atol=1e-9):
        # A treatment with a single outcome may have had only events.
        only_one = np.bincount(data.arms, above) == 0
        offsets -= unit * (only_one & (offsets > offsets.min() + unit / 2))
        return offsets, unit, np.round((data.loss - offsets[data.arms]) / unit)
    return np.zeros(data.n_arms), 1.0, data.loss


def _outcome_contest(scaled: boosting.Rows, data: Observations, target: np.ndarray, seed: int) -> Contest:
    arms, is_event = data.arms, np.isin(target, (0, 1)).all()

    def fit_linear(rows: np.ndarray) -> list[linear.Linear]:
        part = (scaled.matrix[rows], arms[rows], data.n_arms, target[rows])
        return linear.elastic_nets(*part) + (linear.event_logistics(*part) if is_event else [])

    def squared_error(predicted: np.ndarray, rows: np.ndarray) -> float:
        return float(((predicted[np.arange(len(rows)), arms[rows]] - target[rows]) ** 2).sum())

    return Contest(
        scaled,
        fit_linear,
        lambda base, rows: boosting.BoostedOutcome(base, scaled.take(rows), arms[rows], target[rows], seed),
        squared_error,
        lambda errors: -len(arms) / 2 * np.log(np.maximum(errors, 1e-300)),
    )


def _treatment_contest(scaled: boosting.Rows, data: Observations, seed: int) -> Contest:
    arms = data.arms

    def log_loss(chances: np.ndarray, rows: np.ndarray) -> float:
        return -float(np.log(np.maximum(chances[np.arange(len(rows)), arms[rows]], 1e-6)).sum())

    return Contest(
        scaled,
        lambda rows: linear.treatment_logistics(scaled.matrix[rows], arms[rows], data.n_arms),
        lambda base, rows: boosting.BoostedTreatment(base, scaled.take(rows), arms[rows], seed),
        log_loss,
        np.negative,
    )


def _own_outcome(estimator: Any, matrix: np.ndarray, data: Observations, train: np.ndarray) -> np.ndarray:
    columns = []
    for arm in range(data.n_arms):
        rows = own if len(own := train[data.arms[train] == arm]) else train
        columns.append(
            ExpectedValue(estimator).fit(matrix[rows], data.sign * data.loss[rows]).predict(matrix)
        )
    return data.sign * np.column_stack(columns)


def _own_propensity(estimator: Any, matrix: np.ndarray, data: Observations, train: np.ndarray) -> np.ndarray:
    fitted = clone(estimator).fit(matrix[train], data.arms[train])
    chances = np.zeros((len(matrix), data.n_arms))
    chances[:, fitted.classes_] = fitted.predict_proba(matrix)
    return chances
