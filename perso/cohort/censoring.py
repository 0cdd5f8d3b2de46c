"""A censored time to an event, as one number for each patient whose mean is the mean without censoring.

Follow-up is cut into steps. Let Q(k) be a patient's expected outcome given no event by step k, and G(k) their
chance of still being followed. Each step that is seen revises the expectation, and the revision is weighted
up for the similar patients who were lost before it:

    Y* = Q(0) + sum over the steps k that were seen of (what is known after k - Q(k - 1)) / G(k - 1)

With no censoring the sum telescopes to the outcome itself. The mean is right if the model of either Q or G is.
"""

from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import minimize

from perso.cohort.columns import as_frame
from perso.cohort.numeric import NumericDesign, centres_and_scales
from perso.cohort.observations import CENSORED, Censored, encode_treatments, numbers_per_row
from perso.errors import InputError, check_choice
from perso.reading.labels import label_of

MEASURES = ("restricted_mean", "event_free")
_MOST_STEPS = 400
_BLOCK = 5000
_LEAST_FOLLOWED = 0.05
_RIDGE = 2.0


def time_to_event(
    X: Any, time: Any, event: Any, treatment: Any, horizon: float, measure: str = "restricted_mean"
) -> pd.Series:
    """An outcome ``y`` that allows for censoring, for any estimator's ``fit`` and for ``evaluate``.

    Single values can lie outside the outcome's range; their means are what counts. If the event is bad,
    fit with ``higher_is_better=True``. Pass the Series itself on: its ``attrs`` tell an evaluation how many
    events were seen, and a bare array does not.

    Parameters
    ----------
    X, treatment
        As for ``fit``. Censoring may depend on both.
    time : array-like of shape (n_patients,)
        Until the event, or until follow-up ended.
    event : array-like of shape (n_patients,)
        True or 1 where the event was seen.
    horizon : float
        In the units of ``time``.
    measure : {"restricted_mean", "event_free"}, default="restricted_mean"
        The time without the event up to the horizon, or being without it at the horizon.
    """
    check_choice("measure", measure, MEASURES)
    frame = as_frame(X)
    labels, arms = encode_treatments(treatment, frame)
    times, events = numbers_per_row("time", time, frame), numbers_per_row("event", event, frame)
    if times.min() < 0 or not np.isin(events, (0, 1)).all():
        raise InputError("Times cannot be negative, and each event must be 1 (seen) or 0 (censored).")
    if not isinstance(horizon, int | float | np.number) or not 0 < horizon < np.inf:
        raise InputError(f"The horizon must be a time above zero, not {horizon!r}.")
    had_event, is_lost = (events == 1) & (times <= horizon), (events == 0) & (times < horizon)
    if not had_event.any():
        raise InputError(
            f"Nobody had the event by {horizon:g}. Choose a later horizon, or check the event's label."
        )
    matrix = NumericDesign.learn(frame).matrix(frame)
    centres, scales = centres_and_scales(matrix)
    outcome = np.empty(len(frame))
    for arm, label in enumerate(labels):
        own = arms == arm
        if is_lost[own].any() and times[own].max() < horizon and is_lost[own][times[own].argmax()]:
            raise InputError(
                f"Nobody given “{label_of(label)}” was followed beyond {times[own].max():g}, so the horizon of "
                f"{horizon:g} is too late. Choose an earlier one."
            )
        history = (times[own].clip(max=horizon), had_event[own], is_lost[own])
        outcome[own] = _transformed((matrix[own] - centres) / scales, *history, float(horizon), measure)
    name = f"{'time without the event up to' if measure == 'restricted_mean' else 'no event by'} {horizon:g}"
    series = pd.Series(outcome, frame.index, name=name)
    series.attrs[CENSORED] = Censored(
        measure, float(had_event.mean()), float(horizon) if measure == "restricted_mean" else 1.0
    )
    return series


def _transformed(
    matrix: np.ndarray,
    times: np.ndarray,
    had_event: np.ndarray,
    is_lost: np.ndarray,
    horizon: float,
    measure: str,
) -> np.ndarray:
    is_time = measure == "restricted_mean"
    seen = times if is_time else 1.0 - had_event
    if not is_lost.any():
        return seen
    ends = np.unique(np.append(times, horizon))
    if len(ends) > _MOST_STEPS:
        ends = np.union1d(np.quantile(ends, np.linspace(0, 1, _MOST_STEPS), method="lower"), [horizon])
    steps, n_steps = np.searchsorted(ends, times), len(ends)
    # Within a step events come first. Those who reach the horizon are at risk in the last step, and stay.
    event_rates, event_risks = _cox(matrix, steps, had_event, n_steps)
    loss_rates, loss_risks = _cox(matrix, steps - had_event, is_lost, n_steps)
    result = np.empty(len(times))
    for block in np.array_split(np.arange(len(times)), 1 + len(times) // _BLOCK):
        hazards = np.minimum(np.outer(event_rates, event_risks[block]), 1)
        expected = np.full((n_steps + 1, len(block)), horizon if is_time else 1.0)
        for step in reversed(range(n_steps)):
            expected[step] = hazards[step] * ends[step] * is_time + (1 - hazards[step]) * expected[step + 1]
        losses = np.minimum(np.outer(np.append(0, loss_rates[:-1]), loss_risks[block]), 1)
        followed = np.cumprod(1 - losses, axis=0).clip(_LEAST_FOLLOWED)
        step_numbers = np.arange(n_steps)[:, None]
        known = np.where((step_numbers == steps[block]) & had_event[block], seen[block], expected[1:])
        result[block] = expected[0] + (
            (known - expected[:-1]) / followed * (step_numbers <= steps[block])
        ).sum(axis=0)
    return result


def _cox(
    matrix: np.ndarray, last_steps: np.ndarray, happened: np.ndarray, n_steps: int
) -> tuple[np.ndarray, np.ndarray]:
    """A ridge Cox model, with Breslow's ties: each step's base rate, and each patient's relative risk."""
    counts = np.bincount(last_steps[happened], minlength=n_steps)

    def at_risk(slopes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        risks = np.exp((matrix @ slopes).clip(-30, 30))
        totals = np.bincount(last_steps + 1, risks, n_steps + 1)[:0:-1].cumsum()[::-1]
        return np.maximum(totals, 1e-300), risks

    def objective(slopes: np.ndarray) -> tuple[float, np.ndarray]:
        totals, risks = at_risk(slopes)
        exposure = np.append(0, np.cumsum(counts / totals))[last_steps + 1] * risks
        value = counts @ np.log(totals) - np.log(risks[happened]).sum() + _RIDGE * slopes @ slopes
        return value, matrix.T @ (exposure - happened) + 2 * _RIDGE * slopes

    totals, risks = at_risk(minimize(objective, np.zeros(matrix.shape[1]), jac=True, method="L-BFGS-B").x)
    return counts / totals, risks
