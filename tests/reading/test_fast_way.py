import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from perso.errors import InputError
from perso.reading import cells, well_formed
from perso.reading.tables import read

TIDY = ["1", "25", "-3.5", "1.250", "20200101", "", "NA", "Drug", '"x, y"', '"say ""no"""', "é", "007", "1e5"]
UNTIDY = [" 4", 'a"b', '"a"b', '"open', '"two\nlines"', "\r", "\xa0", "a", "b", "1,5", "Total", "\n", "\t"]


@st.composite
def files(draw):
    separator, end = draw(st.sampled_from(",;\t")), draw(st.sampled_from(["\n", "\r\n"]))
    pools = [draw(st.lists(st.sampled_from(TIDY), min_size=1, max_size=3)) for _ in "abc"]
    rows = [[draw(st.sampled_from(pool)) for pool in pools] for _ in range(draw(st.integers(1, 10)))]
    for cell in draw(st.lists(st.sampled_from(UNTIDY), max_size=1)):
        draw(st.sampled_from(rows))[draw(st.integers(0, 2))] = cell
    rows += draw(st.sampled_from([[], [], [list("abc")], [[""]]]))
    return end.join(map(separator.join, ["abc", *rows])).encode()


def outcome(data):
    try:
        reading = read(data)
    except InputError as error:
        return pd.DataFrame(), str(error)
    return reading.table, (reading.notes, list(reading.lines))


@settings(max_examples=120, derandomize=True, deadline=None)
@given(files())
def test_the_fast_and_the_careful_way_give_the_same_table_and_notes(data):
    fast = outcome(data)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(well_formed, "cells_of", lambda *_: None)
        patch.setattr(cells, "as_plain_numbers", lambda _: None)
        careful = outcome(data)
    pd.testing.assert_frame_equal(fast[0], careful[0])
    assert fast[1] == careful[1]


def test_a_usual_export_takes_the_fast_way():
    found = well_formed.cells_of(b'"a","b"\r\n1,"x y"\r\n2,NA\r\n', ",", 2, ["a", "b"])
    assert found.to_dict("index") == {2: {0: "1", 1: "x y"}, 3: {0: "2", 1: "NA"}}


@settings(max_examples=300, derandomize=True, deadline=None)
@given(st.lists(st.text("-./0019e+ ", max_size=4), min_size=1, max_size=2))
def test_a_late_cell_is_a_plain_number_only_if_an_early_one_would_be(texts):
    early, late = (pd.Series(["1"] * before + texts, dtype="str") for before in (0, 100))
    assert (cells.as_plain_numbers(early) is None) == (cells.as_plain_numbers(late) is None)
