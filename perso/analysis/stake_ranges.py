"""How far a margin, or a side effect's weight, can sensibly go for a cohort."""

import math
from typing import NamedTuple

import numpy as np

from perso.cohort.cohort import Cohort
from perso.cohort.outcome import further_outcome


class Range(NamedTuple):
    most: float
    step: float


def _range_to(reach: float, chosen: float) -> Range:
    reach = max(reach, chosen) or 1.0
    step = 10.0 ** math.floor(math.log10(reach / 20))
    return Range(round(math.ceil(reach / step / 10) * step * 10, 12), step)


def margin_range(cohort: Cohort) -> Range:
    """On the scale on which the outcome is shown."""
    kind, mean = cohort.kind, float(np.average(cohort.y, weights=cohort.weights))
    reach = min(mean, 1 - mean) if kind.is_share else float(cohort.y.std())
    return _range_to(kind.scale * reach / 2, kind.scale * cohort.study.margin)


def weight_range(cohort: Cohort, name: str) -> Range:
    """Up to two of the outcome's events, or two of its standard deviations, for one of the side effect's."""
    values, _ = further_outcome(cohort.table[name], cohort.study.also[name])
    recorded = values[~np.isnan(values)]
    own = 1.0 if np.isin(recorded, (0, 1)).all() else float(recorded.std())
    outcome = 1.0 if cohort.kind.is_share else float(cohort.y.std())
    return _range_to(2 * outcome / own, cohort.study.harms.get(name, 0.0))
