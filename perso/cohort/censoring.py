"""A censored time to an event, as one number for each patient whose mean is the mean without censoring.

Follow-up is cut into steps. Let Q(k) be a patient's expected outcome given no event by step k, and G(k) their
chance of still being followed. Each step that is seen revises the expectation, and the revision is weighted
up for the similar patients who were lost before it:

    Y* = Q(0) + sum over the steps k that were seen of (what is known after k - Q(k - 1)) / G(k - 1)

With no censoring the sum telescopes to the outcome itself. The mean is right if the model of either Q or G is.
A competing event ends follow-up with the outcome known: the event will never happen. Each patient's relative risks
come from the other folds. The base rates come from all, so that without covariates this is Kaplan and Meier's
estimate exactly, or Aalen and Johansen's.
"""

from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import minimize

from perso.cohort.kinds.outcomes import MARK, Mark
from perso.cohort.numeric import NumericDesign, centres_and_scales
from perso.cohort.observations import encode_treatments, numbers_per_row
from perso.cohort.order import content_folds
from perso.errors import InputError, check_choice
from perso.reading.columns import as_frame
from perso.reading.labels import label_of

MEASURES = ("restricted_mean", "event_free", "time_lost", "incidence")
_MOST_STEPS = 400
_BLOCK = 5000
_LEAST_FOLLOWED = 0.05
_RIDGE = 2.0
_CURVE_TIMES, _MOST_CURVE_CELLS = (10, 200), 5_000_000


def time_to_event(
    X: Any,
    time: Any,
    event: Any,
    treatment: Any,
    horizon: float,
    measure: str = "restricted_mean",
    *,
    competing: Any = None,
    groups: Any = None,
) -> pd.Series:
    """An outcome ``y`` that allows for censoring, for any estimator's ``fit`` and for ``evaluate``.

    Single values can lie outside the outcome's range; their means are what counts. If the event is bad,
    fit with ``higher_is_better=True``. Pass the Series itself on: its ``attrs`` tell an evaluation how many
    events were seen, and a bare array does not.

    Parameters
    ----------
    X, treatment, groups
        As for ``fit``. Censoring may depend on both.
    time : array-like of shape (n_patients,)
        Until the event, or until follow-up ended.
    event : array-like of shape (n_patients,)
        True or 1 where the event was seen.
    horizon : float
        In the units of ``time``.
    measure : {"restricted_mean", "event_free", "time_lost", "incidence"}, default="restricted_mean"
        The time without the event up to the horizon, or being without it at the horizon. The last two are what
        those fall short by, so for a bad event they need ``higher_is_better=False``.
    competing : array-like of shape (n_patients,), optional
        True or 1 where follow-up ended with another event, after which this one cannot happen.
    """
    return outcome_and_incidence(X, time, event, treatment, horizon, measure, competing, groups)[0]


