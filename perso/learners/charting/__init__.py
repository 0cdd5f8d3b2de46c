"""A points chart for the choice of a treatment, from a cohort's scores. Labels and doses have a file each."""

from dataclasses import replace
from typing import Any

import numpy as np

from perso.learners.chart_search import Size
from perso.learners.charting.doses import DoseCharting
from perso.learners.charting.labels import Charting, Scoring
from perso.learners.inputs import askable
from perso.learners.problem import Problem
from perso.scores.dose_scores import DoseScores
from perso.scores.restrictions import Restrictions
from perso.scores.scores import Scores

__all__ = ["Charting", "Scoring", "charting_of", "held_out_chart"]


def charting_of(problem: Problem, size: Size) -> Charting:
    if isinstance(problem.scores, DoseScores):
        return DoseCharting(problem, size, problem.scores.places)
    return Charting(problem, size)


def held_out_chart(model: Any, scores: Scores, otherwise: int) -> np.ndarray:
    """``held_out_advice`` of the usual chart, within the columns and the limits of another fitted learner."""
    data = scores.data
    encoding = askable(replace(data, frame=data.arranged_frame), model.adjust_only)
    restrictions = Restrictions.of(model.limits, data).within(scores.support.is_supported)
    problem = Problem(
        encoding, scores, restrictions.ranked_by(scores.net_scores), 0, model.min_samples_leaf, 0
    )
    return charting_of(problem, Size()).held_out_advice(np.zeros(data.n_arms), otherwise)
