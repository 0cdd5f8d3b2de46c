"""A time to an event in a reviewer's terms: the curves, the share with the event by the horizon, the hazard ratio.

The curves come from the same adjustment as the headline. Each patient has a value for the event by each time, and
the outcome model's prediction is carried over to it by its slope on the outcome. The slopes add up over time as the
values do, so the area of a curve is the adjusted restricted mean, and its end the adjusted share.
"""

from dataclasses import replace

import numpy as np

from perso.answer.outcomes import Outcomes, outcomes_of
from perso.cohort.kinds.outcomes import Mark
from perso.inference.estimate import Estimate
from perso.inference.hazards import log_hazard_ratio
from perso.scores.scores import Scores


def _slopes(scores: Scores, values: np.ndarray) -> np.ndarray:
    centred = scores.data.loss - scores.data.loss.mean()
    return np.asarray(centred @ values / (centred @ centred))


def incidence_under(outcomes: Outcomes, arm: int) -> np.ndarray:
    """At each of the cohort's even steps up to the horizon."""
    scores, rows = outcomes.scores, outcomes.rows
    assert scores.data.timing
    incidence = scores.data.timing.incidence
    weights = scores.weights[rows, arm] * scores.sample.weights[rows]
    weights = weights / weights.sum()
    adjustment = outcomes.losses.estimates[arm] - weights @ scores.data.loss[rows]
    return (weights @ incidence[rows] + _slopes(scores, incidence) * adjustment).clip(0, 1)


def by_horizon(outcomes: Outcomes) -> Outcomes:
    """The same comparison, of the share who had the event by the horizon."""
    scores = outcomes.scores
    assert scores.data.timing
    had_event = scores.data.timing.incidence[:, -1].astype(float)
    slope, share = float(_slopes(scores, had_event)), float(np.clip(had_event.mean(), 0, 1))
    data = replace(scores.data, loss=had_event, sign=1.0, mark=Mark("incidence", share, 1.0), timing=None)
    predicted = share + slope * (scores.predicted_by_fold - scores.data.loss.mean())
    stakes = replace(scores.stakes, margin=0.0, harms={})
    return outcomes_of(
        replace(scores, data=data, predicted_by_fold=predicted, stakes=stakes), outcomes.rows, outcomes.arms
    )


def hazard_ratio(outcomes: Outcomes, arm: int, other: int) -> Estimate | None:
    """Marginal, with the inverse chances as weights. Beside a competing event it is the cause-specific one."""
    scores, data = outcomes.scores, outcomes.scores.data
    if data.timing is None:
        return None
    rows = outcomes.rows[np.isin(data.arms[outcomes.rows], (arm, other))]
    rows = rows[~np.isnan(data.timing.history[rows, 0])]
    weights = scores.weights[rows, data.arms[rows]]
    found = log_hazard_ratio(scores.sample, rows, data.timing.history[rows], data.arms[rows] == arm, weights)
    if found is None or not np.isfinite(found.errors[0]):
        return None
    ends = found.estimate()
    return Estimate(*np.exp(np.clip([ends.estimate, ends.low, ends.high], -30, 30)).tolist())
