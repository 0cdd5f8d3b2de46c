"""Outcomes and gains in a clinician's words."""

import math
from dataclasses import dataclass

import numpy as np

from perso.cohort.observations import Censored, Observations
from perso.evaluation.estimate import Estimate
from perso.guideline.figures import figure, figure_and_interval


def n_rarer(outcome: np.ndarray, is_event: bool, censored: Censored | None) -> float:
    """The patients with the rarer of two outcomes, or with the event that is timed."""
    if not censored:
        return min(outcome.sum(), (1 - outcome).sum()) if is_event else math.inf
    n_events = round(censored.event_share * len(outcome))
    return min(n_events, len(outcome) - n_events) if censored.measure == "event_free" else n_events


@dataclass(frozen=True)
class Units:
    name: str
    is_event: bool
    higher_is_better: bool
    n_rarer: float = math.inf

    @classmethod
    def of(cls, data: Observations, name: object) -> "Units":
        outcome = data.sign * data.loss
        is_event = bool(np.isin(outcome, (0, 1)).all())
        is_rate = data.censored.measure == "event_free" if data.censored else is_event
        return cls(str(name or "outcome"), is_rate, data.sign < 0, n_rarer(outcome, is_event, data.censored))

    @property
    def scale(self) -> float:
        return 100.0 if self.is_event else 1.0

    @property
    def axis(self) -> str:
        return f"{self.name}, per 100 patients" if self.is_event else f"Mean {self.name}"

    def parts(self, estimate: Estimate) -> tuple[str, str]:
        """The figure and its interval."""
        return figure_and_interval(estimate.estimate, estimate.low, estimate.high, self.is_event)

    def with_interval(self, estimate: Estimate) -> str:
        return "{} ({})".format(*self.parts(estimate))

    def amount(self, value: float) -> str:
        return figure(self.scale * value) + (" per 100 patients" if self.is_event else "")

    def change(self, gain: Estimate) -> str:
        """Such as "4.1 fewer with “died = Yes” per 100 patients (95% interval 1.0 to 7.2)"."""
        rises = (gain.estimate >= 0) == self.higher_is_better
        size = gain if gain.estimate >= 0 else Estimate(-gain.estimate, -gain.high, -gain.low)
        value, interval = self.parts(size)
        if self.is_event:
            change = f"{value} {'more' if rises else 'fewer'} with “{self.name}” per 100 patients"
        else:
            change = f"“{self.name}” {'higher' if rises else 'lower'} by {value} on average"
        return f"{change} (95% interval {interval})"
