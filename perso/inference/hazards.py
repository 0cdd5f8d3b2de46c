"""The hazard ratio between two treatments."""

import numpy as np
from scipy.optimize import brentq

from perso.inference.influence import Influence, Sample

_FARTHEST = 10.0  # a log ratio beyond this is infinite for all purposes


def log_hazard_ratio(
    sample: Sample, rows: np.ndarray, history: np.ndarray, is_treated: np.ndarray, weights: np.ndarray
) -> Influence | None:
    """Cox's (1972) model with Breslow's ties, and Lin and Wei's (1989) influence values.

    ``history`` has each row's time, 1 if it ended in the event, and its time of entry. None if it is infinite.
    """
    times, has_event, entries = history[:, 0], history[:, 1] == 1, history[:, 2]
    weights = weights * sample.weights[rows]
    steps = np.unique(times[has_event])
    # A row is at risk at the steps from its first up to, but not including, its last.
    first, last = (np.searchsorted(steps, each, side="right") for each in (entries, times))

    def at_risk(values: np.ndarray) -> np.ndarray:
        changes = np.bincount(first, values, len(steps) + 1) - np.bincount(last, values, len(steps) + 1)
        return changes.cumsum()[:-1].clip(1e-300)

    def over_follow_up(by_step: np.ndarray) -> np.ndarray:
        totals = np.append(0, by_step.cumsum())
        return totals[last] - totals[first]

    events = np.bincount(last[has_event] - 1, weights[has_event], len(steps))
    treated, others = at_risk(weights * is_treated), at_risk(weights * ~is_treated)

    def treated_shares(log_ratio: float) -> np.ndarray:
        return treated / (treated + others * np.exp(-log_ratio))

    def score(log_ratio: float) -> float:
        return float(weights[has_event & is_treated].sum() - events @ treated_shares(log_ratio))

    if not score(-_FARTHEST) > 0 > score(_FARTHEST):
        return None
    log_ratio = brentq(score, -_FARTHEST, _FARTHEST)
    shares, hazards = treated_shares(log_ratio), events / (treated * np.exp(log_ratio) + others)
    seen = has_event * (is_treated - shares[np.maximum(last - 1, 0)])
    expected = is_treated * over_follow_up(hazards) - over_follow_up(hazards * shares)
    residuals = weights * (seen - np.exp(log_ratio * is_treated) * expected)
    information = events @ (shares * (1 - shares))
    return sample.summed(np.array([log_ratio]), residuals[:, None] / information, rows)
