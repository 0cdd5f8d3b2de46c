"""Columns that say that a row is not one patient like any other: a count, a weight, a time at risk, a site."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from perso.inference.thresholds import THRESHOLDS
from perso.reading.derived import parts_of
from perso.reading.frames import holds_numbers
from perso.study.doubts import Doubt, Gravity, Remedy, dismissal
from perso.study.signs import (
    BEYOND_CHANCE,
    PLACE,
    TIME,
    are_counts,
    chance_of_difference,
    is_named,
    numbers_of,
)
from perso.study.study import Study
from perso.study.summary import unsuitable_because

_COUNT = (
    r"^(n|nn|no|num|number|counts?|cnt|freq|frequency|total|tally|weights?|wt|"
    r"((n|no|num|number|count) (of )?)?(patients|pts|people|persons|subjects|cases|obs|records)( n| count)?|"
    r"(patient|cell|row) (count|n))$"
)
_WEIGHT = (
    r"(sampl\w*|survey|svy|design|person|post ?strat\w*|\bip|iptw|final|pop\w*|analysis|analytic|inclusion|"
    r"probability|expansion|raking|household|\bp|\bper|llcp|case control|selection) ?(weights?|wts?|wgts?|wght)\b|"
    r"^(wt|weight) ?(mec|int|saf|final|sampl|survey)|^(ipw|iptw|sw|pw|sampwt)$|inverse prob|(expansion|raising) factor"
)
_MAYBE_WEIGHT = r"^(w|wt|wts|wgt|wght|weights?)( \d)?$"
_EXPOSURE = (
    r"(person|patient|pt) ?(time|years?|yrs?|months?|weeks?|days?)|^(p ?years?|p ?yrs?|pys?|pyar|ptime|offset)$|"
    r"at ?risk|^exposure$|(exposure|observ\w*|follow ?up|followed|\bfu|\bobs|on study|in study|enrol\w*) ?"
    r"(time|years?|yrs?|months?|weeks?|days?|period|duration|length)|"
    r"(time|years?|yrs?|months?|weeks?|days?|length|duration) (of |in |on |under )?"
    r"(expos|observ|follow|fu\b|study)|^follow ?up$"
)
_MOST_LEVELS, _MOST_GRADES = 30, 3
FEWEST_SITES = 6  # to be taken for sites without a name that says so


def row_doubts(rows: pd.DataFrame, arms: np.ndarray, study: Study, free: Sequence[str]) -> Iterator[Doubt]:
    """``free`` are the columns that have no role yet."""
    numeric = [name for name in free if holds_numbers(rows[name]) and rows[name].nunique() > 1]
    count = None if study.count or study.sampling_weight else _count_column(rows, study, numeric)
    if count:
        yield _of_count(rows[count])
    elif not study.sampling_weight:
        weights = (name for name in numeric if _is_weight(rows[name], rows[study.outcome]))
        if weight := next(weights, None):
            yield _of_weight(weight)
    if not (study.exposure or study.follow_up or study.event) and _may_be_counted(rows[study.outcome]):
        times = (name for name in numeric if name != count and _is_exposure(rows, name, arms, study))
        if time := next(times, None):
            yield _of_exposure(rows[time], arms, study)
    if not count and (site := site_of_treatment(rows, arms, study, free)):
        yield _of_sites(rows[site])


def _count_column(rows: pd.DataFrame, study: Study, numeric: Sequence[str]) -> str | None:
    """In a table of counts no two rows describe the same kind of patient, as patients' own rows soon would."""
    if rows[study.outcome].nunique() > _MOST_LEVELS:
        return None
    candidates = [name for name in numeric if are_counts(rows[name]) and rows[name].max() > 1]
    sizes = rows.nunique(dropna=False)
    is_graded = sizes[study.outcome] <= _MOST_GRADES
    describing = [name for name in rows if sizes[name] <= _MOST_LEVELS and sizes[name] < len(rows)]
    measured = [name for name in rows if name not in describing and not unsuitable_because(name, rows[name])]
    for name in sorted(candidates, key=lambda each: (not is_named(each, _COUNT), -sizes[each])):
        kinds = [each for each in describing if each != name]
        if set(measured) - {name} or not kinds or unsuitable_because(name, rows[name]):
            continue
        alike = np.prod(
            [(rows[each].value_counts(normalize=True, dropna=False) ** 2).sum() for each in kinds]
        )
        chance_of_no_twins = np.exp(-alike * len(rows) * (len(rows) - 1) / 2)
        is_plain = is_named(name, _COUNT) and not is_named(name, _MAYBE_WEIGHT)
        if (is_plain or (is_graded and chance_of_no_twins < BEYOND_CHANCE)) and not rows.duplicated(
            kinds
        ).any():
            return name
    return next((name for name in candidates if is_named(name, r"^(freq|frequency|n patients)$")), None)


def _of_count(counts: pd.Series) -> Doubt:
    name = str(counts.name)
    return Doubt(
        "count",
        (name,),
        f"“{name}” seems to count the patients that each row stands for, {counts.sum():,.0f} in all. Each row was "
        "taken as one patient.",
        (
            Remedy(f"Count {name} patients for each row", ("--count", name), {"count": name}),
            dismissal(name, "Take each row as one patient"),
        ),
        Gravity.WITHHOLDS,
        f"each row seems to stand for “{name}” patients",
    )


