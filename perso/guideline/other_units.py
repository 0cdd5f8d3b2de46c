"""New patients whose values lie so far from the past ones that they are probably in another unit."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from perso.reading.columns import Column, Spread
from perso.reading.conversions import QUANTITIES, Quantity, converter, is_settled, quantity_named
from perso.reading.measures import unit_of

_FEWEST_FOR_A_MEDIAN = 5
# Of a column whose name says nothing: how many times beyond the usual values a median must lie, and a lone value.
_FAR, _FAR_ALONE = 3, 10
# How many times a past median may differ from the typical value, if the name says what it is and if it does not.
_LIKE_IF_NAMED, _LIKE = 5, 1.3


class Guess(NamedTuple):
    quantity: str
    unit: str
    past_unit: str
    conversion: str  # to the past unit, as ``converter`` takes it


@dataclass(frozen=True, eq=False)
class UnitDoubt:
    column: str
    rows: np.ndarray
    is_everyone: bool  # so that converting the column would mend it
    past_median: float | None
    guess: Guess | None
    is_named: bool
    converted: np.ndarray  # the column as it would be in the past unit

    @property
    def sentence(self) -> str:
        past = (
            f"past values were near {self.past_median:g}"
            if self.past_median
            else "it is unlike the past values"
        )
        if self.guess and self.is_named:
            return f"“{self.column}” may be in {self.guess.unit}, not {self.guess.past_unit}: {past}."
        if self.guess:
            example = f"{self.guess.quantity} in {self.guess.unit}, not {self.guess.past_unit}"
            return f"“{self.column}” may be in another unit, such as {example}: {past}."
        return f"“{self.column}” may be in another unit: {past}."


def unit_doubt(column: Column, cells: pd.Series) -> UnitDoubt | None:
    if (
        column.kind != "number"
        or column.derivation
        or is_settled(cells)
        or (unit_of(cells) and column.measured_in)
    ):
        return None
    quantity = quantity_named(column.name) or quantity_named(column.label)
    if not (spread := column.spread or (quantity and _spread_from_span(column))):
        return None
    values = column.read(cells)
    if not (is_positive := values > 0).any():
        return None
    past_unit = _past_unit(column, quantity, spread) if quantity else None
    median = float(np.median(values[is_positive]))
    is_many = is_positive.sum() >= _FEWEST_FOR_A_MEDIAN
    if quantity and past_unit:
        is_shifted = is_many and not spread.low <= median <= spread.high
        guess = _best_guess(quantity, past_unit, median, spread) if is_shifted else None
        rows = is_positive
        if guess is None:
            guess, rows = _strays(quantity, past_unit, values, spread)
        if guess is None:
            return None
    elif column.spread and _is_far(median, spread, is_many):
        guess, rows = _only_fitting_guess(median, spread), is_positive
    else:
        return None
    converted = _converted(values, guess) if guess else values * spread.median / median
    return UnitDoubt(
        column=column.name,
        rows=rows,
        is_everyone=bool((rows == is_positive).all()),
        past_median=column.spread.median if column.spread else None,
        guess=guess,
        is_named=past_unit is not None,
        converted=np.where(rows, converted, values),
    )


def _spread_from_span(column: Column) -> Spread | None:
    """A guideline of format 1 or 2 kept only its rounded extremes, the lower of which is often 0."""
    if column.read_in is not None or not column.span or column.span[0] < 0 or column.levels:
        return None
    low, high = max(column.span[0], column.span[1] / 50), column.span[1]
    return Spread(low / _FAR, low, math.sqrt(low * high), high, high) if low > 0 else None


def _times_apart(one: float, other: float) -> float:
    return max(one / other, other / one) if min(one, other) > 0 else math.inf


def _past_unit(column: Column, quantity: Quantity, spread: Spread) -> str | None:
    stated = {unit.casefold(): unit for unit in quantity.units}
    if unit := stated.get(column.unit.casefold()) or stated.get(column.measured_in):
        return unit
    unit = min(quantity.units, key=lambda each: _times_apart(quantity.typical_in(each), spread.median))
    return unit if _times_apart(quantity.typical_in(unit), spread.median) < _LIKE_IF_NAMED else None


def _guesses(quantity: Quantity, past_unit: str) -> Iterator[Guess]:
    for unit in quantity.units:
        if unit != past_unit:
            yield Guess(quantity.title, unit, past_unit, quantity.conversion(unit, past_unit))


def _converted(values: np.ndarray, guess: Guess) -> np.ndarray:
    return converter(guess.conversion)(pd.Series(values)).to_numpy()


def _best_guess(quantity: Quantity, past_unit: str, median: float, spread: Spread) -> Guess | None:
    """The unit that brings the median nearest to the past one, if it brings it among the usual values."""
    medians = {guess: _converted(np.array([median]), guess)[0] for guess in _guesses(quantity, past_unit)}
    fitting = [guess for guess, own in medians.items() if spread.low <= own <= spread.high]
    return min(fitting, key=lambda guess: _times_apart(medians[guess], spread.median), default=None)


def _strays(
    quantity: Quantity, past_unit: str, values: np.ndarray, spread: Spread
) -> tuple[Guess | None, np.ndarray]:
    """Values well beyond any past one that another unit makes ordinary."""
    reach = math.sqrt(spread.high / spread.low)
    is_far = (values > 0) & (values < min(spread.least, spread.low / reach))
    is_far |= values > max(spread.most, spread.high * reach)
    best, rows = None, np.zeros(len(values), dtype=bool)
    for guess in _guesses(quantity, past_unit) if is_far.any() else ():
        converted = _converted(values, guess)
        own = is_far & (converted >= spread.least) & (converted <= spread.most)
        if own.sum() > rows.sum():
            best, rows = guess, own
    return best, rows


def _is_far(median: float, spread: Spread, is_many: bool) -> bool:
    if is_many:
        return not spread.low / _FAR <= median <= spread.high * _FAR
    return not spread.least / _FAR_ALONE <= median <= spread.most * _FAR_ALONE


def _only_fitting_guess(median: float, spread: Spread) -> Guess | None:
    fitting = [
        guess
        for quantity in QUANTITIES
        for unit in quantity.units
        if _times_apart(quantity.typical_in(unit), spread.median) < _LIKE
        for guess in _guesses(quantity, unit)
        if _times_apart(_converted(np.array([median]), guess)[0], spread.median) < _LIKE
    ]
    return fitting[0] if len(fitting) == 1 else None
