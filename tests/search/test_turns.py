import numpy as np
import pytest

from perso.search.codes import Codes
from perso.search.shapes import NO_CODE, Fork, Split
from perso.search.turns import turns_back

ROWS = np.arange(20)
CODES = Codes(np.array([ROWS % 10, ROWS // 10]), np.array([10, 2]), np.array([True, True]))


def at_most(column, code, yes, no):
    return Fork(Split(column, code, NO_CODE, False), yes, no)


@pytest.mark.parametrize(
    ("plan", "expected"),
    [
        (at_most(0, 3, 0, at_most(0, 6, 1, 0)), True),
        (at_most(0, 3, 0, at_most(0, 6, 1, 2)), False),
        (at_most(0, 3, 0, at_most(1, 0, 1, at_most(0, 6, 1, 0))), True),
        (at_most(0, 3, 0, at_most(1, 0, 1, at_most(0, 6, 0, 1))), False),
    ],
)
def test_a_plan_turns_back_if_it_does_for_any_patient(plan, expected):
    assert turns_back(plan, CODES, ROWS) == expected
