"""Numbers that probably stand for a missing value."""

import pandas as pd

from perso.reading.frames import holds_numbers
from perso.reading.labels import label_of

_USUAL_CODES: list[float] = [
    sign * int(digit * length) for sign in (1, -1) for digit in "789" for length in range(2, 8)
]
_USUAL_CODES += [9, -9, -8, -1, 997, 998, 99.9, 999.9, 9998]


def suspected_codes(table: pd.DataFrame) -> dict[str, list[str]]:
    found = {name: _codes_in(values.dropna()) for name, values in table.items() if holds_numbers(values)}
    return {name: codes for name, codes in found.items() if codes}


def _codes_in(values: pd.Series) -> list[str]:
    is_usual = values.isin(_USUAL_CODES)
    rest = values[~is_usual]
    if rest.empty:
        return []
    low, high = float(rest.min()), float(rest.max())
    margin = max((high - low) / 3, 1)
    codes = [
        code
        for code in sorted(values[is_usual].unique())
        if not low - margin <= code <= high + margin or (code < 0 <= low and high > 1)
    ]
    # Many zeros, far below the least of a measurement such as weight.
    positive = rest[rest > 0]
    if (
        low == 0
        and (rest == 0).sum() >= 5
        and positive.nunique() > 20
        and positive.min() > positive.median() / 4
        and positive.min() > 2  # in a count, 0 is as real as 1
    ):
        codes.append(0)
    return [label_of(code) for code in codes]
