"""A censored time to an event, as one number for each patient whose mean is the mean without censoring.

Follow-up is cut into steps. Let Q(k) be a patient's expected outcome given no event by step k, and G(k) their
chance of still being followed. Each step that is seen revises the expectation, and the revision is weighted
up for the similar patients who were lost before it:

    Y* = Q(0) + sum over the steps k that were seen of (what is known after k - Q(k - 1)) / G(k - 1)

With no censoring the sum telescopes to the outcome itself. The mean is right if the model of either Q or G is.
A competing event ends follow-up with the outcome known: the event will never happen. Each patient's relative risks
come from the other folds. The base rates come from all, so that without covariates this is Kaplan and Meier's
estimate exactly, or Aalen and Johansen's.

A patient who joined late is at risk only from then, and revises only the steps after it. G(k) is then scaled to the
share of the expected survivors who were in view at step k.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import minimize

from perso.cohort.kinds.outcomes import MARK, Mark
from perso.cohort.numeric import NumericDesign, centres_and_scales
from perso.cohort.observations import encode_treatments, numbers_per_row
from perso.cohort.order import content_folds
from perso.cohort.timing import Timing, attach
from perso.errors import InputError, check_choice
from perso.reading.columns import as_frame
from perso.reading.labels import label_of

MEASURES = ("restricted_mean", "event_free", "time_lost", "incidence")
_MOST_STEPS = 400
_BLOCK = 5000
_LEAST_FOLLOWED = 0.05
_RIDGE = 2.0
_CURVE_TIMES, _MOST_CURVE_CELLS = (10, 200), 5_000_000


class _Spells(NamedTuple):
    """The steps in which each patient is at risk, and what each stands for."""

    first: np.ndarray
    last: np.ndarray
    weights: np.ndarray
    n_steps: int

    def take(self, rows: np.ndarray) -> "_Spells":
        return _Spells(self.first[rows], self.last[rows], self.weights[rows], self.n_steps)

    def events(self, happened: np.ndarray) -> np.ndarray:
        return np.bincount(self.last[happened], self.weights[happened], self.n_steps)

    def at_risk(self, risks: np.ndarray | float) -> np.ndarray:
        def beyond(steps: np.ndarray) -> np.ndarray:
            return np.bincount(steps, risks * self.weights, self.n_steps + 1)[:0:-1].cumsum()[::-1]

        return np.maximum(beyond(self.last + 1) - beyond(self.first), 1e-300)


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
    fit with ``higher_is_better=True``. Pass the Series itself on: its ``attrs`` hold the times and events,
    for the hazard ratio and the search for who benefits, and a bare array does not.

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
    return censored_outcome(X, time, event, treatment, horizon, measure, competing, groups)


def censored_outcome(
    X: Any,
    time: Any,
    event: Any,
    treatment: Any,
    horizon: float,
    measure: str,
    competing: Any,
    groups: Any,
    entries: np.ndarray | None = None,
    weights: np.ndarray | None = None,
) -> pd.Series:
    """As ``time_to_event``, and for patients who entered late or stand for several."""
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
    entries = np.zeros(len(frame)) if entries is None else entries
    weights = np.ones(len(frame)) if weights is None else weights
    for arm, label in enumerate(labels):
        own = arms == arm
        if is_lost[own].any() and times[own].max() < horizon and is_lost[own][times[own].argmax()]:
            raise InputError(
                f"Nobody given “{label_of(label)}” was followed beyond {times[own].max():g}, so the horizon of "
                f"{horizon:g} is too late. Choose an earlier one."
            )
        history = (
            entries[own],
            times[own].clip(max=horizon),
            had_event[own],
            ((rivals == 1) & (times <= horizon))[own],
            is_lost[own],
        )
        outcome[own], incidence[own] = _transformed(
            (matrix[own] - centres) / scales, folds[own], weights[own], *history, grid, is_time
        )
    names = ("time without the event up to", "no event by", "time lost to the event up to", "the event by")
    whole = float(horizon) if is_time else 1.0
    values = whole - outcome if measure in ("time_lost", "incidence") else outcome
    series = pd.Series(values, frame.index, name=f"{names[MEASURES.index(measure)]} {horizon:g}")
    series.attrs[MARK] = Mark(measure, float(had_event.mean()), whole)
    seen = np.column_stack([times, events + 2 * rivals, np.where(entries > 0, entries, -np.inf)])
    attach(Timing(f"The event by {horizon:g}", float(horizon), seen, incidence), series)
    return series


def _transformed(
    matrix: np.ndarray,
    folds: np.ndarray,
    weights: np.ndarray,
    entries: np.ndarray,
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
    if not (is_lost.any() or entries.any()):
        return seen, had_event[:, None] & (times[:, None] <= grid)
    ends = np.unique(np.append(times, horizon))
    if len(ends) > _MOST_STEPS:
        ends = np.union1d(np.quantile(ends, np.linspace(0, 1, _MOST_STEPS), method="lower"), [horizon])
    steps, n_steps = np.searchsorted(ends, times), len(ends)
    # Within a step events come first. Those who reach the horizon are at risk in the last step, and stay.
    first_steps = np.where(entries > 0, np.searchsorted(ends, entries, side="right"), 0)
    spells = _Spells(first_steps, steps, weights, n_steps)
    event_rates, event_risks = _cox(matrix, folds, spells, had_event)
    rival_rates, rival_risks = _cox(matrix, folds, spells, had_rival)
    loss_rates, loss_risks = _cox(matrix, folds, spells._replace(last=steps - has_ended), is_lost)

    def chances(block: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """By step: of the event, of a competing one, and of still being followed."""
        hazards = np.minimum(np.outer(event_rates, event_risks[block]), 1)
        rivals = np.minimum(np.outer(rival_rates, rival_risks[block]), 1 - hazards)
        losses = np.minimum(np.outer(np.append(0, loss_rates[:-1]), loss_risks[block]), 1)
        return hazards, rivals, np.cumprod(1 - losses, axis=0).clip(_LEAST_FOLLOWED)

    blocks = np.array_split(np.arange(len(times)), 1 + len(times) // _BLOCK)
    in_view = np.ones(n_steps)
    if entries.any():
        survivors = sum(_still_followed(*chances(block)) @ weights[block] for block in blocks)
        in_view = (spells.at_risk(1.0) / np.maximum(survivors, 1e-12)).clip(1e-12)
    result, incidence = np.empty(len(times)), np.empty((len(times), len(grid)))
    step_numbers = np.arange(n_steps)[:, None]
    for block in blocks:
        hazards, rivals, followed = chances(block)
        expected = np.full((n_steps + 1, len(block)), spared)
        for step in reversed(range(n_steps)):
            ending = hazards[step] * ends[step] * is_time + rivals[step] * spared
            expected[step] = ending + (1 - hazards[step] - rivals[step]) * expected[step + 1]
        is_last = step_numbers == steps[block]
        is_seen = (first_steps[block] <= step_numbers) & (step_numbers <= steps[block])
        stands_for = is_seen / (followed * in_view[:, None])
        known = np.where(is_last & has_ended[block], seen[block], expected[1:])
        result[block] = expected[0] + ((known - expected[:-1]) * stands_for).sum(axis=0)
        surprises = is_last * had_event[block] - hazards, is_last * has_ended[block] - hazards - rivals
        by_step = _incidence(hazards, rivals, *surprises, stands_for)
        incidence[block] = by_step[np.searchsorted(ends, grid, side="right")].T
    return result, incidence


def _still_followed(hazards: np.ndarray, rivals: np.ndarray, followed: np.ndarray) -> np.ndarray:
    """The chance of being at risk in each step, for a patient who was there from the start."""
    surviving = np.cumprod(1 - hazards - rivals, axis=0)
    return np.vstack([np.ones(hazards.shape[1]), surviving[:-1]]) * followed


def _incidence(
    hazards: np.ndarray, rivals: np.ndarray, of_event: np.ndarray, of_ending: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    """Y* for the event by each step, from the start. ``of_event`` and ``of_ending`` are seen less expected."""
    incidence = np.zeros((len(hazards) + 1, hazards.shape[1]))
    spared = np.ones(hazards.shape[1])
    # Step by step, since a closed form divides by a chance of surviving that a model may put at zero.
    for step, hazard in enumerate(hazards):
        incidence[step + 1] = incidence[step] + spared * hazard + weights[step] * of_event[step]
        spared = spared * (1 - hazard - rivals[step]) - weights[step] * of_ending[step]
    return incidence


def _cox(
    matrix: np.ndarray, folds: np.ndarray, spells: _Spells, happened: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A ridge Cox model, with Breslow's ties: each step's base rate, and each patient's relative risk."""
    risks = np.ones(len(matrix))
    for fold in np.unique(folds) if happened.any() else ():
        rows = folds != fold if (folds != fold).any() else folds == fold
        slopes = _slopes(matrix[rows], spells.take(rows), happened[rows])
        risks[folds == fold] = np.exp((matrix[folds == fold] @ slopes).clip(-30, 30))
    return spells.events(happened) / spells.at_risk(risks), risks


def _slopes(matrix: np.ndarray, spells: _Spells, happened: np.ndarray) -> np.ndarray:
    counts, events = spells.events(happened), spells.weights * happened

    def objective(slopes: np.ndarray) -> tuple[float, np.ndarray]:
        logs = (matrix @ slopes).clip(-30, 30)
        risks = np.exp(logs)
        totals = spells.at_risk(risks)
        cumulative = np.append(0, np.cumsum(counts / totals))
        expected = (cumulative[spells.last + 1] - cumulative[spells.first]) * risks * spells.weights
        value = counts @ np.log(totals) - events @ logs + _RIDGE * slopes @ slopes
        return value, matrix.T @ (expected - events) + 2 * _RIDGE * slopes

    return minimize(objective, np.zeros(matrix.shape[1]), jac=True, method="L-BFGS-B").x
