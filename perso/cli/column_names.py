"""The one place where the names in flags become the table's own.

A flag is known to hold a column by its metavar: COLUMN, COLUMN=..., or CONDITION, alone or in a tuple.
"""

import argparse
import re
from collections.abc import Callable, Iterable
from typing import Any

import pandas as pd

from perso.errors import InputError, quoted
from perso.reading import code_lists
from perso.reading.derived import derivations, parts_of
from perso.reading.names import matched, matched_start
from perso.study.predicates import Predicate

_OPERATORS = "<>=!≤≥≠"
# In these, a column such as "120/80" stands for the columns that are read out of it.
_OF_COVARIATES = ("covariates", "adjust_only", "ask")
_OF_UNWANTED = ("exclude", "after", "ignore")


def match(arguments: argparse.Namespace, table: pd.DataFrame) -> None:
    for flag in getattr(arguments, "flags", ()):
        if (given := getattr(arguments, flag.dest, None)) and flag.metavar:
            setattr(arguments, flag.dest, _each(given, flag.metavar, table))
    for name in (*_OF_COVARIATES, *_OF_UNWANTED):
        if isinstance(given := getattr(arguments, name, None), list):
            setattr(arguments, name, _with_parts(given, table, keeps_source=name in _OF_UNWANTED))


def _with_parts(names: Iterable[str], table: pd.DataFrame, keeps_source: bool) -> list[str]:
    whole = []
    for name in names:
        parts = parts_of(table, [name])
        whole += [name, *parts] if keeps_source or not parts else parts
    return list(dict.fromkeys(whole))


def _each(given: Any, metavar: str | tuple[str, ...], table: pd.DataFrame) -> Any:
    if not isinstance(given, list):
        return (
            _matcher(metavar)(given, table) if isinstance(given, str) and isinstance(metavar, str) else given
        )
    if isinstance(metavar, tuple) and not isinstance(given[0], list):
        return [_each(part, own, table) for part, own in zip(given, metavar, strict=False)]
    return [_each(each, metavar, table) for each in given]


def _matcher(metavar: str) -> Callable[[str, pd.DataFrame], str]:
    if metavar == "CONDITION":
        return _condition
    if metavar == "OLD=COLUMN":
        return _after_sign
    if re.match(r"COLUMN\b", metavar):
        return lambda text, table: matched_start(text, table.columns, "=")
    return lambda text, _: text


def _after_sign(text: str, table: pd.DataFrame) -> str:
    old, sign, name = text.rpartition("=")
    return f"{old}{sign}{matched(name, table.columns)}"


def _condition(text: str, table: pd.DataFrame) -> str:
    """ "diagnoses = I50.9" asks whether the list holds that code, not whether it holds nothing else."""
    text = matched_start(text, table.columns, _OPERATORS)
    try:
        predicate = Predicate.parse(text, table.columns)
    except InputError:  # its column may come later, as one of a later visit does
        return text
    if not (parts := parts_of(table, [predicate.column])):
        return text
    made = derivations(table)
    by_code = {code_lists.key(made[name].code): name for name in parts if made[name].code}
    if predicate.operator in ("=", "!=") and (name := by_code.get(code_lists.key(predicate.value))):
        return f"{name} {predicate.operator} {code_lists.YES}"
    raise InputError(
        f"“{predicate.column}” is read as {quoted(parts, 8)}. Write “{text}” as a condition on one of these, or keep "
        f"its cells whole with --categories '{predicate.column}'."
    )
