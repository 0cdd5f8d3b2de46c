"""How large a difference between treatments must be to matter, or to be shown, and how large it may be."""

from itertools import combinations

import numpy as np

from perso.answer.outcomes import Outcomes
from perso.inference.bootstrap import errors_of, joint_critical
from perso.inference.influence import Influence
from perso.inference.thresholds import THRESHOLDS
from perso.scores.scores import Scores


def negligible(scores: Scores) -> float:
    """The user's margin; without one, a small part of the outcome's spread and of its risk."""
    if scores.stakes.margin:
        return scores.stakes.margin
    loss, weights = scores.data.loss, scores.sample.weights
    mean = np.average(loss, weights=weights)
    by_spread = THRESHOLDS.negligible_in_spreads * np.sqrt(np.average((loss - mean) ** 2, weights=weights))
    if not scores.data.outcome.is_share:
        return float(by_spread)
    return float(min(by_spread, THRESHOLDS.negligible_share_of_risk * min(abs(mean), 1 - abs(mean))))


def critical_for_any_two(outcomes: Outcomes) -> float:
    """Tukey's allowance for comparing every two arms, from the bootstrap."""
    if len(outcomes.arms) == 2:
        return THRESHOLDS.z_shown
    arms = outcomes.net[list(outcomes.arms)]
    noise, covariance = errors_of(arms) * arms.errors, arms.values.T @ arms.values
    firsts, seconds = np.transpose(list(combinations(range(len(outcomes.arms)), 2)))
    variances = covariance[firsts, firsts] + covariance[seconds, seconds] - 2 * covariance[firsts, seconds]
    return joint_critical((noise[:, firsts] - noise[:, seconds]) / np.sqrt(variances.clip(1e-300)))


def widest_of(leads: Influence, critical: float, is_counted: np.ndarray, outcomes: Outcomes) -> float:
    least, most = outcomes.scores.data.loss_range
    reaches = np.abs(leads.estimates) + leads.margins * critical / THRESHOLDS.z_shown
    return float(min(most - least, reaches[is_counted].max(initial=0.0)))
