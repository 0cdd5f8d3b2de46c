"""The best guess: a size, and how far to lean on the outcome model, by cross-validation. It claims nothing."""

from functools import partial
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from perso.learners.problem import Problem
from perso.runtime.parallel import run_all
from perso.scores.scores import Scores

# docs/methods.md explains these. Gains are in standard deviations of the unexplained outcome.
LEANINGS = (0.9, 0.55)
_JUDGING_LEANING = 0.6
_GAIN_PER_LEAF = 0.0003
_WORTHWHILE_GAIN = 0.01
_CONVINCING_Z = 2.5


class Choice(NamedTuple):
    leaning: float  # the share of a cost that is the outcome model's prediction; the rest is doubly robust
    n_leaves: int


def held_out_trials(problem: Problem, max_leaves: int, n_jobs: int | None) -> np.ndarray:
    """``[leaning, leaves - 1, row]`` is the arm that a tree learned without the row gives it."""
    folds = problem.scores.folds
    trials = [(way, fold) for way in range(len(LEANINGS)) for fold in range(folds.max() + 1)]
    tasks = [partial(problem.held_out_advice, LEANINGS[way], fold, max_leaves) for way, fold in trials]
    advice = np.empty((len(LEANINGS), max_leaves, len(folds)), dtype=np.int8)
    for (way, fold), arms in zip(trials, run_all(tasks, n_jobs), strict=True):
        advice[way][:, folds == fold] = arms
    return advice


def simplest_good_choice(advice: np.ndarray, scores: Scores, n_leaves: int | None) -> Choice:
    """The size and leaning that did best in ``held_out_trials``."""
    rows = np.arange(advice.shape[-1])
    predicted = scores.net(attrgetter("predicted"))[rows, advice]
    corrections = scores.net_scores[rows, advice] - predicted
    noise = np.sqrt(scores.residual_variance)

    def gains(leaning: float) -> np.ndarray:
        losses = predicted + (1 - leaning) * corrections
        return (losses[:, :1] - losses) * scores.sample.weights

    unbiased = gains(0.0)
    is_convincing = unbiased.mean(axis=-1) > _CONVINCING_Z * unbiased.std(axis=-1) / np.sqrt(len(rows))
    is_eligible = is_convincing | (gains(LEANINGS[0]).mean(axis=-1) > _WORTHWHILE_GAIN * noise)
    if n_leaves is not None:
        is_eligible[:] = np.arange(advice.shape[1]) == n_leaves - 1
    if not is_eligible[:, 1:].any():
        # One treatment for all needs no model of who benefits, so the unbiased scores pick it.
        return Choice(0.0, 1)
    merit = gains(_JUDGING_LEANING).mean(axis=-1) - _GAIN_PER_LEAF * noise * np.arange(advice.shape[1])
    way, n_splits = np.unravel_index(np.where(is_eligible, merit, -np.inf).argmax(), merit.shape)
    return Choice(LEANINGS[way], int(n_splits) + 1)
