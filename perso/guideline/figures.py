"""Estimates as text, rounded to what their intervals support."""

import math


def figure(value: float, like: float | None = None) -> str:
    """A number rounded so that ``like``, such as an interval's width, keeps two digits."""
    size = abs(value if not like or not math.isfinite(like) else like)
    if not math.isfinite(value):
        return "unknown"
    decimals = max(0, 1 - math.floor(math.log10(size))) if size else 0
    return f"{round(value, decimals) + 0.0:,.{decimals}f}".replace("-", "−")


def figure_and_interval(estimate: float, low: float, high: float, per_100: bool) -> tuple[str, str]:
    scale = 100 if per_100 else 1
    like = min(scale * (high - low) or 1, 1) if per_100 else high - low
    value, start, end = (figure(scale * each, like) for each in (estimate, low, high))
    return value, f"{start} to {end}"
