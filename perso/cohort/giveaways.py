"""Covariates that nearly determine the treatment or the outcome, as those recorded afterwards do."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from perso.cohort.cohort import MIN_PATIENTS, Cohort, filtered, treatments_given
from perso.cohort.roles import Roles
from perso.reading.frames import holds_numbers

_MOST_EXPLAINED = 0.8
_N_BINS = 20
_SLIPS = 0.02
_MOST_ROWS = 50_000


def giveaways(cohort: Cohort, suspects: Collection[str] = ()) -> list[str]:
    """A warning for each covariate that gives something away. ``suspects`` are known to decide a treatment."""
    rows = np.random.default_rng(0).permutation(len(cohort.y))[:_MOST_ROWS]
    arms = pd.factorize(cohort.treatment)[0][rows]
    given, outcome = np.eye(arms.max() + 1)[arms].T, cohort.outcome.values[rows]
    given = given[given.sum(axis=1) >= np.sort(given.sum(axis=1))[-2] / 10]  # a rare arm is set aside anyway
    is_event = cohort.outcome.event is not None and not cohort.censored
    outcomes = [outcome, 1 - outcome] if is_event else [outcome]
    warnings = []
    for name, values in cohort.X.items():
        groups = _groups(values.iloc[rows])
        if any(_determines(groups, each, is_event) for each in outcomes):
            warnings.append(
                f"“{name}” nearly determines the outcome. If it was recorded after treatment, leave it out."
            )
        elif name in suspects or any(_determines(groups, each, True) for each in given):
            warnings.append(
                f"“{name}” nearly determines the treatment for some patients. If it was recorded after treatment, "
                "leave it out; if it guided the treatment, keep it."
            )
    return warnings


def needless_columns(table: pd.DataFrame, roles: Roles) -> dict[str, str]:
    """The covariates that the filters made constant, or that merely restate the treatment or the outcome; and why.

    One that guided the treatment or foretells the outcome, however well, is a confounder and is not among them.
    """
    special = [name for role, name in roles.special_columns if role != "grouping"]
    is_kept = filtered(table, roles.filters)[0] & table[special].notna().all(axis=1).to_numpy()
    rows = table[is_kept].iloc[:: 1 + len(table) // _MOST_ROWS]
    if len(rows) < MIN_PATIENTS:
        return {}
    outcomes = [rows[roles.outcome], *([rows[roles.follow_up.event_column]] if roles.follow_up else [])]
    treatment, found = treatments_given(rows, roles.treatment, roles.bands), {}
    for name in roles.covariates:
        values = rows[name]
        if table.loc[is_kept, name].nunique(dropna=False) == 1:
            found[name] = "the same for everyone analysed"
        elif (
            _follows_from(values, treatment)
            or _is_amount_of(values, treatment)
            or _copies(values, rows[roles.treatment])
        ):
            found[name] = "restates the treatment"
        elif roles.is_randomized and _is_fixed_in_an_arm(values, treatment):
            found[name] = "follows from the treatment"
        elif any(_restates(values, outcome) for outcome in outcomes):
            found[name] = "restates the outcome"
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


def _groups(values: pd.Series) -> np.ndarray:
    if holds_numbers(values) and values.nunique() > _N_BINS:
        values = (values.rank(method="min", pct=True) * _N_BINS).round()
    return pd.factorize(values, use_na_sentinel=False)[0]


def _determines(groups: np.ndarray, target: np.ndarray, is_event: bool) -> bool:
    """Whether the groups explain nearly all of the target, or rule an event out for a large group."""
    sizes, sums = np.bincount(groups), np.bincount(groups, target)
    if target.var() == 0 or len(sizes) > len(target) / 2:
        return False
    unexplained = ((target - (sums / sizes)[groups]) ** 2).sum() / (len(target) - len(sizes))
    expected = sizes * target.mean()
    ruled_out = (sizes > len(target) / 5) & (expected > 30) & (sums < expected / 50)
    return bool(1 - unexplained / target.var(ddof=1) > _MOST_EXPLAINED or (is_event and ruled_out.any()))
