"""Whether a plan comes back to an arm that it had left, as one ordered column rises."""

from itertools import combinations

import numpy as np

from perso.search.codes import Codes
from perso.search.shapes import NO_CODE, Fork, Plan


def turns_back(fork: Fork, codes: Codes, rows: np.ndarray) -> bool:
    """For any of the rows, along the column of its first question. Every leaf must name its arm."""
    column = fork.split.column
    cuts = sorted(_cuts(fork, column))
    if not codes.is_ordered[column] or len(cuts) < 2:
        return False
    advice = [_arms(fork, codes, rows, column, code) for code in (*cuts, cuts[-1] + 1)]
    return any(((low == high) & (low != middle)).any() for low, middle, high in combinations(advice, 3))


def _cuts(plan: Plan, column: int) -> set[int]:
    if not isinstance(plan, Fork):
        return set()
    own = {plan.split.first} - {NO_CODE} if plan.split.column == column else set()
    return own | _cuts(plan.yes, column) | _cuts(plan.no, column)


def _arms(plan: Plan, codes: Codes, rows: np.ndarray, column: int, code: int) -> np.ndarray:
    """What the rows would get if they all had one code in the column."""
    if not isinstance(plan, Fork):
        return np.full(len(rows), plan)
    own = np.full(len(rows), code) if plan.split.column == column else codes.codes[plan.split.column][rows]
    yes, no = (_arms(side, codes, rows, column, code) for side in (plan.yes, plan.no))
    return np.where(codes.says_yes(plan.split, own), yes, no)
