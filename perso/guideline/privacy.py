"""Hiding counts so small that they could point to a patient."""

from collections.abc import Sequence
from dataclasses import replace

from perso.errors import check_whole_number
from perso.guideline import tree
from perso.guideline.groups import Group

SMALLEST_COUNT = 5


def without_small_counts(root: tree.Node, smallest: int) -> tree.Node:
    check_whole_number("hide_counts_below", smallest, 0)
    sizes = iter(hidden_counts([leaf.patients for leaf, _ in tree.leaves(root)], smallest))

    def hide(leaf: Group) -> Group:
        size = next(sizes)
        return replace(
            leaf, patients=size, received=() if size is None else hidden_counts(leaf.received, smallest)
        )

    return tree.map_leaves(root, hide)


def hidden_counts(counts: Sequence[int | None], smallest: int) -> tuple[int | None, ...]:
    """One hidden count follows from the total, so the next smallest goes with it."""
    shown = [None if count and count < smallest else count for count in counts]
    if shown.count(None) == 1 and any(shown):
        shown[shown.index(min(filter(None, shown)))] = None
    return tuple(shown)


def footnote(smallest: int) -> str:
    return (
        f"Counts under {smallest} are hidden, but some could be worked out by subtraction from other figures."
    )
