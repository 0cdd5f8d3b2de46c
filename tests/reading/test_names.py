"""A column's name in a flag matches in any letter case, where that leaves one column."""

import pandas as pd
import pytest

from perso import cli
from perso.cli import reading_flags
from perso.errors import InputError

TABLE = pd.DataFrame(
    {
        "Arm": ["a", "Age"] * 20,
        "Age": range(40),
        "eGFR": 60,
        "a=b": 1,
        "Hb": 1,
        "HB": 2,
        "BP": [f"{120 + n}/80" for n in range(40)],
        "Dx": [f"{'I10, ' if n % 2 else ''}{'E11, ' if n % 3 == 0 else ''}Z{n + 10}" for n in range(40)],
    }
)


def matched(*flags):
    arguments = cli._parsed(["fit", "file", *flags])
    return arguments, reading_flags.read_file(TABLE.to_csv(index=False).encode(), arguments)[1]


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        (["--treatment", "ARM"], "Arm"),
        (["--outcome", "HB"], "HB"),
        (["--outcome", "absent"], "absent"),
        (["--event", "age"], ["age"]),
        (["--covariates", "age", "bp"], ["Age", "BP systolic", "BP diastolic"]),
        (["--exclude", "bp"], ["BP", "BP systolic", "BP diastolic"]),
        (["--also", "egfr=age", "A=B"], ["eGFR=age", "a=b"]),
        (["--rename", "EGFR=egfr"], ["eGFR=egfr"]),
        (["--where", "arm = age", "--where", "bp SYSTOLIC>=9"], ["Arm = age", "BP systolic>=9"]),
        (["--never", "age", "egfr < 30"], [["age", "eGFR < 30"]]),
        (["--never", "a", "dx = i10"], [["a", "I10 in Dx = Yes"]]),
    ],
)
def test_a_name_becomes_the_files_own_and_a_value_stays(flags, expected):
    assert getattr(matched(*flags)[0], flags[0][2:]) == expected


def test_the_options_that_are_saved_have_the_files_names():
    _, options = matched("--missing", "AGE=3", "--missing", "age=4", "--categories", "egfr")
    assert options.missing == {"Age": ("3", "4")} and options.categories == ("eGFR",)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--outcome", "hb"], "could be any of “Hb”, “HB”"),
        (["--where", "hb > 1"], "could be any of"),
        (["--never", "a", "bp > 140"], "is read as “BP systolic”"),
    ],
)
def test_a_name_that_leaves_a_choice_is_refused(flags, cause):
    with pytest.raises(InputError, match=cause):
        matched(*flags)
