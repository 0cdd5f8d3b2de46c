"""Proportional hazards: the ratio between two treatments, and the base hazard that each patient lived through."""

import numpy as np
from scipy.optimize import brentq

from perso.inference.influence import Influence, Sample

_FARTHEST = 10.0  # a log ratio beyond this is infinite for all purposes


class RiskSets:
    """Who is at risk at each time of an event. ``history`` has each row's time, 1 for the event, and its entry."""

    def __init__(self, history: np.ndarray, weights: np.ndarray) -> None:
        times, entries = history[:, 0], history[:, 2]
        self.has_event = history[:, 1] == 1
        steps = np.unique(times[self.has_event])
        # A row is at risk at the steps from its first up to, but not including, its last.
        self.last = np.searchsorted(steps, times, side="right")
        self._first = np.minimum(np.searchsorted(steps, entries, side="right"), self.last)
        self._weights = weights
        self.events = np.bincount(self.last[self.has_event] - 1, weights[self.has_event], len(steps))

    def at_risk(self, values: np.ndarray) -> np.ndarray:
        """The weighted sum at each step."""
        weighted = self._weights * values
        size = len(self.events) + 1
        changes = np.bincount(self._first, weighted, size) - np.bincount(self.last, weighted, size)
        return changes.cumsum()[:-1].clip(1e-300)

    def over_follow_up(self, by_step: np.ndarray) -> np.ndarray:
        totals = np.append(0, by_step.cumsum())
        return totals[self.last] - totals[self._first]

    def base_hazards(self, risks: np.ndarray) -> np.ndarray:
        """Breslow's (1972) estimate over each row's follow-up, given each row's relative risk."""
        return self.over_follow_up(self.events / self.at_risk(risks))


def log_hazard_ratio(
    sample: Sample, rows: np.ndarray, history: np.ndarray, is_treated: np.ndarray, weights: np.ndarray
) -> Influence | None:
    """Cox's (1972) model with Breslow's ties, and Lin and Wei's (1989) influence values. None if it is infinite."""
    weights = weights * sample.weights[rows]
    sets = RiskSets(history, weights)
    has_event, events = sets.has_event, sets.events
    treated, others = sets.at_risk(is_treated), sets.at_risk(~is_treated)

    def treated_shares(log_ratio: float) -> np.ndarray:
        return treated / (treated + others * np.exp(-log_ratio))

    def score(log_ratio: float) -> float:
        return float(weights[has_event & is_treated].sum() - events @ treated_shares(log_ratio))

    if not score(-_FARTHEST) > 0 > score(_FARTHEST):
        return None
    log_ratio = brentq(score, -_FARTHEST, _FARTHEST)
    shares, hazards = treated_shares(log_ratio), events / (treated * np.exp(log_ratio) + others)
    seen = has_event * (is_treated - shares[np.maximum(sets.last - 1, 0)])
    expected = is_treated * sets.over_follow_up(hazards) - sets.over_follow_up(hazards * shares)
    residuals = weights * (seen - np.exp(log_ratio * is_treated) * expected)
    information = events @ (shares * (1 - shares))
    return sample.summed(np.array([log_ratio]), residuals[:, None] / information, rows)
