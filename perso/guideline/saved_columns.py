"""The saved form of a guideline's columns; docs/formats.md describes it."""

from dataclasses import asdict
from typing import Any, get_args

from perso.guideline.saved_fields import checked, field, items, pairs, require
from perso.reading import derived
from perso.reading.caps import Cap
from perso.reading.columns import Column, Kind, Spread

# What a column of format 1 or 2 is taken to say.
_EARLIER: dict[str, Any] = {"caps": [], "read_in": None, "derivation": None, "spread": None}


def encode_column(column: Column) -> dict[str, Any]:
    return asdict(column)


def decode_column(record: dict[str, Any]) -> Column:
    record = _EARLIER | record
    kind = field(record, "kind", str)
    require(kind in get_args(Kind), f"“{kind}” is not a kind of column")
    levels = tuple(items(record, "levels", str))
    require(kind != "number" or levels in ((), ("0", "1")), "a number column has labels")
    require(len(set(levels)) == len(levels), "a label is listed twice")
    return Column(
        name=field(record, "name", str),
        kind=kind,
        levels=levels,
        had_missing=field(record, "had_missing", bool),
        span=None if record.get("span") is None else _span(record),
        missing_codes=tuple(items(record, "missing_codes", str)),
        label=field(record, "label", str),
        unit=field(record, "unit", str),
        aliases=pairs(record, "aliases"),
        caps=tuple(map(_cap, items(record, "caps", list))),
        read_in=None if record["read_in"] is None else field(record, "read_in", str),
        derivation=None if record["derivation"] is None else _derivation(field(record, "derivation", dict)),
        spread=None if record["spread"] is None else _spread(record),
    )


def _span(record: dict[str, Any]) -> tuple[float, float]:
    ends = tuple(items(record, "span", float))
    require(len(ends) == 2, "a span does not have two ends")
    return ends[0], ends[1]


def _spread(record: dict[str, Any]) -> Spread:
    points = list(items(record, "spread", float))
    is_whole = len(points) == len(Spread._fields)
    require(is_whole and points[0] > 0 and points == sorted(points), "a spread is not five rising numbers")
    return Spread(*points)


def _cap(pair: list[Any]) -> Cap:
    require(len(pair) == 2, "a bound is incomplete")
    return Cap(checked(pair[0], "caps", float), checked(pair[1], "caps", bool))


def _derivation(record: dict[str, Any]) -> derived.Derivation:
    texts = {key: field(record, key, str) for key in ("kind", "source", "start", "date_order", "code")}
    require(texts["kind"] in get_args(derived.Kind), f"“{texts['kind']}” is not a way to derive a column")
    require(texts["date_order"] in ("", "day_first", "month_first"), "the order of a date is unknown")
    require(bool(texts["start"]) == (texts["kind"] == "age"), "an age, and nothing else, needs a start")
    require(bool(texts["code"]) == (texts["kind"] == "code"), "a listed code is absent or misplaced")
    choices = {key: field(record, key, bool) for key in ("is_blank_none", "is_for_adults")}
    return derived.Derivation(**texts, **choices, missing_codes=tuple(items(record, "missing_codes", str)))
