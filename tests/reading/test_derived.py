"""What a clinician would read out of a cell is read, of past patients and of new ones alike."""

import io
import json
import math

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import perso
from perso.errors import InputError
from perso.guideline.rule import Guideline
from perso.reading.columns import Column, learn_column
from perso.reading.derived import Derivation, added, derivations
from perso.reading.options import ReadOptions, Visits
from perso.reading.tables import read
from perso.report import prescriptions

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
N = 120
RANDOM = np.random.default_rng(0)
START = pd.Timestamp("2020-06-15")
YEARS = RANDOM.integers(20, 95, N)
BORN = pd.Series([START - pd.DateOffset(years=int(own), days=int(RANDOM.integers(360))) for own in YEARS])
HIGH, LOW = RANDOM.integers(100, 200, N), RANDOM.integers(50, 99, N)
HAS = RANDOM.random((N, 5)) < 0.4


def csv(columns, **options):
    return pd.DataFrame(columns).assign(row="x").to_csv(index=False, **options).encode()


def listing(codes, separator):
    return [separator.join(RANDOM.permutation(np.array(codes)[own])) for own in HAS]


def with_limit(table, when, also_if_missing=True):
    """B for everyone whom the limit allows it, after saving."""
    given = np.resize(["A", "B"], len(table))
    limits = [perso.Limit("B", when, also_if_missing)]
    model = perso.PersonalizationTree(max_depth=1, min_samples_leaf=2, limits=limits)
    return Guideline.from_json(model.fit(table, 1.0 * (given == "A"), treatment=given).guideline_.to_json())


def applied(guideline, columns, **options):
    reading = prescriptions.read_patients(csv(columns), guideline, ReadOptions(**options))
    return prescriptions.advice_table(guideline, reading)


@pytest.mark.parametrize(
    ("born", "start", "form"),
    [
        ("date_of_birth", "index_date", "%Y-%m-%d"),
        ("DOB", "AdmissionDate", "%m/%d/%Y"),
        ("Geburtsdatum", "Aufnahme", "%d.%m.%y"),
        ("BRTHDTC", "Date of surgery", "%d%b%Y"),
        ("born", "enrolled", "%Y%m%d"),
    ],
)
def test_an_age_is_taken_at_the_start_and_never_at_the_end(born, start, form):
    end = (START + pd.Timedelta(days=900)).strftime(form)
    table = read(csv({"last_visit": end, born: BORN.dt.strftime(form), start: START.strftime(form)})).table
    assert table["age"].tolist() == YEARS.tolist()


def test_a_year_of_two_digits_makes_no_child_of_a_centenarian():
    born = pd.Series([*BORN.dt.strftime("%d/%m/%y"), "20/01/19"])
    old = [*(YEARS > 40), True]
    assert read(csv({"dob": born[old], "start": START})).table["age"].tail(1).isna().all()
    assert read(csv({"dob": born.tail(1), "start": START})).table["age"].tolist() == [1.402]


