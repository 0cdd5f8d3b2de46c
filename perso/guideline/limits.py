"""Clinical limits, built into a tree's own questions so that no patient, past or future, can get round them.

A question cannot place a value that is only a bound, a code or a label never seen. ``may_meet`` decides those.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from perso.errors import InputError
from perso.guideline.conditions import Region, narrowed, region_of
from perso.guideline.groups import Group
from perso.guideline.novelty import may_be_code
from perso.guideline.questions import AtMost, OneOf, Question, answers, as_kept
from perso.guideline.simplification import merged
from perso.guideline.tree import Ban, Branch, Node, Path, leaves
from perso.reading.code_lists import with_lists
from perso.reading.columns import UNSEEN, Column
from perso.reading.labels import label_of
from perso.study.predicates import COMPARISONS, Predicate

# The order in which others stand in for a barred treatment: one for all, or one for each.
Fallbacks = Sequence[Any] | Callable[[Any], Sequence[Any]]


def as_question(
    predicate: Predicate, column: Column, holds_if_missing: bool, allow_new: bool = False
) -> tuple[Question, bool, Column]:
    """The question, the answer that means that the predicate holds, and the column with any label it lacked."""
    operator = predicate.operator
    if column.kind == "number" and operator in COMPARISONS:
        threshold = as_kept(predicate.number, operator in ("<", ">="))
        answer = operator.startswith("<")
        return AtMost(column.name, threshold, holds_if_missing == answer), answer, column
    if column.kind == "number" and not column.levels:
        if not (allow_new and predicate.value in ("0", "1")):
            raise InputError(
                f"“{column.name}” holds numbers. Compare it with < or >, or mark it as categories."
            )
        column = replace(column, levels=("0", "1"))  # a flag that these rows happen to have one value of
    levels, answer = predicate.levels(column.levels, column.kind == "ordered", allow_new), operator != "!="
    if operator == "=":
        levels = with_lists(levels, column.levels)
    column = replace(column, levels=tuple(dict.fromkeys((*column.levels, *levels))))
    if operator in COMPARISONS:  # asked the other way round, a band never seen before meets the condition too
        levels, answer = tuple(level for level in column.levels if level not in levels), False
        if len(levels) in (0, len(column.levels)):
            raise InputError(
                f"The condition on “{column.name}” holds for all of its bands, or for none. Change it."
            )
    return OneOf(column.name, levels, holds_if_missing == answer), answer, column


def bans_within(region: Region, bans: Sequence[Ban]) -> Iterator[Ban]:
    """The bans that apply to at least someone in a region."""
    return (ban for ban in bans if narrowed(region, ban.question, ban.answer) is not None)


def ruled_out(path: Path, bans: Sequence[Ban]) -> list[Any]:
    """The treatments that nobody who follows a path may have."""
    region = region_of(path)
    return list(
        dict.fromkeys(ban.treatment for ban in bans if narrowed(region, ban.question, not ban.answer) is None)
    )


def limited(path: Path, bans: Sequence[Ban]) -> list[Any]:
    """The treatments that some who follow a path may not have."""
    return [ban.treatment for ban in bans_within(region_of(path), bans)]


def first_broken(root: Node, bans: Sequence[Ban]) -> Ban | None:
    applying = ((leaf, ban) for leaf, path in leaves(root) for ban in bans_within(region_of(path), bans))
    return next((ban for leaf, ban in applying if ban.treatment == leaf.treatment), None)


def enforced(root: Node, bans: Sequence[Ban], fallbacks: Fallbacks) -> Node:
    """The smaller of the trees that ask the limits' questions first, and last."""
    asked_first = root
    for question in reversed(dict.fromkeys(ban.question for ban in bans)):
        asked_first = Branch(question, asked_first, asked_first)
    trees = [merged(_safe(each, {}, bans, fallbacks)) for each in (asked_first, root)]
    return min(trees, key=lambda tree: len(leaves(tree)))


def _safe(node: Node, region: Region, bans: Sequence[Ban], fallbacks: Fallbacks) -> Node:
    sides: dict[bool, tuple[Node, Fallbacks]]
    if isinstance(node, Group):
        ban = next((ban for ban in bans_within(region, bans) if ban.treatment == node.treatment), None)
        if ban is None:
            return node
        order = fallbacks(node.treatment) if callable(fallbacks) else fallbacks
        others = [each for each in order if each != node.treatment]
        if not others:
            raise InputError(
                f"The limits leave some patients with no treatment at all, not even “{label_of(node.treatment)}”. "
                "Relax one; remember that a limit also holds where its value is missing, unless you say otherwise."
            )
        question = ban.question
        sides = {
            ban.answer: (Group(others[0]), others),
            not ban.answer: (node, fallbacks),
        }
    else:
        question = node.question
        sides = {True: (node.yes, fallbacks), False: (node.no, fallbacks)}
    possible = [
        _safe(sides[answer][0], inside, bans, sides[answer][1])
        for answer in (True, False)
        if (inside := narrowed(region, question, answer)) is not None
    ]
    return Branch(question, *possible) if len(possible) == 2 else possible[0]


def may_meet(ban: Ban, column: Column, cells: pd.Series) -> np.ndarray:
    """The rows that meet a limit, and those whose value leaves it open."""
    values = column.read(cells)

    def meet(numbers: np.ndarray) -> np.ndarray:
        return answers(ban.question, column, numbers) == ban.answer

    rows = meet(values)
    if column.kind == "number":
        for cap in {*column.caps, *column.caps_in(cells)}:
            farthest = np.inf if cap.is_open_above else -np.inf
            rows |= (values == cap.value) & meet(np.array([farthest]))
    if ban.covers_unseen:
        rows |= may_be_code(column, values) & meet(np.array([np.nan]))
    if column.levels and ban.covers_unseen:
        is_unseen = ~np.isin(values, (0, 1)) if column.kind == "number" else values == UNSEEN
        rows |= is_unseen & meet(np.array([np.nan]))
    return rows


def allowed_by(
    bans: Sequence[Ban], columns: Mapping[str, Column], frame: pd.DataFrame, labels: list[Any]
) -> np.ndarray:
    """(rows, treatments): who may have what."""
    allowed = np.ones((len(frame), len(labels)), dtype=bool)
    for ban in bans:
        if ban.treatment in labels:
            column = columns[ban.question.column]
            allowed[:, labels.index(ban.treatment)] &= ~may_meet(ban, column, frame[column.name])
    return allowed
