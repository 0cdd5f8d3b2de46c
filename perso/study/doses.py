"""A treatment that is a number: the doses that can be advised, and a few bands for methods that need arms."""

import math
import re
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from perso.errors import InputError
from perso.reading.frames import holds_numbers, rounded
from perso.study.bands import Bands

MAX_TREATMENTS = 20
MOST_DOSES = 60
_MOST_ROUND_DOSES = 28
_COMMON_SHARE, _COVERED_SHARE = (
    0.01,
    0.6,
)  # of patients: for one dose to be in common use, and for such doses in all
_UNTREATED_SHARE = 0.05
_DOSE_NAME = re.compile(r"dos(e|age|is)|(^|[^a-z])(mg|mcg|µg|ml|iu|units|gy)([^a-z]|$)", re.IGNORECASE)


@dataclass(frozen=True)
class Dosing:
    step: float | None = None
    values: tuple[float, ...] = ()  # the user's own list
    unit: str = ""
    cost: float = 0.0  # of one unit of dose, in the outcome's units

    def check(self) -> None:
        for each in self.values:
            if not (isinstance(each, Real) and math.isfinite(each)):
                raise InputError(
                    f"The doses that can be prescribed must be numbers, and “{each}” is not. Write them as 2.5, 5, 10."
                )


def doses_typed(text: str) -> tuple[Any, ...]:
    """A word that is no number stays as it is, for ``Dosing.check`` to refuse once there is a box to mend it in."""

    def dose(word: str) -> float | str:
        try:
            return float(word) if math.isfinite(float(word)) else word
        except ValueError:
            return word

    return tuple(map(dose, text.replace(";", " ").replace(", ", " ").split()))


def could_be_dose(values: pd.Series) -> bool:
    return holds_numbers(values) and values.nunique() > 2


def looks_like_dose(values: pd.Series, most_labels: int) -> bool:
    if not holds_numbers(values) or (n_values := values.nunique()) < 4:
        return False
    is_code = n_values == values.max() - values.min() + 1
    return bool(
        n_values > most_labels or _DOSE_NAME.search(str(values.name)) or (n_values > 5 and not is_code)
    )


def has_too_many_labels(treatment: Any) -> bool:
    """Whether these are numbers, and so many that they can only be a dose."""
    values = pd.Series(np.ravel(treatment)).infer_objects()
    return holds_numbers(values) and values.nunique() > MAX_TREATMENTS


def unit_in(name: object) -> str:
    """As in "Dose (mg/week)" or "dose_mg"."""
    found = re.search(r"[(\[]([^()\[\]]{1,14})[)\]]$|[_ ](mg|mcg|ml|mL|IU|Gy|units)$", str(name))
    return found[1] or found[2] if found else ""


def has_untreated(doses: np.ndarray) -> bool:
    """Zero is then a treatment of its own, and no mere small dose."""
    return bool(doses.min() == 0 and np.mean(doses == 0) >= _UNTREATED_SHARE)


def grid_of(doses: np.ndarray, dosing: Dosing) -> np.ndarray:
    """The doses that may be advised, rising. Whole numbers if they all are."""
    if len(np.unique(doses)) < 3:
        raise InputError(
            "A dose needs at least three different values. With two, they are simply two treatments."
        )
    given = doses[doses != 0] if has_untreated(doses) else doses
    low, high = np.quantile(given, [0.02, 0.98], method="nearest")
    if len(dosing.values):
        dosing.check()
        grid = np.array(dosing.values, dtype=float)
    else:
        grid = _in_common_use(given, low, high) if dosing.step is None else _stepped(low, high, dosing.step)
        grid = np.append(grid, [0.0] if has_untreated(doses) else [])
    grid = np.unique(grid)
    if len(grid) > MOST_DOSES:
        raise InputError(
            f"That makes {len(grid):,} doses to choose among; the most is {MOST_DOSES}. Use a larger step."
        )
    if ((grid >= doses.min()) & (grid <= doses.max())).sum() < 2:
        raise InputError(
            f"Fewer than two of the doses to choose among lie from {doses.min():g} to {doses.max():g}, as given."
        )
    return grid.astype(np.int64) if (grid % 1 == 0).all() else grid


def _stepped(low: float, high: float, step: float) -> np.ndarray:
    if not isinstance(step, Real) or not 0 < step < math.inf:
        raise InputError(f"The step between doses must be a number above zero, not {step!r}.")
    first, last = math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9)
    return rounded(np.arange(first, min(last, first + 10_000) + 1) * float(step), 12)


def _in_common_use(given: np.ndarray, low: float, high: float) -> np.ndarray:
    values, counts = np.unique_counts(given)
    commonest = np.argsort(-counts, kind="stable")[:_MOST_ROUND_DOSES]
    commonest = commonest[counts[commonest] >= max(5, _COMMON_SHARE * len(given))]
    if len(commonest) > 1 and counts[commonest].sum() >= _COVERED_SHARE * len(given):
        return values[commonest]
    if low == high:
        return values[np.argsort(-counts, kind="stable")[:_MOST_ROUND_DOSES]]
    unit = 10.0 ** math.floor(math.log10((high - low) / _MOST_ROUND_DOSES))
    steps = (unit * each for each in (1, 2.5, 5, 10) if each * unit % 1 == 0 or (given % 1 != 0).any())
    step = next((step for step in steps if (high - low) / step < _MOST_ROUND_DOSES), 1.0)
    # Even steps would leave the low doses with none, or be coarse beside the usual dose.
    is_coarse = high > 5 * low and step > np.median(given) / 5 and (step > 1 or (given % 1 != 0).any())
    if low > 0 and (high > 20 * low or is_coarse):
        decades = 10.0 ** np.arange(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
        ladder = rounded(np.outer(decades, [1, 1.5, 2, 2.5, 3, 4, 5, 7.5]).ravel(), 12)
        return ladder[(ladder >= low) & (ladder <= high)][-MOST_DOSES + 1 :]
    return _stepped(low, high, step)


def nearest(grid: np.ndarray, doses: np.ndarray) -> np.ndarray:
    return np.searchsorted((grid[1:] + grid[:-1]) / 2, doses)


def bands_of(doses: np.ndarray) -> Bands:
    """Thirds, with the untreated apart."""
    is_apart = has_untreated(doses)
    thirds = np.quantile(doses[doses != 0] if is_apart else doses, [1 / 3, 2 / 3], method="lower")
    short = rounded(thirds, 3)
    cuts = np.unique(short if len(np.unique(short)) == len(np.unique(thirds)) else thirds)
    if is_apart:
        cuts = np.union1d(cuts, [0.0])
    cuts = cuts[(cuts >= doses.min()) & (cuts < doses.max())]
    cuts = cuts if len(cuts) else np.unique(doses)[-2:-1]
    return Bands(tuple(cuts.tolist()), (False,) * len(cuts))
