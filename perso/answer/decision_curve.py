"""The net benefit of a guideline at each margin, beside treating all and none (Vickers, Kattan and Sargent 2007).

Net benefit is the gain over usual care for all, less the margin for each patient who is treated.
"""

from dataclasses import dataclass

import numpy as np

from perso.answer.assessment import Assessment
from perso.inference.bootstrap import less_luck

_N_MARGINS = 41


@dataclass(frozen=True, eq=False)
class DecisionCurve:
    """Treating none has a net benefit of zero. Side effects are charged throughout."""

    margins: np.ndarray
    of_guideline: np.ndarray
    of_treating_all: np.ndarray
    margin: float  # that was asked for
    drug: str
    usual_care: str


def decision_curve(assessment: Assessment) -> DecisionCurve | None:
    """None without usual care to set it against."""
    scores, overall, reference = assessment.scores, assessment.overall, assessment.scores.stakes.reference
    if overall is None or reference is None or reference not in overall.outcomes.arms:
        return None
    data, rows = scores.data, overall.outcomes.rows
    drug = next(arm for arm in overall.outcomes.arms if arm != reference)
    advice = data.arms_of(assessment.rule.prescribe(data.frame))[rows]
    losses = scores.net_scores[rows] - scores.stakes.margins(data.n_arms)
    gains = losses[:, [reference]] - np.column_stack([losses[np.arange(len(rows)), advice], losses[:, drug]])
    found = scores.sample.mean(gains, rows)
    of_guideline, of_all = less_luck(found, tuple(pick.luck for pick in assessment.picks)).estimates
    treated = np.average(advice != reference, weights=scores.sample.weights[rows])
    reach = max(
        2 * scores.stakes.margin,
        1.5 * of_guideline / treated if treated else 0,
        1.5 * abs(of_all),
        found.margins[1],
    )
    margins = np.linspace(0, reach, _N_MARGINS)
    return DecisionCurve(
        margins,
        of_guideline - treated * margins,
        of_all - margins,
        scores.stakes.margin,
        data.names[drug],
        data.names[reference],
    )
