"""Covariates that nearly determine the treatment or the outcome, as those recorded afterwards do."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from perso.cohort.cohort import Cohort
from perso.reading.frames import holds_numbers
from perso.study.doubts import Doubt, Remedy

_MOST_EXPLAINED = 0.8
_N_BINS = 20
_MOST_ROWS = 50_000


def giveaways(cohort: Cohort, suspects: Collection[str] = ()) -> list[Doubt]:
    """A doubt for each covariate that gives something away. ``suspects`` are known to decide a treatment."""
    rows = np.random.default_rng(0).permutation(len(cohort.y))[:_MOST_ROWS]
    arms = pd.factorize(cohort.treatment)[0][rows]
    given, outcome = np.eye(arms.max() + 1)[arms].T, cohort.outcome.values[rows]
    given = given[given.sum(axis=1) >= np.sort(given.sum(axis=1))[-2] / 10]  # a rare arm is set aside anyway
    is_event = cohort.outcome.event is not None and not cohort.kind.is_imputed
    outcomes = [outcome, 1 - outcome] if is_event else [outcome]
    doubts = []
    for name, values in cohort.X.items():
        groups = _groups(values.iloc[rows])
        if any(_determines(groups, each, is_event) for each in outcomes):
            text = (
                f"“{name}” nearly determines the outcome. If it was recorded after treatment, leave it out."
            )
        elif name in suspects or any(_determines(groups, each, True) for each in given):
            text = (
                f"“{name}” nearly determines the treatment for some patients. If it was recorded after treatment, "
                "leave it out; if it guided the treatment, keep it."
            )
        else:
            continue
        remedy = Remedy("Leave it out", ("--exclude", name), {"excluded": (name,)})
        doubts.append(Doubt("giveaway", (name,), text, (remedy,)))
    return doubts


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
