"""A column's name as a user typed it: in any letter case, where that leaves one column."""

from collections.abc import Iterable

from perso.errors import InputError, quoted


def matched(typed: str, names: Iterable[str]) -> str:
    """The name as the table spells it. One that fits no column comes back as it is, to be refused by its user."""
    names = list(names)
    if typed in names:
        return typed
    alike = [name for name in names if name.casefold() == typed.casefold()]
    if len(alike) > 1:
        raise InputError(
            f"“{typed}” could be any of {quoted(alike)}. Write it in the column's own letter case."
        )
    return alike[0] if alike else typed


def matched_start(text: str, names: Iterable[str], marks: str) -> str:
    """For a name that is followed by one of ``marks`` and a value, such as "egfr < 30". The value is left alone."""
    names, text = list(names), text.strip()
    known = {name.casefold() for name in names}
    # A name may hold the marks itself, so the longest that fits wins.
    for end in range(len(text), 0, -1):
        rest = text[end:].lstrip()
        if text[:end].casefold() in known and (not rest or rest[0] in marks):
            return matched(text[:end], names) + text[end:]
    return text
