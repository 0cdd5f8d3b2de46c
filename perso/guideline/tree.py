"""A tree of questions: one way to sort patients into groups, which are its leaves."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from perso.guideline.groups import Group
from perso.guideline.questions import Question, answers
from perso.reading.columns import Column


@dataclass(frozen=True)
class Branch:
    question: Question
    yes: "Node"
    no: "Node"


@dataclass(frozen=True)
class Ban:
    """A clinical limit: nobody who gives this answer may have this treatment."""

    treatment: Any
    question: Question
    answer: bool
    covers_unseen: bool = True  # an unseen label, or a code, counts as missing; not so in formats 1 and 2


Node = Group | Branch
Leaf = Group  # its name in learners that were written for release c84b147
Path = tuple[tuple[Question, bool], ...]


def walk(root: Node) -> Iterator[tuple[Node, Path]]:
    """Every node with the answers that lead to it: parents first, Yes before No."""
    pending: list[tuple[Node, Path]] = [(root, ())]
    while pending:
        node, path = pending.pop()
        yield node, path
        if isinstance(node, Branch):
            pending += (node.no, (*path, (node.question, False))), (node.yes, (*path, (node.question, True)))


def leaves(node: Node) -> list[tuple[Group, Path]]:
    return [(each, path) for each, path in walk(node) if isinstance(each, Group)]


def branches(node: Node) -> list[tuple[Branch, Path]]:
    return [(each, path) for each, path in walk(node) if isinstance(each, Branch)]


def route(
    root: Node, rows: np.ndarray, columns: Mapping[str, Column], values: Mapping[str, np.ndarray]
) -> Iterator[tuple[Node, np.ndarray]]:
    """Every node with the rows that reach it, in the order of ``walk``."""
    pending = [(root, rows)]
    while pending:
        node, rows = pending.pop()
        yield node, rows
        if isinstance(node, Branch):
            name = node.question.column
            yes = answers(node.question, columns[name], values[name].take(rows))
            pending += (node.no, rows[~yes]), (node.yes, rows[yes])


def follow(node: Node, columns: Mapping[str, Column], known: Mapping[str, Any]) -> tuple[Node, Path]:
    """As far as one patient's known values lead: to a leaf, or to the question that must be asked next."""
    path: Path = ()
    while isinstance(node, Branch) and (column := columns[node.question.column]).name in known:
        yes = bool(answers(node.question, column, column.read(pd.Series([known[column.name]])))[0])
        path = (*path, (node.question, yes))
        node = node.yes if yes else node.no
    return node, path


def map_leaves(node: Node, change: Callable[[Group], Group]) -> Node:
    """The same tree with each leaf changed, in the order of ``leaves``."""
    if isinstance(node, Group):
        return change(node)
    return Branch(node.question, map_leaves(node.yes, change), map_leaves(node.no, change))
