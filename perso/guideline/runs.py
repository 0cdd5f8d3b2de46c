"""Neighbouring labels of an ordered column, in few words."""

import re
from collections.abc import Sequence
from decimal import Decimal
from itertools import pairwise

from perso.reading.cells import BAND, ordered_bands
from perso.reading.columns import Column

_HOLDS_RANGE = re.compile(r"\d *(-|–|to) *\d|[<>≤≥]|\d\+")


def run_text(column: Column, labels: Sequence[str]) -> str | None:
    """Such as "0 to 270" or "III or above". None if the labels are no run, or read better as a list."""
    if column.kind != "ordered" or len(labels) < 2:
        return None
    start = column.levels.index(labels[0])
    if tuple(labels) != column.levels[start : start + len(labels)]:
        return None
    if ordered_bands(column.levels) == list(column.levels):
        return _as_one_range(labels)
    if len(labels) < 3:
        return None
    # "30-39 a day or below" would have the reader work out which end is meant.
    if start == 0 and not _HOLDS_RANGE.search(labels[-1]):
        return f"{labels[-1]} or below"
    if start > 0 and labels[-1] == column.levels[-1] and not _HOLDS_RANGE.search(labels[0]):
        return f"{labels[0]} or above"
    return f"from {labels[0]} to {labels[-1]}"


def _as_one_range(labels: Sequence[str]) -> str | None:
    """None across a gap, since a label that belongs in it was never seen and may be sent another way."""
    bands = [band for label in labels if (band := BAND.fullmatch(label))]
    if not all(_adjoin(*pair) for pair in pairwise(bands)):
        return None
    first, last = bands[0], bands[-1]
    start, end, has_no_end = first["start"], last["end"] or last["start"], last["above"] or last["open"]
    if first["below"]:
        return None if has_no_end else f"{end} or below"
    return f"{start} or above" if has_no_end else f"{start} to {end}"


def _adjoin(lower: re.Match[str], upper: re.Match[str]) -> bool:
    """As "0-90" and "91-180" do, or "18.5-24.9" and "25-29.9"."""
    end, start = Decimal(lower["end"] or lower["start"]), Decimal(upper["start"])
    return start - end <= Decimal(1).scaleb(int(end.as_tuple().exponent))
