"""The one error that bad input raises, and lists of names for messages."""

from collections.abc import Iterable
from numbers import Integral


class InputError(ValueError):
    """Input that perso cannot use. The message names the cause and the remedy, for a user to read."""


def quoted(values: Iterable[object], most: int = 6) -> str:
    """A short list of names for a message."""
    names = [f"“{text if len(text) <= 80 else text[:77] + '…'}”" for text in map(str, values)]
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def check_whole_number(name: str, value: object, least: int, most: int | None = None) -> int:
    if isinstance(value, Integral) and not isinstance(value, bool):
        number = int(value)
        if number >= least and (most is None or number <= most):
            return number
    allowed = f"of at least {least}" if most is None else f"from {least} to {most:,}"
    raise InputError(f"{name} must be a whole number {allowed}, not {value!r}.")


def check_choice(name: str, value: object, choices: Iterable[str]) -> None:
    if value not in (choices := tuple(choices)):
        raise InputError(f"{name} must be one of {quoted(choices, most=30)}, not {value!r}.")


def listed(names: Iterable[str], joiner: str = "or") -> str:
    *first, last = names
    return f"{', '.join(first)} {joiner} {last}" if first else last
