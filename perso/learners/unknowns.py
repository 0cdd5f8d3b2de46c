"""Where a patient goes whose answer is missing or new, if no past patient's was: to the most cautious advice."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from perso.guideline import tree
from perso.guideline.groups import GIVE, Group
from perso.guideline.questions import IsMissing, OneOf
from perso.reading.columns import Column


def cautious_with(node: tree.Node, columns: Mapping[str, Column], reference: Any) -> tree.Node:
    """No past patient may lack a value in these columns, so no group's evidence changes."""
    if isinstance(node, Group):
        return node
    yes, no = (cautious_with(side, columns, reference) for side in (node.yes, node.no))
    question = node.question
    if question.column in columns and not isinstance(question, IsMissing):
        on_yes, on_no = (_boldness(side, question.column, reference) for side in (yes, no))
        column = columns[question.column]
        if on_yes < on_no and isinstance(question, OneOf) and column.kind == "category":
            # A label that was never seen answers No, so the question is turned round.
            others = tuple(level for level in column.levels if level not in question.levels)
            return tree.Branch(OneOf(column.name, others, False), no, yes)
        if on_yes != on_no:
            question = replace(question, missing_is_yes=on_yes < on_no)
    return tree.Branch(question, yes, no)


def _boldness(node: tree.Node, unknown: str, reference: Any) -> tuple[int, int]:
    """The most and the least that a patient may be advised: 0 for usual care, 2 for Give another, 1 between."""
    if isinstance(node, Group):
        own = 0 if node.treatment == reference else 2 if node.strength == GIVE else 1
        return own, own
    if node.question.column == unknown:
        return _boldness(node.yes if node.question.missing_is_yes else node.no, unknown, reference)
    yes, no = (_boldness(side, unknown, reference) for side in (node.yes, node.no))
    return max(yes[0], no[0]), min(yes[1], no[1])
