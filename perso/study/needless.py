"""Columns that are no use as covariates: constants, and those that restate the treatment or the outcome."""

import numpy as np
import pandas as pd

from perso.reading.frames import holds_numbers
from perso.study.changes import end_of_change
from perso.study.rows import MIN_PATIENTS, filtered, treatments_given
from perso.study.study import Study
from perso.study.timing import says_before

RESTATES_OUTCOME = "restates the outcome"
_N_BINS = 20
_SLIPS = 0.02
_MOST_ROWS = 50_000


def needless_columns(table: pd.DataFrame, study: Study) -> dict[str, str]:
    """The covariates that the filters made constant, or that merely restate the treatment or the outcome; and why.

    One that guided the treatment or foretells the outcome, however well, is a confounder and is not among them.
    """
    special = [name for role, name in study.special_columns if role != "grouping"]
    is_kept = filtered(table, study.filters)[0] & table[special].notna().all(axis=1).to_numpy()
    rows = table[is_kept].iloc[:: 1 + len(table) // _MOST_ROWS]
    if len(rows) < MIN_PATIENTS:
        return {}
    # A disease that a patient had already may be written as an event at time zero. It is a confounder all the same.
    if (
        study.follow_up
        and holds_numbers(rows[study.outcome])
        and (rows[study.outcome] > 0).sum() >= MIN_PATIENTS
    ):
        rows = rows[rows[study.outcome] > 0]
    outcomes = [rows[study.outcome], *([rows[study.follow_up.event_column]] if study.follow_up else [])]
    treatment = treatments_given(rows, study.treatment, study.bands)
    found = {}
    for name in study.covariates:
        values = rows[name]
        if table.loc[is_kept, name].nunique(dropna=False) == 1:
            found[name] = "the same for everyone analysed"
        elif values.nunique(dropna=False) == 1:
            continue
        elif (
            _follows_from(values, treatment)
            or _is_amount_of(values, treatment)
            or _copies(values, rows[study.treatment])
        ):
            found[name] = "restates the treatment"
        elif study.is_randomized and _is_fixed_in_an_arm(values, treatment):
            found[name] = "follows from the treatment"
        elif not says_before(name) and any(_restates(values, outcome) for outcome in outcomes):
            found[name] = RESTATES_OUTCOME
    if later := end_of_change(rows, study.outcome, [name for name in study.covariates if name not in found]):
        found[later] = RESTATES_OUTCOME
    return found


def _follows_from(values: pd.Series, source: pd.Series) -> bool:
    """Whether knowing the source leaves next to none of the mistakes made in guessing the commonest value."""
    own, given = (
        pd.factorize(values, use_na_sentinel=False)[0],
        pd.factorize(source, use_na_sentinel=False)[0],
    )
    if max(own.max(), given.max()) >= min(_N_BINS, len(own) / 4):
        return False
    counts = np.zeros((given.max() + 1, own.max() + 1))
    np.add.at(counts, (given, own), 1)
    return bool(len(own) - counts.max(axis=1).sum() <= _SLIPS * (len(own) - counts.sum(axis=0).max()))


def _is_amount_of(values: pd.Series, treatment: pd.Series) -> bool:
    """Such as a dose or a start day: blank or zero in just the arms that had none."""
    is_nothing = values.isna() | (values == 0 if holds_numbers(values) else False)
    return bool(is_nothing.nunique() > 1 and _follows_from(is_nothing, treatment))


def _is_fixed_in_an_arm(values: pd.Series, treatment: pd.Series) -> bool:
    """One value in a whole arm, which most of the others lack: randomization cannot have come after it."""
    codes, arms = pd.factorize(values, use_na_sentinel=False)[0], pd.factorize(treatment)[0]
    if arms.max() != 1:  # a trial's phases may offer different arms
        return False
    sides = [(codes[arms == arm], codes[arms != arm]) for arm in (0, 1)]
    return any(
        len(own) >= MIN_PATIENTS and np.ptp(own) == 0 and np.mean(rest == own[0]) < 0.5 for own, rest in sides
    )


def _copies(values: pd.Series, other: pd.Series) -> bool:
    """The same measurement, in other units, or as a time that often ends with the other."""
    if (
        not (holds_numbers(values) and holds_numbers(other))
        or min(values.nunique(), other.nunique()) <= _N_BINS
    ):
        return False
    ends_with = (
        (values == other).mean() > 0.3
        and (values <= other).mean() > 0.99
        and other[values == other].nunique() > _N_BINS
    )
    return bool(ends_with or abs(values.corr(other, method="spearman")) > 0.999)


def _restates(values: pd.Series, outcome: pd.Series) -> bool:
    """A finer or a coarser form of the outcome."""
    return (
        _follows_from(values, outcome)
        or _follows_from(outcome, values)
        or _copies(values, outcome)
        or _is_cut_of(outcome, values)
        or _is_cut_of(values, outcome)
    )


def _is_cut_of(labels: pd.Series, numbers: pd.Series) -> bool:
    if labels.nunique() != 2 or not holds_numbers(numbers):
        return False
    is_known = (labels.notna() & numbers.notna()).to_numpy()
    codes = pd.factorize(labels[is_known])[0]
    distinct, ranks = np.unique_inverse(numbers[is_known].to_numpy(dtype=float))
    counts = np.bincount(2 * ranks + codes, minlength=2 * len(distinct)).reshape(-1, 2)
    if is_known.mean() < 0.9 or counts.sum(axis=0).min() < 5:
        return False
    below, totals = counts.cumsum(axis=0), counts.sum(axis=0)
    mistakes = np.minimum(below[:, 0] + totals[1] - below[:, 1], below[:, 1] + totals[0] - below[:, 0])
    return bool(mistakes.min() <= _SLIPS * totals.min())
