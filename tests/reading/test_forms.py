"""Each way that a hospital exports one table reads as its clean form does."""

import gzip
import io
import re

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
import xlwt

import perso
from perso.reading.frames import as_given
from perso.reading.options import ReadOptions
from perso.reading.tables import read

RNG = np.random.default_rng(0)
CLEAN = pd.DataFrame(
    {
        "id": [f"{number:04}" for number in range(40)],
        "weight": RNG.normal(75, 12, 40).round(1),
        "cost": RNG.integers(1000, 90_000, 40),
        "ratio": RNG.uniform(1, 3, 40).round(3),
        "share": RNG.integers(20, 70, 40),
        "smoker": RNG.choice(["Yes", "No"], 40),
        "town": RNG.choice(["Zürich", "Genève"], 40),
        "drug": RNG.choice(["None", "Aspirin"], 40),
    }
).astype({"id": "str"})
CLEAN.loc[[3, 8], "weight"] = np.nan
TEXT = CLEAN.to_csv(index=False, lineterminator="\n")
HEADER, *LINES = TEXT.splitlines()


def csv(table=CLEAN, **options):
    return table.to_csv(**{"index": False} | options).encode()


def changed(column, change, **options):
    return csv(CLEAN.assign(**{column: CLEAN[column].map(change, na_action="ignore")}), **options)


def respelled():
    table = CLEAN.copy()
    table.loc[table.index[table["smoker"] == "Yes"][:4], "smoker"] = ["yes ", "YES", "Yes.", "Ｙｅｓ"]
    return csv(table)


def written_by(write):
    write(buffer := io.BytesIO())
    return buffer.getvalue()


def decorated_workbook(buffer):
    sheet = (book := openpyxl.Workbook()).active
    book.create_sheet("Empty")
    for row in [["Ward export"], [], [None, *CLEAN.columns]]:
        sheet.append(row)
    for patient in CLEAN.assign(share=CLEAN["share"] / 100, id=range(40)).itertuples(index=False):
        sheet.append([None, *(None if value != value else value for value in patient)])
        sheet.cell(sheet.max_row, 2).number_format, sheet.cell(sheet.max_row, 6).number_format = "0000", "0%"
    sheet["C4"] = str(CLEAN["weight"][0]).replace(".", ",")
    sheet.append([None, "Total", 2900.5])
    book.save(buffer)


def old_workbook(buffer):
    sheet = (book := xlwt.Workbook()).add_sheet("Patients")
    for (row, column), value in np.ndenumerate(np.vstack([CLEAN.columns, CLEAN.astype(object).fillna("")])):
        sheet.write(row, column, value)
    book.save(buffer)


