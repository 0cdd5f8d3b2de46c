"""An outcome that is the change between two columns. Adjusting for both would leave nothing for a treatment to do."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from perso.reading.frames import holds_numbers
from perso.study.rows import MIN_PATIENTS
from perso.study.signs import words_of
from perso.study.timing import says_before

_MOST_ROWS = 300
_EXACT = 0.999  # a correlation that only rounding keeps from one


def end_of_change(rows: pd.DataFrame, outcome: str, names: Sequence[str]) -> str | None:
    """The later of two columns of which the outcome is the difference, the ratio or its logarithm."""
    if not holds_numbers(rows[outcome]) or rows[outcome].nunique() <= 2:
        return None
    some = rows.iloc[:: 1 + len(rows) // _MOST_ROWS]
    measured = [name for name in some if name in names and holds_numbers(some[name])]
    values = some[measured].to_numpy(dtype=float, na_value=np.nan)
    changes = some[outcome].to_numpy(dtype=float)
    for name, own in zip(measured, values.T, strict=True):
        with np.errstate(all="ignore"):
            ratios = values / own[:, None]
            forms = (values - own[:, None], ratios, np.log(ratios))
            closeness = np.max([_correlations(form, changes) for form in forms], axis=0)
        if closeness.max() > _EXACT:
            return _later(*sorted((name, measured[closeness.argmax()]), key=measured.index))
    return None


def _correlations(columns: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Without their signs, each on the rows that its column has."""
    is_known = np.isfinite(columns)
    counts = is_known.sum(axis=0)

    def centred(values: np.ndarray) -> np.ndarray:
        means = np.where(is_known, values, 0).sum(axis=0) / counts
        return np.where(is_known, values - means, 0)

    own, others = centred(columns), centred(other[:, None])
    found = (own * others).sum(axis=0) / np.sqrt((own**2).sum(axis=0) * (others**2).sum(axis=0))
    return np.where((counts >= MIN_PATIENTS) & np.isfinite(found), np.abs(found), 0.0)


def _later(first: str, second: str) -> str:
    """By their names if those tell, and otherwise by their order in the file."""
    if says_before(first) != says_before(second):
        return second if says_before(first) else first
    own, other = (re.findall(r"\d+", words_of(each)) for each in (first, second))
    return first if own and other and int(own[-1]) > int(other[-1]) else second
