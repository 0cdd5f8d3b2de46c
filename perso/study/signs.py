"""What a column's name, and a glance at its values, suggest. No model is fitted here."""

import re
from contextlib import suppress

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from perso.errors import InputError
from perso.inference.thresholds import THRESHOLDS
from perso.reading.cells import looks_like_dates
from perso.reading.dates import DATE_ORDERS, days_between
from perso.reading.frames import holds_numbers
from perso.reading.labels import usual_event
from perso.study.events import distinct_labels, is_any_of
from perso.study.summary import unsuitable_because

BEYOND_CHANCE = THRESHOLDS.alarm  # the level at which a pattern in the table is taken for real
SLIPS = 0.02  # the share of rows that may break a pattern by errors of entry
DAYS_IN_YEAR = 365.25
_EPOCH = "1970-01-01"
_MOST_LEVELS = 12

TIME = r"time|\bdays?\b|days|\bweeks?\b|\bwks?\b|months?\b|\byears?\b|\byrs?\b|hours?\b|\bhrs?\b|duration"
BIRTH = r"birth|\bdob\b|\bborn\b|\bbdate\b"
PLACE = (
    r"clinic\b|clinics|\bsites?\b|hosp|cent(er|re)|\bward|practice|cluster|school|class(room)?\b|village|county|"
    r"district|communit|region|\bstate\b|country|\bcity\b|\btown\b|facility|nursing home|household|family|"
    r"doctor|physician|provider|surgeon|therapist|\bgp\b|\bunit\b|\bfirm\b|litter"
)
_DEATH = r"death|dth|died|dead|deceased|mortal|fatal|expire"
_ALIVE = r"alive|surviv|living"


def words_of(name: object) -> str:
    """ "preOp_BMI2" is "pre op bmi 2"."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Za-z])(?=\d)", " ", str(name))
    return re.sub(r"[\W_]+", " ", spaced).strip().lower()


def is_named(name: object, pattern: str) -> bool:
    return bool(re.search(pattern, words_of(name)))


def numbers_of(values: pd.Series) -> np.ndarray:
    return values.to_numpy(dtype=float, na_value=np.nan)


def holds_dates(values: pd.Series) -> bool:
    head = values.dropna().head(500)
    if not holds_numbers(head):
        return values.dtype.kind == "M" or looks_like_dates(head.astype("str"))
    return unsuitable_because(str(values.name), head) == "a date"


def days_of(values: pd.Series, order: str | None) -> np.ndarray | None:
    """Dates as a count of days, or None if some cannot be read. Numbers count days already."""
    if holds_numbers(values):
        return numbers_of(values)
    codes, distinct = pd.factorize(values)
    cells = pd.Series(distinct.astype("str"))
    for each in [order] if order else DATE_ORDERS:
        with suppress(InputError):
            days = days_between(pd.Series(_EPOCH, cells.index), cells, each)
            return np.append(numbers_of(days), np.nan)[codes]
    return None


def are_counts(values: pd.Series) -> bool:
    if not holds_numbers(values):
        return False
    recorded = numbers_of(values.dropna())
    return bool(len(recorded) and recorded.min() >= 0 and (recorded % 1 == 0).all())


def chance_of_difference(values: pd.Series, arms: np.ndarray) -> float:
    """The p-value for the arms' being alike: Kruskal and Wallis's for numbers, and Pearson's for labels and gaps."""
    if not holds_numbers(values) or values.nunique() <= 2:
        codes = pd.factorize(values, use_na_sentinel=False)[0]
        commonest_first = np.argsort(np.argsort(-np.bincount(codes), kind="stable"))
        return _pearson(commonest_first[codes].clip(max=_MOST_LEVELS), arms)
    is_known = values.notna().to_numpy()
    of_values = _kruskal_wallis(numbers_of(values[is_known].rank()), arms[is_known])
    return of_values if is_known.all() else min(1.0, 2 * of_values, 2 * _pearson(is_known * 1, arms))


def _kruskal_wallis(ranks: np.ndarray, arms: np.ndarray) -> float:
    arms = np.unique_inverse(arms)[1]
    if len(ranks) < 3 or arms.max() == 0 or ranks.var() == 0:
        return 1.0
    between = (np.bincount(arms, ranks - ranks.mean()) ** 2 / np.bincount(arms)).sum()
    return float(chdtrc(arms.max(), between / ranks.var(ddof=1)))


def _pearson(codes: np.ndarray, arms: np.ndarray) -> float:
    counts = np.zeros((codes.max() + 1, arms.max() + 1))
    np.add.at(counts, (codes, arms), 1)
    counts = counts[counts.any(axis=1)][:, counts.any(axis=0)]
    if min(counts.shape) < 2:
        return 1.0
    expected = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / counts.sum()
    freedom = (counts.shape[0] - 1) * (counts.shape[1] - 1)
    return float(chdtrc(freedom, ((counts - expected) ** 2 / expected).sum()))


def labels_of_death(values: pd.Series) -> list[str]:
    """Those that say that the patient died, by their own words or by the column's."""
    if not 2 <= values.nunique() <= 6:
        return []
    labels = distinct_labels(values)
    if (yes := usual_event(labels)) is None:
        dead = [each for each in labels if is_named(each, _DEATH) and not is_named(each, r"\b(no|not)\b")]
        is_coded = not dead and len(labels) == 2 and holds_numbers(values) and is_named(values.name, _DEATH)
        return labels[1:] if is_coded else dead
    if is_named(values.name, r"family|father|mother|parent|sibling|spouse|history|\bhx\b"):
        return []
    if is_named(values.name, _DEATH):
        return [yes]
    return [each for each in labels if each != yes] if is_named(values.name, _ALIVE) else []


def deaths_in(values: pd.Series) -> np.ndarray | None:
    labels = labels_of_death(values)
    return is_any_of(values, labels) if labels else None


def looks_randomized(given: pd.Series) -> bool:
    """By the column's name, or a placebo among the treatments."""
    labels = distinct_labels(given) if given.nunique() <= _MOST_LEVELS else []
    return is_named(given.name, r"random|allocat") or any(
        is_named(each, r"placebo|\bsham\b") for each in labels
    )
