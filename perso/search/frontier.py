"""The best trees of each size, as the exact search passes them around."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

from perso.search.kernels import shallow

# A sketch is a leaf (None), the best single split (found again when needed), or (question, yes, no).
Sketch = Any
BEST_SPLIT = "best split"


class Option(NamedTuple):
    cost: float
    sketch: Sketch


# By number of leaves; it keeps only trees that cost less than every smaller one.
Frontier = dict[int, Option]


def best_of(parts: Iterable[Frontier], tolerance: float) -> Frontier:
    options = sorted((entry for part in parts for entry in part.items()), key=lambda e: (e[0], e[1].cost))
    frontier, least = {}, math.inf
    for size, option in options:
        if option.cost < least - tolerance:
            frontier[size], least = option, option.cost
    return frontier


def best_within(frontier: Frontier, max_leaves: float = math.inf) -> Sketch:
    return frontier[max(size for size in frontier if size <= max_leaves)].sketch


def joined(question: int, yes: Frontier, no: Frontier) -> Frontier:
    both: Frontier = {}
    for yes_size, left in yes.items():
        for no_size, right in no.items():
            size, cost = yes_size + no_size, left.cost + right.cost
            if size not in both or cost < both[size].cost:
                both[size] = Option(cost, (question, left.sketch, right.sketch))
    return both


def decoded(n_splits: int, code: int) -> Sketch:
    """The sketch of one of ``shallow.depth_two``'s trees."""
    if n_splits == 0:
        return None
    return (
        code // 4,
        *(BEST_SPLIT if code & side else None for side in (shallow.YES_SPLITS, shallow.NO_SPLITS)),
    )
