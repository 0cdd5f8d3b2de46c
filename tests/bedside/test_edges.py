"""What the random guidelines of tests/browser/test_look_up.py do not reach."""

import io
import math
import random
import sqlite3
from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import pytest

import perso
from perso.guideline.chart import Chart, Line, banded
from perso.guideline.groups import Group, Level
from perso.guideline.questions import AtMost, OneOf, as_kept
from perso.guideline.rule import Guideline
from perso.guideline.tree import Ban, Branch
from perso.reading.caps import Cap
from perso.reading.columns import Column, Spread
from perso.report import exports
from perso.report.bedside import advice
from perso.report.bedside.outlook import outlooks
from perso.report.bedside.sql import guideline_sql
from perso.report.bedside.workbook import FORM, LIST, WORKING, calculator_workbook
from tests import cohorts
from tests.bedside import engines, random_rules

SQL = [engines.in_sqlite, engines.in_duckdb]


def one_question(column, question, **more):
    return Guideline(Branch(question, Group("A"), Group("B")), ("A", "B"), (column,), (column.name,), **more)


def at_most(threshold, **more):
    return one_question(Column("x", "number"), AtMost("x", threshold, True), **more)


def table(cells):
    return pd.DataFrame({"x": cells}, dtype=object)


def letters(found):
    return "".join(row[0] or "-" for row in found)


def large_guideline():
    """With 100 questions in a row, and then a bush."""
    root = random_rules.random_tree(random.Random(0), 12, ("A", "B", "C"))
    for cut in range(100, 12, -1):
        root = Branch(AtMost("age", cut / 2, False), Group("ABC"[cut % 3]), root)
    columns = random_rules.COLUMNS
    return Guideline(root, ("A", "B", "C"), columns, tuple(column.name for column in columns))


# Labels that perso reads as the first level, but only by rules that SQL or a spreadsheet may lack.
ODD_SPELLINGS = [
    "ZÜRICH",
    "Zu\u0308rich",
    "Ｚürich",
    "Zürich\xa0",
    "Zürich\r",
    "STRASSE",
    "Straße",
    "ſtrasse",
]
CITIES = one_question(
    Column("x", "category", ("Bern", "Strasse", "Zürich")), OneOf("x", ("Strasse", "Zürich"), False)
)
ALL_LIMITED = at_most(
    50, bans=(Ban("A", AtMost("x", 50, True), False), Ban("B", AtMost("x", 50, True), True))
)
TRUTH = one_question(Column("x", "category", ("False", "True")), OneOf("x", ("True",), False))
FLAG = one_question(Column("x", "number", ("0", "1")), OneOf("x", ("1",), False))
# The past file wrote "90+", so a plain 90 may be 96.
CAPPED = one_question(
    Column("x", "number", caps=(Cap(90, True),)),
    AtMost("x", 95, False),
    bans=(Ban("A", AtMost("x", 95, False), False),),
)
SIXTY_OR_MORE = replace(
    at_most(0), root=banded([0], "AB"), chart=Chart((Line("x", (0, 1), cuts=(as_kept(60, True),)),))
)
EXAMPLES = [
    (CAPPED, table([89, 90, 91, "> 80", "< 80", None]), "ABABAB"),
    (SIXTY_OR_MORE, table([59.9, 60, "< 60", "60+", None]), "ABABA"),
    (ALL_LIMITED, table([40, 60, "> 40", "< 60"]), "AB--"),
    (at_most(50), table(["50", "5e1", " 51 ", "+.5", "51.", "NA", "n/a", "", "1e999"]), "AABABAAA-"),
    (TRUTH, table([True, False, "TRUE"]), "ABA"),
    (FLAG, table([True, False, 1.0, "Yes"]), "ABA-"),
    (Guideline.for_everyone("A", "AB"), table([1, None]), "AA"),
]


def test_the_examples_are_what_perso_prescribes():
    for guideline, patients, expected in EXAMPLES[:2]:
        assert "".join(guideline.explain(patients)["Prescription"]) == expected


@pytest.mark.parametrize("engine", SQL)
def test_the_sql_reads_a_cell_as_perso_does_or_not_at_all(engine):
    for guideline, patients, expected in EXAMPLES:
        assert letters(engine(guideline, patients)) == expected
    assert set(CITIES.predict(table(ODD_SPELLINGS))) == {"A"}
    assert set(letters(engine(CITIES, table(ODD_SPELLINGS)))) == {"A", "-"}


@pytest.mark.parametrize(
    ("engine", "kind"),
    [(engines.in_sqlite, "REAL"), (engines.in_duckdb, "DOUBLE")],
)
def test_the_sql_keeps_every_digit_of_a_double(engine, kind):
    for cut in (1.2, 0.1 + 0.2, math.nextafter(60, 0), 1e-7):
        near = [math.nextafter(cut, 0), cut, math.nextafter(cut, math.inf)]
        assert letters(engine(at_most(cut), table(near), kind)) == "AAB"


@pytest.mark.parametrize("kind", ["FLOAT", "DECIMAL(6, 3)"])
def test_a_narrow_number_on_a_cut_stays_on_it(kind):
    assert letters(engines.in_duckdb(at_most(1.2), table([1.2, 1.21, None]), kind)) == "ABA"


