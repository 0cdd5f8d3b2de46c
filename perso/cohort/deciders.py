"""One value, or one doubtful column, that decides the answer. Least squares is enough to notice either."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from perso.cohort.cohort import Cohort
from perso.cohort.numeric import NumericDesign
from perso.errors import quoted
from perso.inference.estimate import Estimate
from perso.inference.thresholds import THRESHOLDS
from perso.reading.frames import holds_numbers
from perso.reading.labels import label_of
from perso.study.doubts import Doubt, Gravity, Remedy, dismissal

_Z = THRESHOLDS.z_shown
_MOST_ROWS, _MOST_TERMS = 20_000, 400


class _Pair(NamedTuple):
    rows: np.ndarray
    is_first: np.ndarray
    names: tuple[str, str]


def _pairs(cohort: Cohort) -> Iterator[_Pair]:
    arms, labels = pd.factorize(cohort.treatment, sort=True)
    for first, other in cohort.treatment_kind.contrasted(arms):
        rows = np.flatnonzero((arms == first) | (arms == other))
        yield _Pair(rows, arms[rows] == first, (label_of(labels[first]), label_of(labels[other])))


def _difference(y: np.ndarray, is_first: np.ndarray, terms: np.ndarray, weights: np.ndarray) -> Estimate:
    """By Frisch, Waugh and Lovell's theorem, with White's standard error."""
    roots = np.sqrt(weights)[:, None]
    design, both = np.column_stack([np.ones(len(y)), terms]) * roots, np.column_stack([y, is_first]) * roots
    design /= np.linalg.norm(design, axis=0).clip(1e-12)
    slopes, _, rank, _ = np.linalg.lstsq(design.T @ design, design.T @ both, rcond=1e-10)
    outcome, given = (both - design @ slopes).T
    if given @ given < 1e-8 * len(y) or rank + 1 >= len(y):
        return Estimate(0.0, -np.inf, np.inf)
    effect = outcome @ given / (given @ given)
    error = np.linalg.norm(given * (outcome - effect * given)) / (given @ given)
    margin = _Z * error * np.sqrt(len(y) / (len(y) - rank - 1))
    return Estimate(effect, effect - margin, effect + margin)


def _side(found: Estimate) -> int:
    return int(found.low > 0) - int(found.high < 0)


def deciding_doubts(cohort: Cohort) -> Iterator[Doubt]:
    yield from _single_value(cohort)
    if cohort.study.unsure and not cohort.study.is_design_confirmed:
        for pair in _pairs(cohort):
            yield from _unsure_columns(cohort, pair)


def _single_value(cohort: Cohort) -> Iterator[Doubt]:
    """One that holds more of the variance than all the others together."""
    study, values = cohort.study, cohort.outcome.values
    if cohort.outcome.mark or cohort.outcome.event or study.outcome in study.dismissed:
        return
    squares = (values - values.mean()) ** 2
    at = int(squares.argmax())
    if squares[at] <= squares.sum() / 2 or len(np.unique(values)) <= 2:
        return
    arms = pd.factorize(cohort.treatment)[0]
    is_own, is_other = arms == arms[at], np.arange(len(values)) != at
    if is_own.sum() < 3:
        return
    everyone = np.ones(len(values))
    whole = _difference(values, is_own, np.empty((len(values), 0)), everyone)
    rest = _difference(values[is_other], is_own[is_other], np.empty((len(values) - 1, 0)), everyone[1:])
    row, lines = int(cohort.file_rows[at]), cohort.origin.lines
    where = f"row {row + 1:,}" if lines is None else f"row {row + 1:,} (line {lines[row]:,} of the file)"
    means = pd.Series(values[is_other]).groupby(cohort.treatment.to_numpy()[is_other]).mean()
    without = ", ".join(f"{_figure(mean)} with {label_of(label)}" for label, mean in means.items())
    remedies = [dismissal(study.outcome, "Keep it, as a true value")]
    is_as_written = not study.start_column and study.outcome in cohort.table
    if is_as_written and holds_numbers(cohort.table[study.outcome]):
        condition = f"{study.outcome} {'<' if values[at] > values.mean() else '>'} {label_of(values[at])}"
        remedies.insert(0, Remedy("Leave that row out", ("--where", condition), {"filters": (condition,)}))
    decides = _side(whole) != _side(rest)
    does = "decides the answer" if decides else "outweighs all the others"
    yield Doubt(
        "single_value",
        (study.outcome,),
        f"One value of “{study.outcome}”, in {where}, {does}. "
        f"Check it. Without it, the unadjusted means are {without}.",
        tuple(remedies),
        Gravity.WITHHOLDS if decides else Gravity.NOTE,
        f"one value of “{study.outcome}”, in {where}, decides the answer",
    )


def _figure(number: float) -> str:
    return f"{number:,.0f}" if abs(number) >= 100 else f"{number:.3g}"


def _unsure_columns(cohort: Cohort, pair: _Pair) -> Iterator[Doubt]:
    """A trial needs no adjustment, so nothing that it leaves out can mislead."""
    study = cohort.study
    kept = [name for name in study.unsure if name in study.covariates]
    left_out = [] if study.is_randomized else [name for name in study.unsure if name not in study.covariates]
    some = np.random.default_rng(0).permutation(len(pair.rows))[:_MOST_ROWS]
    rows, is_first = pair.rows[some], pair.is_first[some]
    weights = np.ones(len(rows)) if cohort.weights is None else cohort.weights[rows]
    table = cohort.table[[*study.covariates, *left_out]].iloc[rows]
    terms = {name: NumericDesign.learn(table[[name]]).matrix(table) for name in table}
    if sum(each.shape[1] for each in terms.values()) > _MOST_TERMS:
        terms = {name: own for name, own in terms.items() if own.shape[1] <= _MOST_TERMS / len(terms) + 2}

    def turned(names: Sequence[str]) -> Estimate:
        chosen = [own for name, own in terms.items() if (name in study.covariates) != (name in names)]
        return _difference(
            cohort.y[rows], is_first, np.column_stack([np.empty((len(rows), 0)), *chosen]), weights
        )

    usual = turned(())

    def changes(other: Estimate) -> bool:
        """It says something else, and has moved by more than a standard error."""
        is_far = abs(other.estimate - usual.estimate) > (usual.high - usual.low) / (2 * _Z)
        return is_far and _side(other) != _side(usual)

    for names in (kept, left_out):
        if not names or not changes(other := turned(names)):
            continue
        alone = {name: turned([name]) for name in names}
        chief = max(names, key=lambda name: abs(alone[name].estimate - usual.estimate))
        if changes(alone[chief]):
            yield _of_columns([chief], usual, alone[chief], pair, cohort)
        else:
            yield _of_columns(sorted(names, key=lambda name: name != chief), usual, other, pair, cohort)


def _of_columns(names: list[str], usual: Estimate, other: Estimate, pair: _Pair, cohort: Cohort) -> Doubt:
    is_kept, kind = names[0] in cohort.study.covariates, cohort.kind

    def shown(found: Estimate) -> str:
        estimate, low, high = (_figure(kind.scale * each) for each in (found.estimate, found.low, found.high))
        return f"{kind.amount(estimate)} ({low} to {high})"

    with_it, without = (usual, other) if is_kept else (other, usual)
    before = Remedy("Take it as known before treatment", ("--before", *names), {"before": tuple(names)})
    after = Remedy("Take it as recorded afterwards", ("--after", *names), {"excluded": tuple(names)})
    return Doubt(
        "timing",
        tuple(names),
        f"The answer turns on whether {quoted(names, 3)} came before the treatment; it was taken to come "
        f"{'before' if is_kept else 'after'}. “{cohort.outcome_name}” with {pair.names[0]}, less that with "
        f"{pair.names[1]}, is roughly {shown(with_it)} if it came before, and {shown(without)} if after.",
        (after, before) if is_kept else (before, after),
        Gravity.WITHHOLDS if _side(usual) * _side(other) < 0 else Gravity.SERIOUS,
        f"the answer turns on whether {quoted(names, 3)} came before the treatment",
    )
