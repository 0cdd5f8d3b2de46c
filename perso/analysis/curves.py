"""Survival or incidence over time under each treatment, weighted for who got which."""

from typing import NamedTuple

import numpy as np

from perso.answer.assessment import Assessment
from perso.cohort.cohort import Cohort

N_TICKS = 5


class Curve(NamedTuple):
    name: str
    times: np.ndarray
    incidence: np.ndarray
    at_risk: list[int]  # patients, not weighted, at even steps from the start to the horizon


def incidence_curves(cohort: Cohort, assessment: Assessment) -> list[Curve]:
    """Aalen and Johansen's estimate with inverse chances as weights; with no competing event, Kaplan and Meier's."""
    history, follow_up, overall, scores = (
        cohort.outcome.history,
        cohort.study.follow_up,
        assessment.overall,
        assessment.scores,
    )
    if history is None or follow_up is None or overall is None:
        return []
    rows = overall.outcomes.rows
    times, statuses = history[scores.data.positions[rows]].T
    is_known, curves = ~np.isnan(times), []
    times, statuses, rows = times[is_known], statuses[is_known], rows[is_known]
    steps, place = np.unique_inverse(times)
    for arm in (arm for arm in assessment.shown_arms if arm in overall.outcomes.arms):
        weights, is_own = scores.weights[rows, arm], scores.nearness[rows, arm] > 0.5
        at_risk = np.bincount(place, weights)[::-1].cumsum()[::-1].clip(1e-300)
        event, ended = (
            np.bincount(place, weights * each) / at_risk for each in (statuses == 1, statuses > 0)
        )
        incidence, is_seen = (
            (np.append(1, np.cumprod(1 - ended)[:-1]) * event).cumsum(),
            steps <= follow_up.horizon,
        )
        counts = [int((times[is_own] >= tick).sum()) for tick in np.linspace(0, follow_up.horizon, N_TICKS)]
        ends = np.concatenate([[0], steps[is_seen], [follow_up.horizon]])
        values = np.append(0, incidence[is_seen])
        curves.append(Curve(scores.data.names[arm], ends, np.append(values, values[-1]), counts))
    return curves
