"""The three questions that a guideline can ask, and the values that give each answer."""

import math
from dataclasses import dataclass
from decimal import Decimal, localcontext

import numpy as np

from perso.reading.columns import Column


@dataclass(frozen=True)
class AtMost:
    column: str
    threshold: float
    missing_is_yes: bool | None  # None for a chart's total, which is never missing


@dataclass(frozen=True)
class OneOf:
    column: str
    levels: tuple[str, ...]
    missing_is_yes: bool


@dataclass(frozen=True)
class IsMissing:
    column: str
    missing_is_yes = True


Question = AtMost | OneOf | IsMissing


def answers(question: Question, column: Column, values: np.ndarray) -> np.ndarray:
    """True for Yes, given values from ``Column.read``."""
    if isinstance(question, AtMost):
        yes = values <= question.threshold
    elif isinstance(question, OneOf):
        yes = np.isin(values, [column.value_of(level) for level in question.levels])
    else:
        yes = np.zeros(len(values), dtype=bool)
    return yes | np.isnan(values) if question.missing_is_yes else yes


def as_written(threshold: float) -> tuple[float, bool]:
    """The number to show, and whether the test is strict: "< 30" is kept as "at most the float below 30"."""
    above = math.nextafter(threshold, math.inf)
    return (
        (above + 0.0, True) if len(repr(abs(above))) + 2 < len(repr(abs(threshold))) else (threshold, False)
    )


def as_kept(written: float, is_strict: bool) -> float:
    """The reverse of ``as_written``."""
    return math.nextafter(written, -math.inf) if is_strict else float(written)


def shortest_between(low: float, high: float) -> float:
    """The roundest t with low <= t < high; of equally round ones, the nearest to the middle."""
    with localcontext(prec=700):
        start, end = Decimal(repr(float(low))), Decimal(repr(float(high)))
        middle = (start + end) / 2
        for exponent in range(max(abs(start), abs(end)).adjusted() + 1, -330, -1):
            unit = Decimal(1).scaleb(exponent)
            below = math.floor(middle / unit) * unit
            for candidate in sorted((below, below + unit), key=lambda each: abs(each - middle)):
                if low <= float(candidate) < high:
                    return float(candidate) + 0.0
    return float(low)


def round_numbers_near(value: float, reach: float) -> list[float]:
    """The nearest multiples of ever finer steps, such as 10, 5 and 1, that lie within reach; the roundest first."""
    if not 0 < reach < math.inf:
        return []
    top = math.ceil(math.log10(max(abs(value), reach)))
    steps = [
        each * 10.0**power for power in range(top, math.floor(math.log10(reach)) - 2, -1) for each in (1, 0.5)
    ]
    near = (float(f"{round(value / step) * step:.12g}") for step in steps)
    return list(dict.fromkeys(each for each in near if abs(each - value) <= reach))