def outcome_and_incidence(
    X: Any, time: Any, event: Any, treatment: Any, horizon: float, measure: str, competing: Any, groups: Any
) -> tuple[pd.Series, np.ndarray]:
    """The outcome; and (rows, times), the same kind of number for the event by even steps up to the horizon."""
    check_choice("measure", measure, MEASURES)
    frame = as_frame(X)
    labels, arms = encode_treatments(treatment, frame)
    times, events = numbers_per_row("time", time, frame), numbers_per_row("event", event, frame)
    rivals = np.zeros(len(frame)) if competing is None else numbers_per_row("competing", competing, frame)
    if times.min() < 0:
        row = frame.index[(times < 0).argmax()]
        raise InputError(f"“{getattr(time, 'name', None) or 'time'}” is negative in row {row}. Correct it.")
    if not np.isin([events, rivals, events + rivals], (0, 1)).all():
        raise InputError(
            "Each event must be 1 (seen) or 0, and no row can have both it and a competing event."
        )
    if not isinstance(horizon, int | float | np.number) or not 0 < horizon < np.inf:
        raise InputError(f"The horizon must be a time above zero, not {horizon!r}.")
    had_event, is_lost = (events == 1) & (times <= horizon), (events + rivals == 0) & (times < horizon)
    if not had_event.any():
        raise InputError(
            f"Nobody had the event by {horizon:g}. Choose a later horizon, or check the event's label."
        )
    matrix = NumericDesign.learn(frame).matrix(frame)
    centres, scales = centres_and_scales(matrix)
    outcome, is_time = np.empty(len(frame)), measure in ("restricted_mean", "time_lost")
    folds = content_folds(frame, arms, times + events / 2, groups)
    n_times = int(np.clip(_MOST_CURVE_CELLS // len(frame), *_CURVE_TIMES))
    grid = np.linspace(0, horizon, n_times + 1)[1:]
    incidence = np.empty((len(frame), n_times), dtype=np.float32)
    for arm, label in enumerate(labels):
        own = arms == arm
        if is_lost[own].any() and times[own].max() < horizon and is_lost[own][times[own].argmax()]:
            raise InputError(
                f"Nobody given “{label_of(label)}” was followed beyond {times[own].max():g}, so the horizon of "
                f"{horizon:g} is too late. Choose an earlier one."
            )
        history = (
            times[own].clip(max=horizon),
            had_event[own],
            ((rivals == 1) & (times <= horizon))[own],
            is_lost[own],
        )
        outcome[own], incidence[own] = _transformed(
            (matrix[own] - centres) / scales, folds[own], *history, grid, is_time
        )
    names = ("time without the event up to", "no event by", "time lost to the event up to", "the event by")
    whole = float(horizon) if is_time else 1.0
    values = whole - outcome if measure in ("time_lost", "incidence") else outcome
    series = pd.Series(values, frame.index, name=f"{names[MEASURES.index(measure)]} {horizon:g}")
    series.attrs[MARK] = Mark(measure, float(had_event.mean()), whole)
    return series, incidence


def _transformed(
    matrix: np.ndarray,
    folds: np.ndarray,
    times: np.ndarray,
    had_event: np.ndarray,
    had_rival: np.ndarray,
    is_lost: np.ndarray,
    grid: np.ndarray,
    is_time: bool,
) -> tuple[np.ndarray, np.ndarray]:
    horizon = float(grid[-1])
    spared, has_ended = horizon if is_time else 1.0, had_event | had_rival
    seen = np.where(had_event, times * is_time, spared)
    if not is_lost.any():
        return seen, had_event[:, None] & (times[:, None] <= grid)
    ends = np.unique(np.append(times, horizon))
    if len(ends) > _MOST_STEPS:
        ends = np.union1d(np.quantile(ends, np.linspace(0, 1, _MOST_STEPS), method="lower"), [horizon])
    steps, n_steps = np.searchsorted(ends, times), len(ends)
    # Within a step events come first. Those who reach the horizon are at risk in the last step, and stay.
    event_rates, event_risks = _cox(matrix, folds, steps, had_event, n_steps)
    rival_rates, rival_risks = _cox(matrix, folds, steps, had_rival, n_steps)
    loss_rates, loss_risks = _cox(matrix, folds, steps - has_ended, is_lost, n_steps)
    result, incidence = np.empty(len(times)), np.empty((len(times), len(grid)))
    for block in np.array_split(np.arange(len(times)), 1 + len(times) // _BLOCK):
        hazards = np.minimum(np.outer(event_rates, event_risks[block]), 1)
        rivals = np.minimum(np.outer(rival_rates, rival_risks[block]), 1 - hazards)
        expected = np.full((n_steps + 1, len(block)), spared)
        for step in reversed(range(n_steps)):
            ending = hazards[step] * ends[step] * is_time + rivals[step] * spared
            expected[step] = ending + (1 - hazards[step] - rivals[step]) * expected[step + 1]
        losses = np.minimum(np.outer(np.append(0, loss_rates[:-1]), loss_risks[block]), 1)
        followed = np.cumprod(1 - losses, axis=0).clip(_LEAST_FOLLOWED)
        step_numbers = np.arange(n_steps)[:, None]
        known = np.where((step_numbers == steps[block]) & has_ended[block], seen[block], expected[1:])
        result[block] = expected[0] + (
            (known - expected[:-1]) / followed * (step_numbers <= steps[block])
        ).sum(axis=0)
        is_last = step_numbers == steps[block]
        surprises = is_last * had_event[block] - hazards, is_last * has_ended[block] - hazards - rivals
        by_step = _incidence(hazards, rivals, *surprises, (step_numbers <= steps[block]) / followed)
        incidence[block] = by_step[np.searchsorted(ends, grid, side="right")].T
    return result, incidence


def _incidence(
    hazards: np.ndarray, rivals: np.ndarray, of_event: np.ndarray, of_ending: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    """Y* for the event by each step, from the start. ``of_event`` and ``of_ending`` are seen less expected."""
    surviving = np.cumprod(1 - hazards - rivals, axis=0)
    expected = np.cumsum(np.vstack([np.ones(hazards.shape[1]), surviving[:-1]]) * hazards, axis=0)
    ended = weights * of_ending / surviving.clip(1e-8)
    revisions = np.cumsum(weights * of_event + ended * expected, axis=0) - expected * ended.cumsum(axis=0)
    return np.vstack([np.zeros(hazards.shape[1]), expected + revisions])


def _cox(
    matrix: np.ndarray, folds: np.ndarray, last_steps: np.ndarray, happened: np.ndarray, n_steps: int
) -> tuple[np.ndarray, np.ndarray]:
    """A ridge Cox model, with Breslow's ties: each step's base rate, and each patient's relative risk."""
    risks = np.ones(len(matrix))
    for fold in np.unique(folds) if happened.any() else ():
        rows = folds != fold if (folds != fold).any() else folds == fold
        slopes = _slopes(matrix[rows], last_steps[rows], happened[rows], n_steps)
        risks[folds == fold] = np.exp((matrix[folds == fold] @ slopes).clip(-30, 30))
    return np.bincount(last_steps[happened], minlength=n_steps) / _at_risk(risks, last_steps, n_steps), risks


def _at_risk(risks: np.ndarray, last_steps: np.ndarray, n_steps: int) -> np.ndarray:
    return np.maximum(np.bincount(last_steps + 1, risks, n_steps + 1)[:0:-1].cumsum()[::-1], 1e-300)


def _slopes(matrix: np.ndarray, last_steps: np.ndarray, happened: np.ndarray, n_steps: int) -> np.ndarray:
    counts = np.bincount(last_steps[happened], minlength=n_steps)

    def objective(slopes: np.ndarray) -> tuple[float, np.ndarray]:
        risks = np.exp((matrix @ slopes).clip(-30, 30))
        totals = _at_risk(risks, last_steps, n_steps)
        exposure = np.append(0, np.cumsum(counts / totals))[last_steps + 1] * risks
        value = counts @ np.log(totals) - np.log(risks[happened]).sum() + _RIDGE * slopes @ slopes
        return value, matrix.T @ (exposure - happened) + 2 * _RIDGE * slopes

    return minimize(objective, np.zeros(matrix.shape[1]), jac=True, method="L-BFGS-B").x
