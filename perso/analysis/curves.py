"""Survival or incidence over time under each treatment, adjusted as the headline is."""

from typing import NamedTuple

import numpy as np

from perso.answer.assessment import Assessment
from perso.answer.timing import incidence_under
from perso.cohort.cohort import Cohort

N_TICKS = 5


class Curve(NamedTuple):
    name: str
    times: np.ndarray
    incidence: np.ndarray
    at_risk: list[int]  # patients, not weighted, at even steps from the start to the horizon


def incidence_curves(cohort: Cohort, assessment: Assessment) -> list[Curve]:
    scores, overall = assessment.scores, assessment.overall
    timing, follow_up = scores.data.timing, cohort.study.follow_up
    if timing is None or follow_up is None or overall is None:
        return []
    times, curves = np.linspace(0, follow_up.horizon, timing.incidence.shape[1] + 1), []
    rows = overall.outcomes.rows
    for arm in (arm for arm in assessment.shown_arms if arm in overall.outcomes.arms):
        ends, _, entries = timing.history[rows[scores.nearness[rows, arm] > 0.5]].T
        ticks = np.linspace(0, follow_up.horizon, N_TICKS)
        counts = [int(((entries <= tick) & (tick <= ends)).sum()) for tick in ticks]
        # The adjustment can leave a slight dip, which no incidence has. Sorting keeps the area.
        incidence = np.sort(np.append(0, incidence_under(overall.outcomes, arm)))
        curves.append(Curve(scores.data.names[arm], times, incidence, counts))
    return curves
