"""Estimates as text, rounded to what their intervals support."""

import math


def figure(value: float, like: float | None = None) -> str:
    """A number rounded so that ``like``, such as an interval's width, keeps two digits."""
    size = abs(value if not like or not math.isfinite(like) else like)
    if not math.isfinite(value):
        return "unknown"
    decimals = max(0, 1 - math.floor(math.log10(size))) if size else 0
    return f"{round(value, decimals) + 0.0:,.{decimals}f}".replace("-", "−")


def precision_for(low: float, high: float) -> float:
    """The ``like`` for an interval: its width, or less if an end that is not zero would be rounded to it."""
    like = high - low
    for _ in range(2):
        if any(end and not figure(end, like).strip("−0.") for end in (low, high)):
            like /= 10
    return like


def figure_and_interval(estimate: float, low: float, high: float, per_100: bool) -> tuple[str, str]:
    estimate, low, high = (each * (100 if per_100 else 1) for each in (estimate, low, high))
    value, start, end = (figure(each, precision_for(low, high)) for each in (estimate, low, high))
    return value, f"{start} to {end}"


def p_text(p_value: float) -> str:
    return (
        "p < 0.001" if p_value < 0.001 else f"p = {p_value:.2f}" if p_value >= 0.1 else f"p = {p_value:.3f}"
    )