def test_a_value_in_another_unit_is_doubted_though_it_lies_within_the_rounded_span():
    column = Column("creatinine", "number", span=(0, 1500), spread=Spread(35, 55, 88, 240, 1500))
    guideline = one_question(column, AtMost("creatinine", 120, True))
    patients = pd.DataFrame({"creatinine": [2.4, 88, 30]})
    assert ["may be in" in check for check in guideline.explain(patients)["Check"]] == [True, False, False]
    assert ["its unit" in row[3] for row in engines.in_sqlite(guideline, patients)] == [True, False, False]


def test_sqlite_does_not_take_an_absent_column_for_a_text():
    with pytest.raises(sqlite3.OperationalError, match="no such column"):
        engines.in_sqlite(at_most(50), pd.DataFrame({"y": [1]}))


def test_columns_that_differ_only_in_case_are_not_taken_for_one():
    columns = (Column("x", "number"), Column("X", "number"))
    root = Branch(AtMost("x", 1, True), Group("A"), Branch(AtMost("X", 1, True), Group("A"), Group("B")))
    assert letters(engines.in_sqlite(Guideline(root, ("A", "B"), columns, ("x", "X")), table([2]))) == "-"


@pytest.mark.parametrize("engine", SQL)
def test_the_sql_of_a_large_tree_runs(engine):
    guideline, patients = large_guideline(), random_rules.random_patients(0, 30)[0]
    assert letters(engine(guideline, patients)) == "".join(guideline.explain(patients)["Prescription"])


def test_the_formulas_of_a_large_tree_are_within_the_limits_of_excel():
    sheet = openpyxl.load_workbook(io.BytesIO(calculator_workbook(large_guideline(), 3)))[WORKING]
    for formula in (cell.value for cell in sheet[4]):
        depths = np.cumsum([{"(": 1, ")": -1}.get(each, 0) for each in formula])
        assert len(formula) <= 8192 and depths.max() <= 64


def test_the_spreadsheet_reads_a_cell_as_perso_does_or_says_that_it_cannot(tmp_path):
    rule = at_most(50)
    books = [engines.filled(guideline, patients) for guideline, patients, _ in EXAMPLES]
    books += [
        engines.filled(CITIES, table(ODD_SPELLINGS), ["Bern"]),
        engines.filled(rule, pd.DataFrame({"y": [60]})),
        engines.filled(rule, pd.DataFrame([[60, 40]], columns=["x", "x"]), ["fifty"]),
        engines.filled(rule, table([60] * 1000 + [40]), most_patients=1000),
    ]
    *examples, cities, lacking, twice, long = engines.recalculated(tmp_path, books)
    for sheets, (_, _, expected) in zip(examples, EXAMPLES, strict=True):
        assert letters(engines.listed(sheets)[: len(expected)]) == expected
    assert set(letters(engines.listed(cities)[: len(ODD_SPELLINGS)])) == {"A", "-"}
    assert cities[FORM][2][0].endswith("B")
    for sheets in (lacking, twice):
        assert sheets[LIST][1][0] == "Row 3 must have one column called: x"
        assert engines.listed(sheets)[0][:2] == ("", "No advice")
        assert sheets[FORM][2][0] == "Enter x"
    assert lacking[FORM][4][0] == "" and "cannot be read" in twice[FORM][4][0]
    assert letters(engines.listed(long)) == "B" * 1000 + "-"
    assert long[LIST][1][0].startswith("Only the first 1,000 patients")


def test_no_users_text_is_in_a_formula():
    guideline = random_rules.random_guideline(3)
    book = openpyxl.load_workbook(io.BytesIO(calculator_workbook(guideline, 3)))
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    for text in ("DROP TABLE", "=1+1", "=B1", "<u>bleeding"):
        assert {cell.data_type for cell in cells if text in str(cell.value)} == {"s"}


def test_no_export_holds_a_patients_value():
    X, y, given = cohorts.parts(cohorts.by_age(200))
    X = X.assign(age=X["age"] + np.random.default_rng(0).integers(10_000, 99_999, 200) / 1e5)
    guideline = perso.PersonalizationTree(max_depth=2).fit(X, y, treatment=given).guideline_
    book = openpyxl.load_workbook(io.BytesIO(calculator_workbook(guideline, 3)))
    texts = [str([row for sheet in book for row in sheet.values])]
    texts += [export.of_guideline(guideline).decode() for export in exports.AT_THE_BEDSIDE[::2]]
    assert [age for age in X["age"] for text in texts if f"{age:.4f}"[:-1] in text] == []


def test_a_title_cannot_leave_the_sqls_comment():
    sql = guideline_sql(at_most(50, title="a\rDROP TABLE b;\u2028c\nd")).decode()
    assert all(line.startswith("--") for line in sql[: sql.index("WITH step_1")].splitlines())


@pytest.mark.parametrize("strength", ["Give", "Consider", "Either"])
def test_a_doses_range_is_said_once(strength):
    group = Group(20, strength=strength, alternatives=(15, 25))
    [found] = advice.of_groups(Guideline(group, (15, 20, 25), (), (), dose_unit="mg"))
    assert f"{found.headline} {found.meaning} {found.detail}".count("15 to 25") == 1


def test_figures_are_shares_that_can_be_and_an_ungraded_group_has_none():
    guideline = at_most(50, is_per_100=True)
    group = Group("A", levels=(Level("A", 0.04, -0.02, 0.1), Level("B", 0.43, 0.36, 0.5)))
    [outcome] = outlooks(guideline, group)
    assert [(bar.figure, bar.interval) for bar in outcome.bars] == [
        ("4 in 100", "0 to 10"),
        ("43 in 100", "36 to 50"),
    ]
    assert outlooks(guideline, replace(group, levels=())) == ()