def _is_weight(values: pd.Series, outcome: pd.Series) -> bool:
    if values.min() < 0 or is_named(values.name, r"body|birth|\bkg\b|\blbs?\b"):
        return False
    if is_named(values.name, _WEIGHT):
        return True
    # Every case, and one control in so many.
    by_outcome = (
        values.groupby(outcome, observed=True).agg(["min", "max"]) if outcome.nunique() == 2 else None
    )
    if by_outcome is not None and (by_outcome["min"] == by_outcome["max"]).all() and values.min() == 1:
        return bool(values.max() > 2)
    if not is_named(values.name, _MAYBE_WEIGHT):
        return False
    # No bodies are so unlike each other, or average exactly one.
    low, high = values.quantile([0.1, 0.9])
    return bool(abs(values.mean() - 1) < 0.001 or (high > 10 * low and (low == 1 or low > 1000)))


def _of_weight(name: str) -> Doubt:
    return Doubt(
        "sampling_weight",
        (name,),
        f"“{name}” seems to be a sampling weight. Without it, the figures describe the sample and not the patients "
        "from whom it was drawn.",
        (
            Remedy(f"Weight the rows by {name}", ("--sampling-weight", name), {"sampling_weight": name}),
            dismissal(name, "Take it as an ordinary column"),
        ),
        Gravity.WITHHOLDS,
        f"the rows are a weighted sample, and “{name}” was not used",
    )


def _may_be_counted(outcome: pd.Series) -> bool:
    return (
        are_counts(outcome)
        and outcome.nunique() > 2
        and not is_named(outcome.name, f"{TIME}|score|grade|scale")
    )


def _is_exposure(rows: pd.DataFrame, name: str, arms: np.ndarray, study: Study) -> bool:
    times, counts = numbers_of(rows[name]), numbers_of(rows[study.outcome])
    is_known = (times > 0) & ~np.isnan(counts)
    if is_known.mean() < 0.9:
        return False
    if is_named(name, _EXPOSURE):
        return True
    if not is_named(name, TIME) or is_named(name, r"\bage\b|since|educ|school") or counts[is_known].min() > 0:
        return False
    power, error = _power_of_time(counts[is_known], times[is_known], arms[is_known])
    return abs(power - 1) < 2 * error and power - 2 * error > 0.5


def _power_of_time(counts: np.ndarray, times: np.ndarray, arms: np.ndarray) -> tuple[float, float]:
    """By a quasi-Poisson regression within the arms, with its standard error. It is 1 for a time at risk."""
    arms, logs, power = np.unique_inverse(arms)[1], np.log(times / times.mean()), 1.0
    for _ in range(8):
        shares = np.exp(power * logs)
        shares /= np.bincount(arms, shares)[arms]
        expected = np.bincount(arms, counts)[arms] * shares
        centred = logs - np.bincount(arms, shares * logs)[arms]
        if (information := expected @ centred**2) <= 0:
            return 0.0, np.inf
        power = float(np.clip(power + (counts - expected) @ centred / information, -3, 3))
    return power, float(np.linalg.norm((counts - expected) * centred) / information)


def _of_exposure(times: pd.Series, arms: np.ndarray, study: Study) -> Doubt:
    name = str(times.name)
    differs = chance_of_difference(times, arms) < THRESHOLDS.shown
    return Doubt(
        "exposure",
        (name,),
        f"“{study.outcome}” seems to be counted over unequal times (“{name}”). Whoever was watched longer has more.",
        (
            Remedy(f"Compare rates per {name}", ("--exposure", name), {"exposure": name}),
            dismissal(name, "Take it as an ordinary column"),
        ),
        Gravity.WITHHOLDS if differs else Gravity.NOTE,
        f"the treatments' patients were watched for different times (“{name}”)",
    )


def site_of_treatment(rows: pd.DataFrame, arms: np.ndarray, study: Study, free: Sequence[str]) -> str | None:
    """A column of sites, within each of which everyone had the same treatment."""
    shares, found = np.bincount(arms) / len(arms), []
    units = pd.factorize(rows[study.group])[0] if study.group else np.arange(len(rows))
    is_first = ~pd.Series(units).duplicated().to_numpy() | (units < 0)
    for name in (name for name in free if not parts_of(rows, [name])):
        codes = pd.factorize(rows[name], sort=holds_numbers(rows[name]))[0][is_first]
        own = arms[is_first][codes >= 0]
        codes = np.unique_inverse(codes[codes >= 0])[1]
        sizes, is_place = np.bincount(codes), is_named(name, PLACE)
        if (
            len(codes) < 0.9 * is_first.sum()
            or not (3 if is_place else FEWEST_SITES) <= len(sizes) <= len(codes) / 3
        ):
            continue
        arm_of_site = np.zeros(len(sizes), dtype=int)
        arm_of_site[codes] = own
        chance = np.log((shares ** sizes[:, None]).sum(axis=1).clip(1e-300)).sum()
        if (arm_of_site[codes] != own).any() or chance > np.log(BEYOND_CHANCE / len(free)):
            continue
        # A treatment that goes by a cut of age, or a drug's own brands and doses, make no sites.
        is_cut = holds_numbers(rows[name]) and np.count_nonzero(np.diff(arm_of_site)) < len(shares)
        is_finer = is_named(name, r"dose|drug|regimen|agent|brand|treat|therap|procedure|product|\barm\b")
        if is_place or not (is_cut or is_finer or np.bincount(arm_of_site).min() < 2):
            found.append((is_place, len(sizes), name))
    return max(found)[-1] if found else None


def _of_sites(sites: pd.Series) -> Doubt:
    name = str(sites.name)
    return Doubt(
        "cluster",
        (name,),
        f"Everyone with the same “{name}” had the same treatment, so there are only {sites.nunique():,} independent "
        "comparisons. The intervals are too narrow.",
        (
            Remedy(
                f"Compare whole groups by {name}",
                ("--group", name),
                {"group": name, "is_group_the_patient": False},
            ),
            dismissal(name, "Take it as an ordinary column"),
        ),
        Gravity.WITHHOLDS,
        f"treatment went by “{name}”, and not patient by patient",
    )
