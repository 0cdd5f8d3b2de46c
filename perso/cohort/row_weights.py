"""Rows that are not one patient like any other: counts, sampling weights, and times at risk."""

import re

import numpy as np
import pandas as pd

from perso.cohort.kinds.outcomes import Mark
from perso.cohort.outcome import Outcome
from perso.cohort.selection import Selection
from perso.errors import InputError
from perso.reading.frames import holds_numbers
from perso.study.signs import are_counts, numbers_of, words_of
from perso.study.study import Study

_MOST_COUNTED = 5_000_000


def _amounts(values: pd.Series, role: str) -> np.ndarray:
    if not holds_numbers(values):
        raise InputError(f"“{values.name}” must hold numbers, to be the {role}.")
    amounts = numbers_of(values)
    if len(faulty := values[(amounts < 0) | np.isinf(amounts)]):
        raise InputError(
            f"“{values.name}” is {faulty.iloc[0]:g} in row {faulty.index[0] + 1:,}, which cannot be a "
            f"{role}. Correct it."
        )
    return amounts


def with_amounts(selection: Selection) -> Selection:
    """A row that stands for nobody, or was never at risk, tells nothing."""
    study = selection.study
    for name, role in ((study.sampling_weight, "sampling weight"), (study.exposure, "time at risk")):
        if name:
            is_positive = _amounts(selection.rows[name], role) > 0
            selection = selection.keeping(is_positive, f"Have a {role}", f"lack a {role}")
    if study.sampling_weight:
        selection = selection.noting(f"Rows are weighted by “{study.sampling_weight}”.")
    return selection


def counted(selection: Selection) -> Selection:
    """A row for each patient."""
    if (name := selection.study.count) is None:
        return selection
    selection = selection.having(name, "count")
    counts = _amounts(selection.rows[name], "count of patients")
    if (counts % 1).any():
        raise InputError(
            f"“{name}” must hold whole numbers of patients. For a weight, use --sampling-weight."
        )
    if counts.sum() > _MOST_COUNTED:
        raise InputError(f"“{name}” counts {counts.sum():,.0f} patients, and the most is {_MOST_COUNTED:,}.")
    rows = selection.rows.iloc[np.repeat(np.arange(len(counts)), counts.astype(np.int64))]
    return selection.regrouped(rows, f"Patients, as counted by {name}")


def weights_of(table: pd.DataFrame, study: Study) -> np.ndarray | None:
    """For the main outcome, with a mean of 1."""
    if not (names := [name for name in (study.sampling_weight, study.exposure) if name]):
        return None
    weights = np.prod([numbers_of(table[name]) for name in names], axis=0)
    return weights / weights.mean()


def rate_outcome(table: pd.DataFrame, study: Study) -> Outcome:
    counts = table[study.outcome]
    if not are_counts(counts):
        raise InputError(f"“{study.outcome}” must count events, in whole numbers, to be a rate (--exposure).")
    rates = numbers_of(counts) / numbers_of(table[study.exposure])
    unit = re.search("hour|day|week|month|year", words_of(study.exposure))
    name = f"{study.outcome} per {unit[0] if unit else f'unit of {study.exposure}'}"
    how_read = f"Each patient counts for their time at risk (“{study.exposure}”)."
    return Outcome(rates, name, how_read=how_read, mark=Mark("rate", float(counts.mean())))
