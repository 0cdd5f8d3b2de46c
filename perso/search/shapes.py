"""A tree as the search knows it: splits on codes, with no names or thresholds."""

from typing import NamedTuple

MAX_DEPTH = 100


NO_CODE = -1


class Split(NamedTuple):
    """A yes-or-no question on codes.

    On an ordered column it asks ``code <= first``, and on a category ``code in (first, second)``.
    With ``first`` and ``second`` both NO_CODE, only missing values can say yes.
    """

    column: int
    first: int
    second: int
    missing_is_yes: bool


class Fork(NamedTuple):
    split: Split
    yes: "Plan"
    no: "Plan"


# A leaf is None, for its best arm, or an arm that is already chosen.
Plan = Fork | int | None
