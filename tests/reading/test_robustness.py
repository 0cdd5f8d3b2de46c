import csv
import gzip
import io

import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import perso
from perso.reading import sizes
from perso.reading.tables import read
from perso.runtime import files
from perso.study.summary import describe_columns
from tests.reading.test_forms import FORMS

LABELS = [
    "plain",
    'say "hi"',
    "a, b",
    "x;y",
    "two\nlines",
    "Ünï",
    "患者",
    "*1/*3",
    "=SUM(A1)",
    "None",
    "back\\slash",
]


@st.composite
def tables(draw):
    n_rows = draw(st.integers(3, 8))
    kinds = [
        st.integers(-(10**6), 10**6),
        st.floats(-1e9, 1e9).filter(lambda x: round(x, 3) != x),
        st.sampled_from(LABELS),
    ]
    columns = [
        draw(st.lists(kind, min_size=n_rows, max_size=n_rows)) for kind in draw(st.permutations(kinds))
    ]
    names = draw(st.permutations(["größe", "a b", "<b>", "q'"]))
    return pd.DataFrame(dict(zip(names, columns, strict=False)))


@given(tables(), st.sampled_from(",;\t|"), st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]), st.booleans())
def test_a_table_that_is_written_reads_back(table, separator, encoding, quote_all):
    text = table.to_csv(index=False, sep=separator, quoting=csv.QUOTE_ALL if quote_all else csv.QUOTE_MINIMAL)
    pd.testing.assert_frame_equal(read(text.encode(encoding)).table, table, check_exact=True)


def a_table_or_a_clear_error(data):
    try:
        table = read(data).table
    except perso.InputError as error:
        assert str(error).endswith(".")
    else:
        assert len(table) and len(describe_columns(table)) == table.shape[1] > 0


@settings(max_examples=250)
@given(st.binary(max_size=60) | st.text('ab 019.,;"\n\r\t-e<%$+−', max_size=60).map(str.encode))
def test_arbitrary_bytes(data):
    a_table_or_a_clear_error(data)


@settings(max_examples=150)
@given(st.sampled_from(sorted(FORMS)), st.floats(0, 1), st.binary(max_size=4), st.booleans())
def test_damaged_files(form, where, noise, is_cut_short):
    data = FORMS[form]
    at = int(where * len(data))
    a_table_or_a_clear_error(data[:at] + noise + (b"" if is_cut_short else data[at + len(noise) :]))


@pytest.mark.parametrize("form", ["clean", "xlsx", "parquet", "stata 118"])
@pytest.mark.parametrize(
    ("limit", "what"), [("MAX_ROWS", "7 rows"), ("MAX_COLUMNS", "7 columns"), ("MAX_CELLS", "7 cells")]
)
def test_a_table_over_a_limit_is_refused_by_name(monkeypatch, form, limit, what):
    monkeypatch.setattr(sizes, limit, 7)
    with pytest.raises(perso.InputError, match=f"more than {what}"):
        read(FORMS[form])


def test_a_file_over_the_size_limit_is_refused_packed_or_not(monkeypatch):
    monkeypatch.setattr(files, "MAX_FILE_BYTES", 10**6)
    monkeypatch.setattr(sizes, "MAX_UNPACKED_BYTES", 10**6)
    repeated = pd.DataFrame({"a": ["x" * 1000] * 2000})
    repeated.assign(b=[str(i) * 300 for i in range(2000)]).to_excel(book := io.BytesIO())
    for data in (
        text := repeated.to_csv().encode(),
        gzip.compress(text),
        repeated.to_parquet(),
        book.getvalue(),
    ):
        with pytest.raises(perso.InputError, match="over 1 MB"):
            read(data)


def test_one_far_off_cell_is_refused_before_memory_is_set_aside():
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["BXX1000000"] = 1
    book.save(buffer := io.BytesIO())
    with pytest.raises(perso.InputError, match="cells, which is the limit"):
        read(buffer.getvalue())


def test_files_are_written_whole_or_not_at_all(tmp_path):
    (kept := tmp_path / "kept").write_text("earlier")
    with pytest.raises(perso.InputError, match="Cannot write"):
        files.write_whole({kept: b"later", kept / "impossible": b""})
    assert list(tmp_path.iterdir()) == [kept] and kept.read_text() == "earlier"