FORMS = {
    "clean": csv(),
    **{f"separated by {mark!r}": csv(sep=mark, na_rep="NA") for mark in ";\t| "},
    **{name: TEXT.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")},
    **{f"lines end in {end!r}": TEXT.replace("\n", end).encode() for end in ("\r\n", "\r")},
    **{f"missing as {mark}": csv(na_rep=mark) for mark in ("NA", "N/A", ".", "NULL", "#N/A")},
    "sep line": b"sep=;\r\n" + csv(sep=";"),
    "decimal commas": csv(sep=";", decimal=","),
    "quoted decimal commas": csv(decimal=","),
    "thousands commas": changed("cost", "{:,}".format),
    "thousands points": changed("cost", lambda cost: f"{cost:,}".replace(",", "."), sep=";", decimal=","),
    "thousands spaces": changed("cost", lambda cost: f"{cost:,}".replace(",", "\xa0")),
    "percentages": changed("share", "{}%".format),
    "units in cells": changed("weight", "{} kg".format),
    "full-width digits": changed(
        "share", lambda share: "".join(chr(0xFEE0 + ord(digit)) for digit in str(share))
    ),
    "titles": b"Ward export,,,,,,,\nPrinted,2026-01-05\n\n" + csv(),
    "empty rows and columns": "\n".join(
        f",{line},," for line in [HEADER, *LINES[:5], ",,,,,,,", *LINES[5:]]
    ).encode(),
    "totals and notes": csv() + b"Total,2900.5,1,,,,,\n\nSource: ward records\n",
    "repeated header": "\n".join([HEADER, *LINES[:20], HEADER, *LINES[20:]]).encode(),
    "spellings": respelled(),
    "gzip": gzip.compress(csv()),
    "xlsx": written_by(lambda buffer: CLEAN.to_excel(buffer, index=False)),
    "xlsx with formats": written_by(decorated_workbook),
    "xls": written_by(old_workbook),
    "parquet": written_by(
        CLEAN.astype({"weight": "float32", "town": "category"}).iloc[np.arange(40)].to_parquet
    ),
    **{
        f"stata {version}": written_by(
            lambda buffer, v=version: CLEAN.astype({"drug": "category"}).to_stata(
                buffer, write_index=False, version=v
            )
        )
        for version in (114, 118)
    },
}


def assert_clean(table):
    pd.testing.assert_frame_equal(table, CLEAN)


@pytest.mark.parametrize("form", FORMS)
def test_it_reads_as_the_clean_file(form):
    assert_clean(read(FORMS[form]).table)


@pytest.mark.parametrize("data", [csv(index=True), csv(index=True, index_label=False, sep=" ", na_rep="NA")])
def test_rs_row_names_shift_nothing(data):
    assert_clean(read(data).table.drop(columns="Column 1"))


CODED, LABELS = CLEAN.assign(drug=(CLEAN["drug"] == "None") + 1.0), {1.0: "Aspirin", 2.0: "None"}


def test_spss_brings_its_value_labels_and_missing_codes(tmp_path):
    coded, path = CODED.fillna({"weight": 999}), str(tmp_path / "x.sav")
    pyreadstat.write_sav(
        coded, path, variable_value_labels={"drug": LABELS}, missing_ranges={"weight": [999]}
    )
    assert_clean(perso.read_table(path))


def test_sas_takes_its_value_labels_from_a_catalog(exports):
    path = exports / "hadley.sas7bdat"
    with pytest.warns(UserWarning, match="“workshop”, “gender” may have value labels"):
        assert set(perso.read_table(path)["workshop"]) == {1, 2}
    with pytest.raises(perso.InputError, match="catalog of value labels cannot be read"):
        perso.read_table(path, catalog=path)
    table = perso.read_table(path, catalog=exports / "formats.sas7bcat")
    assert set(table["workshop"]) == {"R", "SAS"} and set(table["gender"].dropna()) == {"Female", "Male"}
    tagged = perso.read_table(exports / "tagged-na.sas7bdat", catalog=exports / "tagged-na.sas7bcat")["x"]
    assert tagged.dropna().tolist() == [1, 2, 3, 4, 5] and len(tagged) == 8


def test_several_sheets_need_a_choice():
    def two_sheets(buffer):
        with pd.ExcelWriter(buffer) as writer:
            CLEAN.head(5).to_excel(writer, sheet_name="2019", index=False)
            CLEAN.to_excel(writer, sheet_name="2020", index=False)

    with pytest.raises(perso.InputError, match="“2019”, “2020”"):
        read(written_by(two_sheets))
    assert_clean(perso.read_table(io.BytesIO(written_by(two_sheets)), sheet="2020"))


@pytest.mark.parametrize(
    ("encoding", "towns"),
    [
        ("cp1251", ["Москва", "Новосибирск"]),
        ("cp1251", ["да", "нет"]),
        ("shift_jis", ["東京都の病院", "大阪府の病院"]),
        ("cp1250", ["Łódź", "Gdańsk"]),
        ("cp1250", ["mężczyzna", "kobieta"]),
        ("cp1250", ["muž", "žena", "Třebíč"]),
        ("cp1250", ["České Budějovice", "Plzeň"]),
        ("iso8859-2", ["Świętokrzyskie", "śląskie"]),
        ("cp1254", ["Kadın", "Erkek", "İstanbul"]),
        ("cp1254", ["Hayır", "Evet"]),
        ("cp1255", ["ירושלים", "תל אביב"]),
        ("cp1255", ["זכר", "נקבה"]),
        ("cp1253", ["Αθήνα", "Θεσσαλονίκη"]),
        ("cp1256", ["القاهرة", "الرياض"]),
        ("gbk", ["男", "女"]),
        ("gbk", ["北京", "广州", "深圳"]),
        ("big5", ["臺北市", "高雄市"]),
        ("euc_kr", ["서울", "부산"]),
        ("cp1252", ["São Paulo", "Málaga", "Tromsø", "Besançon"]),
        ("cp1252", ["kg/m²", "37 °C", "µmol"]),
    ],
)
def test_legacy_code_pages(encoding, towns):
    table = CLEAN.assign(town=np.resize(towns, 40))
    reading = read(table.to_csv(index=False).encode(encoding))
    assert reading.table["town"].tolist() == table["town"].tolist() and "not UTF-8" in reading.notes[0]


def test_one_bad_byte_in_utf8_is_named_rather_than_garbling_the_rest():
    with pytest.raises(perso.InputError, match="line 2 is not"):
        read(csv().replace(b"0000", b"\xe9", 1))


def test_a_few_doses_with_a_unit_stay_labels():
    assert read(b"dose,y\n5 mg,1\n10 mg,2\n").table["dose"].tolist() == ["5 mg", "10 mg"]


def test_repeated_and_blank_names_are_told_apart():
    assert list(read(b"a,a,,a (2)\n1,2,3,4\n").table.iloc[0].items()) == [
        ("a", 1),
        ("a (3)", 2),
        ("Column 3", 3),
        ("a (2)", 4),
    ]


def test_limits_and_typos_are_reported_and_leave_numbers_numbers():
    table = CLEAN.astype({"share": object})
    table.loc[[1, 2], "share"] = ["<5", "4o"]
    reading = read(csv(table))
    assert reading.table["share"][:3].tolist() == pytest.approx([CLEAN["share"][0], 5, np.nan], nan_ok=True)
    assert re.search("“<5”.*“4o”; first on line 4", " ".join(reading.notes))


def test_classes_in_roman_numerals_are_ordered():
    table = read(b"class,route\nIV,IV\nI,PO\nIII,IV\nII,IM\n").table
    assert table["class"].cat.categories.tolist() == ["I", "II", "III", "IV"] and table["class"].cat.ordered
    assert table["route"].dtype == "str"


def test_age_bands_are_ordered_and_dates_are_not_numbers():
    table = read(
        b"age,seen,born\n90+,20200131,1.2.1950\n10 - 19,20191201,3.4.1960\n<10,20200229,5.6.1970\n"
    ).table
    assert table["age"].cat.categories.tolist() == ["<10", "10 - 19", "90+"] and table["age"].cat.ordered
    assert table.loc[0, ["seen", "born"]].tolist() == ["20200131", "1.2.1950"]


@pytest.mark.parametrize("code", [999, -99, -1])
def test_a_missing_code_is_pointed_out_and_can_be_marked(code):
    data = csv(CLEAN.fillna({"weight": code}))
    assert read(data).suspected_codes == {"weight": [str(code)]}
    assert_clean(read(data, ReadOptions(missing={"weight": (str(code),)})).table)


def test_an_ambiguous_number_is_a_question():
    with pytest.raises(perso.InputError, match=r"“1,234”.*--decimal"):
        read(b"a;b\n1,234;x\n2,500;y\n")
    assert [read(b"a;b\n1,234;x\n", ReadOptions(decimal=mark)).table["a"][0] for mark in ",."] == [
        1.234,
        1234,
    ]


def test_each_guess_can_be_overridden():
    data = b"a:b:c\nx:y:z\nsite:region:answer\n1:NA:Yes\n2:EU:YES\nTotal:EU:Yes\nthe:end\n"
    options = {"separator": ":", "header_line": 3, "last_line": 6, "not_missing": "NA", "exact_labels": True}
    table = perso.read_table(io.BytesIO(data), categories="site", **options)
    assert table.to_numpy().tolist() == [["1", "NA", "Yes"], ["2", "EU", "YES"], ["Total", "EU", "Yes"]]
    assert read(csv(), ReadOptions(numbers=("id",))).table["id"].tolist() == list(range(40))


@pytest.mark.parametrize(
    ("name", "shape"),
    [
        ("iwpc_warfarin.csv", (5700, 63)),
        ("job_training.csv", (2935, 11)),
        ("rhc.csv", (5735, 63)),
        ("actg175.txt", (2139, 27)),
    ],
)
def test_the_real_cohorts_load_as_they_are(real_data, name, shape):
    reading = read((real_data / name).read_bytes())
    assert as_given(reading.table).shape == shape
    assert ("wtkilo1" in reading.suspected_codes) == (name == "rhc.csv")
