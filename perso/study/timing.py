"""Which columns were recorded after treatment, by their names, their dates, their order and their values.

That a column foretells the outcome, or the treatment, is no sign: so does every confounder.
"""

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from perso.inference.thresholds import THRESHOLDS
from perso.study.calendar import first_date
from perso.study.clocks import times_within_follow_up
from perso.study.signs import (
    SLIPS,
    chance_of_difference,
    days_of,
    holds_dates,
    is_named,
    looks_randomized,
    words_of,
)
from perso.study.study import Study

_BEFORE = (
    r"base ?line|^base\b|\bbl\b|\bpre\b|^pre ?(op|treat|rand|exist|morbid|test)|prior|^prev|previous|\bpast\b|history|"
    r"\bhx\b|hx$|\b(at|on) (entry|admission|diagnosis|enrol|randomi|presentation)|^admi(ssion|t)\b|initial|screening|"
    r"before|preceding|\blast (year|\d)|family|father|mother|parent|predict|expected|\brisk\b|prognos|"
    r"\b(day|week|month|visit|t|v) 0\b|^age\b(?! at (death|last|end|exit|event|follow))|^(sex|gender|race|ethnic\w*)$"
)
_SURELY_AFTER = (
    r"\bpost\b(?! ?(code|menop|grad))|^post ?(op|treat|test|rand)|\bafter\b|follow ?up|\bfu\b|^fu(time|stat)|"
    r"discharge|outcome|endpoint|death|dth|died|dead|deceased|mortality|\balive\b|^survived|\bcens|cnsr|censor|"
    r"length of (\w+ )?stay|\blos\b|\bstay\b|adverse|\bs?aes?\b|side effect|readmi|last (contact|seen|visit)|"
    r"\boff ?(trt|treat)|drop ?out|withdr[ae]w|discontinu|cross ?over|\bpod \d|^(pfs|os|dfs|rfs|efs)\b|"
    r"^(time|days|weeks|months|years) to (?!treat|diag|admi|present|rand|surg)"
)
_PERHAPS_AFTER = (
    r"\b\d+ ?(d|days?|w|wks?|weeks?|m|mo|mos|mths?|months?|y|yrs?|years?|min|h|hrs?|hours?)\b(?! \d)|"
    r"\b(day|week|wk|month|year|visit) [1-9]|complication|toxicit|\brespon(se|der|ded)\b|relapse|\brecur|progress|"
    r"remission|improve|recover|\bcured?\b|success|\bfinal\b|\bchange\b|\bdelta\b|adheren|complian|^bleed(ing)?$|"
    r"^v [1-9]\d* [a-z]|[a-z] v [1-9]$|^(event|status)$|\b(icu|hospital|ventilator) days"
)
_NO_STEM = {"x", "v", "q", "c", "f", "var", "col", "column", "item", "feature", "cov"}
_MOST_LEVELS = 20


class Timing(NamedTuple):
    after: dict[str, str]  # each such column, and why
    unsure: tuple[str, ...]  # on whichever side they were put


def says_before(name: str) -> bool:
    return is_named(name, _BEFORE)


def proposed_timing(
    rows: pd.DataFrame, arms: np.ndarray, study: Study, names: Sequence[str], outcomes: Collection[str]
) -> Timing:
    """Of the columns in ``names``. ``outcomes`` are others that are known to follow the treatment."""
    open_names = [name for name in names if not says_before(name)]
    sure = {name: "by its name" for name in open_names if is_named(name, _SURELY_AFTER)}
    sure |= _by_dates(rows, study, open_names)
    sure |= {
        name: "it is blank by the outcome" for name in open_names if _is_blank_by_outcome(rows, name, study)
    }
    sure |= dict.fromkeys(_blank_by_arm(rows, arms, open_names), "it is blank for one treatment")
    likely = {name: "by its name" for name in open_names if _is_named_later(name, study)}
    if (study.is_randomized or looks_randomized(rows[study.treatment])) and not study.group:
        likely |= dict.fromkeys(_unbalanced(rows, arms, open_names), "it differs between the randomized arms")
    if any(is_named(name, r"\bcens|cnsr") for name in rows):
        likely |= {
            name: "by its name" for name in open_names if is_named(name, r"^(time|days|weeks|months)$")
        }
    likely |= {name: "it includes the outcome" for name in open_names if _includes_event(rows, name, study)}
    same_time = _of_same_time(list(rows.columns), open_names, [study.outcome, *outcomes])
    likely |= dict.fromkeys(same_time, "its name has the outcome's time")
    within = times_within_follow_up(rows, study, open_names)
    likely |= dict.fromkeys(within, "it is a time within the follow-up")
    marks = _marks_blanks(rows, [name for name in open_names if name not in sure | likely], [*sure, *likely])
    likely |= dict.fromkeys(marks, "it says whether a later column was measured")
    evident = {*sure, *likely, *outcomes}
    by_order, between = _by_order(list(rows.columns), study, open_names, evident)
    after = dict.fromkeys(by_order, "by its place among the outcomes") | likely | sure
    unsure = {*after, *between} - set(sure)
    return Timing(
        {name: after[name] for name in names if name in after},
        tuple(name for name in names if name in unsure),
    )


def _is_named_later(name: str, study: Study) -> bool:
    """By its own words, or as the outcome's measurement at the same visit or a later one."""
    if is_named(name, _PERHAPS_AFTER):
        return True
    own, outcome = (re.fullmatch(r"(\D+) (\d+)", words_of(each)) for each in (name, study.outcome))
    if not (own and outcome) or own[1] in _NO_STEM:
        return False
    return own[1] == outcome[1] and int(own[2]) > int(outcome[2])