def test_an_age_is_read_from_excels_serial_numbers():
    born, start = ((own - pd.Timestamp("1899-12-30")) // pd.Timedelta(days=1) for own in (BORN, START))
    mixed = BORN.dt.strftime("%d/%m/%Y").where(np.arange(N) % 3 > 0, born.astype(str))
    for columns in ({"dob": born, "start_date": START}, {"dob": mixed, "start_date": start}):
        assert read(csv(columns)).table["age"].tolist() == YEARS.tolist()


def test_without_a_start_the_year_of_birth_stands_in_unless_there_is_an_age():
    assert read(csv({"dob": BORN, "death_date": START})).table["year of birth"].equals(BORN.dt.year * 1.0)
    assert not derivations(read(csv({"dob": BORN, "Age": YEARS})).table)


def test_an_age_turns_on_the_birthday_and_is_missing_where_the_dates_leave_it_open():
    cases = {
        ("2002-03-01", "2020-02-29"): 17,
        ("2002-03-01", "2020-03-01"): 18,
        ("2019-03-01", "2020-02-29"): 0.999,
        ("2019-03-01", "2020-03-01"): 1.002,
        ("01/12/2002", "2020-06-01"): math.nan,
        ("01/02/2002", "2020-06-01"): 18,
        ("1900-01-01", "2020-06-01"): math.nan,
        ("2021-01-01", "2020-06-01"): math.nan,
        ("1960", "2020-06-01"): math.nan,
    }
    frame = added(pd.DataFrame(list(cases), columns=["dob", "on"]), {"age": Derivation("age", "dob", "on")})
    np.testing.assert_array_equal(frame["age"], list(cases.values()))


@pytest.mark.parametrize(
    ("name", "form"), [("BP", "{}/{}"), ("x7", "{} / {} mmHg"), ("RR", "{}-{}"), ("pressure", "{} over {}")]
)
def test_a_pressure_gives_two_numbers(name, form):
    table = read(csv({name: list(map(form.format, HIGH, LOW))})).table
    assert (table[f"{name} systolic"] == HIGH).all() and (table[f"{name} diastolic"] == LOW).all()


@pytest.mark.parametrize(
    ("codes", "separator"),
    [
        (["I50.9", "E11.9", "N18.3", "I10", "J44.9"], " "),
        (["428.0", "250.00", "585.3", "401.9", "496"], ";"),
        (["Heart failure", "Diabetes", "CKD", "Asthma", "Gout"], "|"),
        (["HF", "DM", "CKD", "HTN", "AF"], "/"),
        (["1", "2", "3", "10", "11"], "; "),
    ],
)
def test_the_common_codes_of_a_list_become_yes_or_no(codes, separator):
    table = read(csv({"history": listing(codes, separator)})).table
    for code, has in zip(codes, HAS.T, strict=True):
        assert table[f"{code} in history"].tolist() == np.where(has, "Yes", "No").tolist()


def test_an_empty_list_has_no_code_but_a_missing_one_may_have_any():
    table = read(csv({"dx": ["", "NA", *listing(["I50", "E11", "N18", "I10", "J44"], ", ")]})).table
    assert table["I50 in dx"].fillna("open").head(2).tolist() == ["No", "open"]


def test_a_family_of_rare_codes_is_common_together():
    cells = [f"I50.{at % 20}, I10" if has else f"I10, K{at % 90 + 10}" for at, has in enumerate(HAS[:, 0])]
    cells = [f"{cell}, E11" if has else cell for cell, has in zip(cells, HAS[:, 1], strict=True)]
    assert ((read(csv({"dx": cells})).table["I50 in dx"] == "Yes") == HAS[:, 0]).all()


def test_other_cells_are_left_whole():
    columns = {
        "seen": [f"{at % 12 + 1}/{2000 + at % 17}" for at in range(N)],
        "case_no": [f"{100 + at}/{at % 50}" for at in range(N)],
        "CYP2C9": np.resize(["*1/*1", "*1/*2", "*2/*3"], N),
        "note": [f"saw {at} others, felt {at * 7} times better" for at in range(N)],
        "unit": np.resize([f"Ear{n}, nose{n} & throat{n}" for n in [*range(18), *[1, 2, 3] * 14]], N),
        "birth_weight": 3000 + HIGH,
        "arm": np.resize(["6 months", "1 year"], N),
        "dose": np.resize(["500 mg", "1 g"], N),
    }
    table = read(csv(columns)).table
    assert not table.attrs and set(table["arm"]) == {"6 months", "1 year"}


def test_read_table_adds_columns_only_when_asked():
    data = csv({"bp": list(map("{}/{}".format, HIGH, LOW))})
    assert list(perso.read_table(io.BytesIO(data))) == ["bp", "row"]
    assert list(perso.read_table(io.BytesIO(data), derive=True)) == [
        "bp",
        "bp systolic",
        "bp diastolic",
        "row",
    ]


@pytest.mark.parametrize(
    ("name", "cells", "numbers"),
    [
        ("age", ["9 months", "18 mo", "6m", "2y 3m", "4 yrs", "12 Months old"], [0.75, 1.5, 0.5, 2.25, 4, 1]),
        ("Alter", ["3 Monate", "1,5 Jahre"], [0.25, 1.5]),
        ("age_months", ["2 years", "3 mo"], [24, 3]),
        ("stay (days)", ["2 weeks", "36 h"], [14, 1.5]),
        ("weight_kg", ["3500 g", "100 lb"], [3.5, 45.359237]),
        ("height_cm", ["1.8 m", "5'10\""], [180, 177.8]),
    ],
)
def test_an_amount_in_another_unit_is_converted(name, cells, numbers):
    table = read(csv({name: [*cells, *range(1, 30)]}, sep=";")).table
    assert table[name].tolist() == [*numbers, *range(1, 30)]


@pytest.mark.parametrize(("name", "cell"), [("duration", "2 weeks"), ("age", "60 months")])
def test_bare_numbers_of_an_unknown_unit_are_not_guessed(name, cell):
    reading = read(csv({name: [cell, *range(1, 30)]}))
    assert reading.table[name].isna()[0] and "a unit in some cells" in reading.doubts[0]


def test_a_column_keeps_its_unit_whatever_a_new_file_has_most_of():
    past = learn_column("wait", read(csv({"wait": [f"{n} days" for n in range(30)]})).table["wait"])
    new = read(csv({"wait": ["> 40 weeks", *(f"{n} weeks" for n in range(30))]})).table["wait"]
    assert past.read(new)[1:4].tolist() == [0, 7, 14] and 280 < past.read(new)[0] < 280.001
    assert past.caps_in(new)[0].value == past.read(new)[0]


# Each: the past columns, a limit, new patients, and whether each may have the treatment.
LIMITS = [
    (
        {"dob": BORN, "start_date": START},
        "age > 80",
        {"dob": ["1939-06-15", "1939-06-16", "", "1900-01-01", "soon"], "start_date": "2020-06-15"},
        [False, True, False, False, False],
    ),
    (
        {"bp": list(map("{}/{}".format, HIGH, LOW))},
        "bp systolic > 180",
        {"bp": ["181/90", "180/90 mmHg", ">170/90", "<90/60", "80/palp", "high", ""]},
        [False, True, False, True, True, False, False],
    ),
    (
        {"dx": listing(["I50.9", "E11.9", "N18.3", "I10", "J44.9"], ", ")},
        "N18.3 in dx = Yes",
        {"dx": ["I10; n183", "N18.30", "N18", "unknown", "N18.3 (CKD)", "N18.4", "I10", ""]},
        [False, False, False, False, False, True, True, True],
    ),
    (
        {
            "allergies": [
                own or "None" for own in listing(["Penicillin", "Sulfa", "Latex", "Egg", "Nuts"], ", ")
            ]
        },
        "Penicillin in allergies = Yes",
        {"allergies": ["penicilin", "Egg, PENICILLINS", "penicillin (rash)", "", "NKDA", "not penicillin"]},
        [False, False, False, False, True, True],
    ),
    (
        {"age": ["9 months", "3 weeks", *YEARS[2:] % 16 + 1]},
        "age < 1",
        {"age": ["11 months", "12 months", "< 18 months", "> 12 months", "400 days", "2"]},
        [False, True, False, True, True, True],
    ),
    (
        {"age": ["> 89 years", *(f"{own} years" for own in YEARS[1:])]},
        "age > 92",
        {"age": ["> 89 years", "90+ y", "85 years or older", "91 years", "< 60 years"]},
        [False, False, False, True, True],
    ),
]


@pytest.mark.parametrize(("past", "when", "new", "may_have"), LIMITS, ids=[each[1] for each in LIMITS])
def test_a_saved_guideline_reads_new_patients_alike_and_keeps_its_limits(past, when, new, may_have):
    table = read(csv(past)).table
    guideline = with_limit(table[list(derivations(table) or past)], when)
    expected = np.where(may_have, "B", "A").tolist()
    assert applied(guideline, new)["Prescription"].tolist() == expected
    frame = pd.DataFrame(new).replace("", None)
    assert guideline.predict(frame).tolist() == guideline.explain(frame)["Prescription"].tolist() == expected


def test_a_sources_code_for_missing_is_remembered():
    data = csv({"bp": ["0/0", *map("{}/{}".format, HIGH, LOW)]})
    table = read(data, ReadOptions(missing={"bp": ("0/0",)})).table
    guideline = with_limit(table[["bp systolic"]], "bp systolic > 180")
    assert applied(guideline, {"bp": ["0/0", "120/80"]})["Prescription"].tolist() == ["A", "B"]


def test_new_patients_may_have_the_derived_column_itself_and_are_told_if_they_have_neither():
    guideline = with_limit(read(csv({"dob": BORN, "start_date": START})).table[["age"]], "age > 80")
    assert applied(guideline, {"age": [81, 80]})["Prescription"].tolist() == ["A", "B"]
    with pytest.raises(InputError, match="Give “start_date”, or “age” itself"):
        applied(guideline, {"dob": ["1950-01-01"]})


@pytest.mark.parametrize("change", [{"kind": "guess"}, {"start": ""}, {"date_order": "any"}, {"source": 1}])
def test_a_damaged_derivation_is_refused(change):
    saved = json.loads(
        with_limit(read(csv({"dob": BORN, "start": START})).table[["age"]], "age > 80").to_json()
    )
    saved["columns"][0]["derivation"] |= change
    with pytest.raises(InputError, match="damaged"):
        Guideline.from_json(json.dumps(saved).encode())


def test_a_guideline_of_an_earlier_format_converts_nothing():
    assert Column("age", "number").read(pd.Series(["9 months"])).tolist() == [0.75]
    saved = json.loads(with_limit(pd.DataFrame({"age": YEARS}), "age > 80").to_json())
    del saved["columns"][0]["read_in"]
    advice = applied(Guideline.from_json(json.dumps(saved).encode()), {"age": ["9 months", *range(30)]})
    assert advice["Prescription"][0] == "A" and "taken as missing" in advice["Check"][0]


def capped(form, tmp_path):
    """A table of ages whose first is only known to be 90 or more."""
    ages = pd.DataFrame({"age": ["90+", *map(str, YEARS[1:] % 80)], "row": "x"})
    file = tmp_path / "ages"
    if form == "visits":
        both = pd.concat([ages.assign(visit="baseline", y=1), ages.assign(visit="end", y=2)])
        visits = Visits("id", "visit", "baseline", "end")
        return read(both.to_csv(index_label="id").encode(), ReadOptions(visits=visits)).table
    if form == "comma":
        return read(csv({"age": ["≥ 90,0", *(f"{own % 80},5" for own in YEARS[1:])]}, sep=";")).table
    if form == "converted":
        months = csv({"age": [">= 1080", *(YEARS[1:] % 80 * 12)]})
        return read(months, ReadOptions(converted={"age": "1/12"})).table
    if form == "xlsx":
        ages.assign(age=["90+", *YEARS[1:] % 80]).to_excel(file, index=False, engine="openpyxl")
    elif form == "parquet":
        ages.to_parquet(file)
    else:
        coded = ages.assign(age=[90, *YEARS[1:] % 80])
        write = pyreadstat.write_sav if form == "spss" else pyreadstat.write_dta
        write(coded, str(file), variable_value_labels={"age": {90: "90 or older"}})
    return read(file.read_bytes()).table


@pytest.mark.parametrize("form", ["visits", "comma", "converted", "xlsx", "parquet", "spss", "stata"])
def test_a_bound_is_remembered_from_any_file(form, tmp_path):
    table = capped(form, tmp_path)
    guideline = with_limit(table[["age"]], "age > 95", also_if_missing=False)
    assert table["age"][0] == 90 and guideline.predict(table).tolist() == ["A"] + ["B"] * (N - 1)
