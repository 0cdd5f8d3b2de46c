"""Dropping the questions that change no advice, for any patient past or future."""

from perso.guideline.conditions import Region, narrowed
from perso.guideline.groups import Group
from perso.guideline.tree import Branch, Node


def merged(node: Node, region: Region | None = None) -> Node:
    """A question goes when one of its branches would also give the other branch's advice.

    That covers two equal leaves, two equal subtrees, and "x <= 3: A, else x <= 5: A, else B".
    """
    if isinstance(node, Group):
        return node
    yes_region, no_region = (narrowed(region or {}, node.question, answer) for answer in (True, False))
    if yes_region is None or no_region is None:
        return merged(node.no if yes_region is None else node.yes, region)
    yes, no = merged(node.yes, yes_region), merged(node.no, no_region)
    if _same_advice(yes, no, no_region):
        return yes
    if _same_advice(yes, no, yes_region):
        return no
    return Branch(node.question, yes, no)


def _same_advice(one: Node, other: Node, region: Region | None) -> bool:
    if region is None:
        return True
    if isinstance(one, Group):
        if isinstance(other, Group):
            return (one.treatment, one.strength, one.named) == (other.treatment, other.strength, other.named)
        return _same_advice(other, one, region)
    return _same_advice(one.yes, other, narrowed(region, one.question, True)) and _same_advice(
        one.no, other, narrowed(region, one.question, False)
    )
