"""The fields of a saved guideline, each checked for its type as it is taken."""

import math
from collections.abc import Iterator
from typing import Any

from perso.errors import InputError


def require(holds: bool, fault: str) -> None:
    if not holds:
        raise InputError(f"This guideline is damaged: {fault}. Save it again from perso.")


def checked(value: Any, key: str, kind: type) -> Any:
    if kind is float and type(value) is int and abs(value) < 1e308:
        value = float(value)
    is_finite = not isinstance(value, float) or math.isfinite(value)
    require(type(value) is kind and is_finite, f"“{key}” is absent or wrong")
    return value


def field(record: dict[str, Any], key: str, kind: type) -> Any:
    return checked(record.get(key), key, kind)


def optional(record: dict[str, Any], key: str, kind: type) -> Any:
    return None if record.get(key) is None else field(record, key, kind)


def items(record: dict[str, Any], key: str, kind: type) -> Iterator[Any]:
    return (checked(item, key, kind) for item in field(record, key, list))


def pairs(record: dict[str, Any], key: str) -> tuple[Any, ...]:
    found = tuple(map(tuple, items({key: []} | record, key, list)))
    require(
        all(list(map(type, pair)) == [str, str] for pair in found), f"“{key}” does not hold pairs of labels"
    )
    return found
