"""Which kind of outcome some numbers are."""

from typing import Any, NamedTuple

import numpy as np

from perso.cohort.kinds.events import Event
from perso.cohort.kinds.numbers import Number
from perso.cohort.kinds.rates import Rate
from perso.cohort.kinds.times import Time

MARK = "perso censored"  # in the attrs of an outcome whose numbers do not show its kind
_BY_MEASURE: dict[str, type[Number]] = {
    "restricted_mean": Time,
    "time_lost": Time,
    "event_free": Event,
    "incidence": Event,
    "mean": Number,
    "rate": Rate,
}


class Mark(NamedTuple):
    """What an outcome that allows for censoring, or for lost patients, no longer shows."""

    measure: str
    event_share: float  # seen by the horizon; a share, because attrs also follow a part of the rows
    ceiling: float = np.inf  # of its mean
    floor: float = 0.0
    unit: str = ""  # of a time


def mark_of(y: Any) -> Mark | None:
    mark = getattr(y, "attrs", {}).get(MARK)
    return Mark(*mark) if mark else None


def outcome_kind(values: np.ndarray, mark: Mark | None) -> Number:
    if mark is None:
        return Event() if np.isin(values, (0, 1)).all() else Number(float(values.min()), float(values.max()))
    # The mark survives arithmetic on the outcome, which its mean then gives away.
    if not mark.floor <= values.mean() <= mark.ceiling:
        return Number(is_imputed=True, event_share=mark.event_share)
    return _BY_MEASURE[mark.measure](mark.floor, mark.ceiling, True, mark.event_share, mark.unit)


def net_of_costs(mark: Mark | None) -> Mark | None:
    """Costs move a mean out of its range."""
    return mark and Mark("mean", mark.event_share, np.inf, -np.inf, mark.unit)
