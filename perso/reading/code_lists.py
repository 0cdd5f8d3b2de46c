"""Cells that list several things, such as "I50.9, E11.9" or "Asthma; diabetes"."""

import re
from collections.abc import Iterable
from functools import lru_cache

from perso.reading.doubts import is_one_slip
from perso.reading.labels import label_key

YES, NO = "Yes", "No"
_SEPARATOR = re.compile(r"[,;|\n]| [/+&] |(?<=\w\w)[/+](?=[^\W\d]\w)")
# ICD-10, ICD-9 and ATC, in each of which a code lies within any that it starts with.
_NESTED = re.compile(r"[A-Z]\d\d(\.?[\dA-Z]{1,4})?|\d{3}\.\d\d?", re.IGNORECASE)
_NONE = re.compile(r"none|nil|no|nothing|nkda|nka|(no|not|without|denies) .+|[-–—0]")
_UNKNOWN = re.compile(r"unk(nown)?|not (known|recorded|asked|stated|available)|missing|pending|\?+")


@lru_cache(maxsize=2**16)
def items(cell: str) -> tuple[str, ...]:
    parts = (part.strip(" \t\r[]{}'\"") for part in _SEPARATOR.split(cell))
    words = (part.split() if all(map(is_nested, part.split())) else [part] for part in parts)
    return tuple(word for own in words for word in own)


def is_nested(item: str) -> bool:
    return bool(_NESTED.fullmatch(item))


@lru_cache(maxsize=2**16)
def key(item: str) -> str:
    """What spellings of one item share. I50.9 is also written I509."""
    return item.casefold().replace(".", "") if is_nested(item) else label_key(item).casefold()


def says_none(item: str) -> bool:
    """Such as "None", or "not aspirin"."""
    return bool(_NONE.fullmatch(key(item))) and not says_unknown(item)


def says_unknown(item: str) -> bool:
    return bool(_UNKNOWN.fullmatch(key(item)))


def lists(cell: str, code: str, is_blank_none: bool) -> str | None:
    """Yes, No, or None where the cell leaves it open."""
    if not (own := items(cell)):
        return NO if is_blank_none else None
    answers = {_is_code(item, code) for item in own}
    if YES in answers:
        return YES
    return None if None in answers else NO


@lru_cache(maxsize=2**18)
def _is_code(item: str, code: str) -> str | None:
    own, wanted = key(item), key(code)
    if own == wanted or (is_nested(item) and _is_family(code) and own.startswith(wanted)):
        return YES
    if says_none(item):
        return NO
    if is_nested(code) and _is_family(item):
        return None if wanted.startswith(own) else NO
    words = [key(word) for word in re.findall(r"[\w.]+", item)]
    if is_nested(code) and any(is_nested(word) and word.startswith(wanted) for word in words):
        return YES  # a code with its description beside it
    mentions = not wanted.isdecimal() and re.search(rf"(?<!\w){re.escape(wanted)}s?(?!\w)", own)
    is_slip = len(wanted) > 5 and not is_nested(code) and is_one_slip(own, wanted)
    return None if mentions or is_slip or says_unknown(item) else NO


def _is_family(item: str) -> bool:
    return is_nested(item) or bool(re.fullmatch(r"\d{3}", item))


def count(cell: str, is_blank_none: bool) -> int | None:
    own = items(cell)
    if any(map(says_unknown, own)) or not (own or is_blank_none):
        return None
    return len({key(item) for item in own if not says_none(item)})


def with_lists(named: Iterable[str], labels: Iterable[str]) -> tuple[str, ...]:
    """The named labels, and those that list one of them among others, as "Penicillin, Sulfa" does."""
    keys = set(map(key, named := tuple(named)))
    listing = (label for label in labels if keys.intersection(map(key, items(label))))
    return tuple(dict.fromkeys((*named, *(label for label in listing if len(items(label)) > 1))))
