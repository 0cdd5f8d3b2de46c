"""Changes by hand to a guideline's tree. Groups and questions are numbered from 1, from the top."""

import math
from collections.abc import Callable
from dataclasses import replace
from numbers import Real

from perso.errors import InputError, check_whole_number
from perso.guideline import tree
from perso.guideline.conditions import region_of
from perso.guideline.groups import Group
from perso.guideline.questions import AtMost, as_kept, as_written
from perso.guideline.tree import Branch, Node
from perso.search.shapes import MAX_DEPTH


def with_leaf(root: Node, group: int, change: Callable[[Group], Node]) -> Node:
    found = tree.leaves(root)
    leaf, path = found[check_whole_number("group", group, 1, len(found)) - 1]
    return _checked(_replaced(root, path, change(leaf)))


def with_branch(root: Node, question: int, change: Callable[[Branch], Node]) -> Node:
    if not (found := tree.branches(root)):
        raise InputError("This guideline asks no question yet.")
    branch, path = found[check_whole_number("question", question, 1, len(found)) - 1]
    return _checked(_replaced(root, path, change(branch)))


def rethresholded(threshold: float, branch: Branch) -> Branch:
    if not isinstance(branch.question, AtMost):
        raise InputError(f"The question on “{branch.question.column}” has no threshold.")
    if not isinstance(threshold, Real) or not math.isfinite(threshold):
        raise InputError(f"A threshold must be a number, not {threshold!r}.")
    if branch.question.missing_is_yes is None and threshold != math.floor(threshold):
        raise InputError(f"A total of points is a whole number, so a band cannot end at {threshold}.")
    _, is_strict = as_written(branch.question.threshold)
    return replace(branch, question=replace(branch.question, threshold=as_kept(threshold, is_strict)))


def _replaced(node: Node, path: tree.Path, new: Node) -> Node:
    if not path:
        return new
    assert isinstance(node, Branch)
    if path[0][1]:
        return replace(node, yes=_replaced(node.yes, path[1:], new))
    return replace(node, no=_replaced(node.no, path[1:], new))


def _checked(root: Node) -> Node:
    """Also drops the counts and the evidence, which described the tree as it was."""
    for number, (_, path) in enumerate(tree.leaves(root), start=1):
        if len(path) > MAX_DEPTH:
            raise InputError(f"A guideline can ask at most {MAX_DEPTH} questions in a row.")
        if not all(condition.is_possible for condition in region_of(path).values()):
            raise InputError(
                f"Nobody could then reach group {number}, as its answers would contradict each other."
            )
    return without_evidence(root)


def without_evidence(root: Node) -> Node:
    return tree.map_leaves(root, lambda leaf: Group(leaf.treatment, None))