def _includes_event(rows: pd.DataFrame, name: str, study: Study) -> bool:
    """Such as "death or relapse": one value for everyone who had the event, which few others have.

    A trial needs no adjustment, so there it is enough that most others lack it.
    """
    events = rows[study.follow_up.event_column if study.follow_up else study.outcome]
    if events.nunique() != 2 or not 2 <= rows[name].nunique() <= _MOST_LEVELS:
        return False
    counts = pd.crosstab(events, rows[name]).to_numpy()
    if len(counts) != 2 or counts.sum(axis=1).min() < THRESHOLDS.fewest_for_precision:
        return False
    shares = counts / counts.sum(axis=1, keepdims=True)
    most_others = 0.5 if study.is_randomized else 0.1
    return bool(((shares.max(axis=0) > 0.999) & (shares.min(axis=0) < most_others)).any())


def _marks_blanks(rows: pd.DataFrame, names: Sequence[str], later: Collection[str]) -> list[str]:
    """Flags that say whether a later column was measured."""
    blanks = [blank for name in later if name in rows and 0 < (blank := rows[name].isna()).sum() < len(rows)]
    flags = [name for name in names if blanks and rows[name].nunique(dropna=False) == 2]
    is_first = {name: pd.factorize(rows[name], use_na_sentinel=False)[0] == 0 for name in flags}
    return [name for name in flags if any((is_first[name] == blank).nunique() == 1 for blank in blanks)]


def _of_same_time(columns: Sequence[str], names: Sequence[str], outcomes: Sequence[str]) -> list[str]:
    """Where "wt82" is an outcome and there is a "wt71", 82 is a time, and "price82" is as late."""
    parts = {name: re.fullmatch(r"(\D{2,}) (\d+)(?: (\d+))?", words_of(name)) for name in columns}
    stamped = {name: own for name, own in parts.items() if own and own[1] not in _NO_STEM}
    times = {
        late[2]
        for name, late in stamped.items()
        if name in outcomes
        and any(own[1] == late[1] and int(own[2]) < int(late[2]) for own in stamped.values())
    }
    return [name for name in names if name in stamped and times & set(stamped[name].groups()[1:])]


def _by_dates(rows: pd.DataFrame, study: Study, names: Sequence[str]) -> dict[str, str]:
    """A column such as "bleed" is as late as its own "bleed date"."""
    dated = [name for name in rows if is_named(name, r"\b(date|dt)\b") and holds_dates(rows[name])]
    start = first_date(rows, study, dated)
    if start is None or (first := days_of(rows[start], study.date_order)) is None:
        return {}
    found: dict[str, str] = {}
    for date in dated:
        stem = re.sub(r"\b(date|dt|of)\b", "", words_of(date)).strip()
        companions = [name for name in names if stem and re.match(rf"{re.escape(stem)}\b", words_of(name))]
        if companions and (days := days_of(rows[date], study.date_order)) is not None:
            gaps = (days - first)[~np.isnan(days - first)]
            if (gaps > 0).sum() > len(gaps) / 2:
                found |= dict.fromkeys(companions, f"“{date}” is later than “{start}”")
    return found


def _is_blank_by_outcome(rows: pd.DataFrame, name: str, study: Study) -> bool:
    """Such as a cause of death, which only those who died have."""
    status = rows[study.follow_up.event_column if study.follow_up else study.outcome]
    if not rows[name].hasnans or status.nunique() > 6:
        return False
    blanks = rows[name].isna().groupby(status, observed=True).agg(["mean", "size"])
    shares = blanks.loc[blanks["size"] >= 10, "mean"]
    return bool(shares.max() >= 1 - SLIPS and shares.min() < 0.5)


def _in_main_arms(arms: np.ndarray) -> np.ndarray:
    """A small arm may belong to one phase of a study, and differ for that reason."""
    sizes = np.bincount(arms)
    return (sizes >= np.sort(sizes)[-2:].min() / 2)[arms]


def _blank_by_arm(rows: pd.DataFrame, arms: np.ndarray, names: Sequence[str]) -> list[str]:
    """Such as how well a graft matched, which only those who had one can have."""
    is_main = _in_main_arms(arms)
    blanks = rows.loc[is_main, list(names)].isna().groupby(arms[is_main]).mean()
    is_large = np.bincount(arms)[blanks.index] >= 10
    return [name for name, own in blanks[is_large].items() if own.max() == 1 and own.min() < 0.5]


def _unbalanced(rows: pd.DataFrame, arms: np.ndarray, names: Sequence[str]) -> list[str]:
    is_main = _in_main_arms(arms)
    return [
        name
        for name in names
        if chance_of_difference(rows.loc[is_main, name], arms[is_main]) < THRESHOLDS.clear / len(names)
    ]


def _by_order(
    columns: list[str], study: Study, names: Sequence[str], evident: Collection[str]
) -> tuple[list[str], list[str]]:
    """In a file that runs from the patient to the treatment to the outcomes: those among the outcomes, and
    those that merely follow the treatment.
    """
    at = columns.index(study.treatment)
    tail = columns[at + 1 :]
    if study.outcome not in tail:
        return [], []
    known = [name for name in tail if name in evident or name == study.outcome]
    first = tail.index(known[0])
    is_mixed = sum(map(says_before, tail[first:])) > len(known) / 2
    if is_mixed or not any(map(says_before, columns[: at + first + 1])):
        return [], []
    between = [] if any(map(says_before, tail[:first])) else [name for name in tail[:first] if name in names]
    among = [name for name in tail[first:] if name in names]
    # One outcome is too little to show that all beyond it are outcomes: a column may have been added at the end.
    if len(set(known) - set(study.columns_with_roles)) < 2:
        return [], among
    return among, between
