"""Numbers that probably stand for a missing value."""

import numpy as np
import pandas as pd

from perso.reading.labels import label_of

_USUAL = [sign * int(digit * length) for sign in (1, -1) for digit in "789" for length in range(2, 8)]
_USUAL_CODES = (*_USUAL, 9, -9, -8, -1, 997, 998, 99.9, 999.9, 9998)
# Runs that tell kinds of missing apart: refused, not asked, not applicable. One alone is more likely a real value.
_FAMILIES = [
    *(sign * np.arange(10**length - 9, 10**length) for sign in (1, -1) for length in range(2, 7)),
    *(sign * np.array([5, 6, 7, 8, 9]) * int("1" * length) for sign in (1, -1) for length in range(2, 6)),
    -np.arange(1, 10),
    np.array([7, 8, 9]),
]


def suspected_codes(values: pd.Series) -> list[str]:
    distinct, sizes = np.unique(values.dropna().to_numpy(dtype=float), return_counts=True)
    counts = pd.Series(sizes, distinct)
    if len(distinct) <= 2:
        return []
    whole = set(distinct[np.isin(distinct, np.concatenate(_FAMILIES))].tolist())
    families = [own for family in _FAMILIES if len(own := sorted(whole.intersection(family))) > 1]
    is_usual = np.isin(distinct, _USUAL_CODES)
    is_candidate = is_usual | np.isin(distinct, np.concatenate([[], *families]))
    # A candidate next to real values is real, and so is the next one along.
    while True:
        rest = distinct[~is_candidate]
        if not len(rest):
            return []
        margin = max((rest[-1] - rest[0]) / 3, 1)
        is_near = is_candidate & (distinct >= rest[0] - margin) & (distinct <= rest[-1] + margin)
        is_near &= ~((distinct < 0) & (rest[0] >= 0) & (rest[-1] > 1) & _is_apart(distinct, rest[0]))
        if not is_near.any():
            break
        is_candidate &= ~is_near
    codes = [
        code
        for code in distinct[is_candidate]
        if _is_plausible(code, counts, rest, is_usual[distinct == code][0])
    ]
    if _is_zero_a_gap(counts[~is_candidate]):
        codes.append(0)
    return list(map(label_of, codes))


def _is_apart(distinct: np.ndarray, least: float) -> bool:
    """Whether the negative values are no mere tail of the others."""
    negative = distinct[distinct < 0]
    return len(negative) == 1 or (len(negative) > 0 and least - negative[-1] > 2)


def _is_plausible(code: float, counts: pd.Series, rest: np.ndarray, is_usual: bool) -> bool:
    """In a long tail, or among counts, a value that occurs once is as likely to be real."""
    is_lone = counts[code] == 1 and (code > 0 or rest[0] < 0)
    return not is_lone or (
        is_usual and (str(int(code)).strip("-9") == "" and abs(code) > 2 * np.abs(rest).max())
    )


def _is_zero_a_gap(counts: pd.Series) -> bool:
    """Many zeros, far below the least of a measurement such as weight. In a count or an amount, 0 is real."""
    positive = counts[counts.index > 0]
    if counts.index[0] != 0 or not 5 <= counts.iloc[0] <= counts.sum() / 3 or len(positive) <= 20:
        return False
    median = positive.index[np.searchsorted(positive.cumsum(), positive.sum() / 2)]
    return bool(positive.index[0] > max(median / 4, 5 * np.median(np.diff(positive.index))))
