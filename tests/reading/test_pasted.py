"""Text that came by way of a terminal, a chat or a spreadsheet reads as the clean file does, or is refused by name."""

import pandas as pd
import pytest

from perso.analysis.recipe import Recipe
from perso.errors import InputError
from perso.guideline.rule import Guideline
from perso.reading.dates import days_between
from perso.reading.tables import read

ROWS = [
    ["arm", "age", "seen"],
    *([f"Drug {'AB'[n % 2]}", str(40 + n), f"2021-03-{n + 1:02}"] for n in range(12)),
]


def text(between=",", before="", after=""):
    return [before + between.join(row) + after for row in ROWS]


def joined(lines):
    return "\n".join(lines).encode()


CLEAN, BARS, BOXED = text(), text(" | "), text(" | ", "| ", " |")
BORDER = "+-----+-----+------+"
FAULTS = {
    "fence": ["Here is the table, as you asked:", "", "```csv", *CLEAN, "```", "", "Anything else?"],
    "open fence": ["```", *CLEAN],
    "markdown": ["~~~", BOXED[0], "|:-:|--:|:--|", *BOXED[1:], "~~~"],
    "psql": [BARS[0], "-----+-----+------", *BARS[1:], "(12 rows)"],
    "mysql": [BORDER, BOXED[0], BORDER, *BOXED[1:], BORDER],
    "dashes": [CLEAN[0], "---,---,----", *CLEAN[1:]],
    "one dash each": [CLEAN[0], "-,-,-", *CLEAN[1:]],
    "colour": [f"\x1b[1;4m{CLEAN[0]}\x1b[0m", *text("\x1b[m,\x1b[38;5;208m", after="\x1b[K")[1:]],
    "padded cells": text("\0\0,", after="\0"),
    "padded end": [*CLEAN, "\0" * 4000],
    "serial": [line.replace("2021-03-02", "44257").replace("2021-03-01", "44256.0") for line in CLEAN],
}


@pytest.mark.parametrize("fault", FAULTS)
def test_it_reads_as_the_clean_file_does_and_says_so(fault):
    reading = read(joined(FAULTS[fault]))
    pd.testing.assert_frame_equal(reading.table, read(joined(CLEAN)).table)
    assert reading.notes


def test_lines_keep_their_numbers_and_a_fence_in_a_cell_stays():
    assert read(joined(FAULTS["fence"])).lines[0] == 5
    assert read(b'a,b\n1,"x\n```\ny"\n2,z\n').table["b"][0] == "x\n```\ny"


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (joined(CLEAN).replace(b"43", b"4\0\0003"), "Line 5 has NUL bytes"),
        (bytes(500), "nothing but NUL"),
        (joined(["```", *CLEAN, "```"] * 2), "several Markdown code fences"),
        (b"```json\n" + b'[{"a": 1}]\n```', "JSON"),
        (b"[" * 100_000, "JSON"),
        (b"[1, " * 100_000, "JSON"),
    ],
    ids=range(6),
)
def test_a_refusal_names_the_cause(data, cause):
    with pytest.raises(InputError, match=cause):
        read(data)


@pytest.mark.parametrize("load", [Guideline.from_json, Recipe.from_json])
@pytest.mark.parametrize("depth", [300, 100_000])
def test_saved_json_that_is_nested_too_deeply_is_refused_as_that(load, depth):
    with pytest.raises(InputError, match="nested over"):
        load(b'{"a":' * depth + b"1" + b"}" * depth)


def test_a_whole_column_of_serial_numbers_is_set_against_dates():
    table = read(b"start,end\n44256,2021-03-11\n44257,2021-04-02\n").table
    assert days_between(table["start"], table["end"], None).tolist() == [10, 31]
    with pytest.raises(InputError, match="both hold dates"):
        days_between(table["start"] - 44000, table["end"], None)
