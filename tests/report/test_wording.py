"""Figures and groups read as a physician expects: with their unit, and all the same way round."""

import io
from dataclasses import replace
from types import SimpleNamespace

import docx
import pandas as pd
import pytest
from pypdf import PdfReader

import perso
from perso.analysis.pipeline import analyse
from perso.analysis.recipe import Display
from perso.analysis.tree_or_chart import FormCost
from perso.analysis.validate import in_terms_of
from perso.answer.units import Units
from perso.cohort.cohort import build_cohort
from perso.cohort.kinds.numbers import Number
from perso.cohort.observations import observe
from perso.guideline.chart import Chart, banded
from perso.guideline.groups import GIVE, Advantage, Group
from perso.guideline.questions import AtMost
from perso.guideline.runs import run_text
from perso.guideline.tree import Branch
from perso.inference.estimate import Estimate
from perso.learners.registry import Settings
from perso.reading.columns import Column
from perso.reading.tables import read
from perso.report import diagram, tables
from perso.report.document import Document
from perso.report.one_page import Sheet
from perso.report.views import View
from perso.report.word_report import to_docx
from perso.study.study import Study
from tests import cohorts
from tests.charts import dose_chart

DAYS = Units("days alive", Number(unit="days"), True)


@pytest.mark.parametrize(
    ("levels", "part", "words"),
    [
        ("0-90|91-180|181-270|271-360", slice(3), "0 to 270"),
        ("0-90|91-180|181-270|271-360", slice(2, 4), "181 to 360"),
        ("<50|50 - 59|60 - 69|70+", slice(3), "69 or below"),
        ("<50|50 - 59|60 - 69|70+", slice(1, 4), "50 or above"),
        ("<18.5|18.5-24.9|25-29.9|≥30", slice(1, 3), "18.5 to 29.9"),
        ("10-19|30-39|40-49|50-59", slice(3), None),
        ("1-2 a day|3-4 a day|5-9 a day|more", slice(3), "from 1-2 a day to 5-9 a day"),
        ("I|II|III|IV", slice(3), "III or below"),
        ("I|II|III|IV", slice(0, 4, 2), None),
    ],
)
def test_neighbouring_ranges_read_as_one(levels, part, words):
    column = Column("x", "ordered", tuple(levels.split("|")))
    assert run_text(column, column.levels[part]) == words


def test_a_time_has_its_unit():
    assert DAYS.difference(Estimate(-1, -30, 28)) == "1 day less (95% interval 30 less to 28 more)"
    assert (DAYS.amount(10), DAYS.gain(Estimate(42, 18, 65))) == ("10 days", "42 days (18 to 65)")


def test_a_group_on_usual_care_reads_the_same_way_round_as_the_others():
    drug = Group("Drug", 100, (), Advantage("Placebo", 42, 18, 65), strength=GIVE)
    usual = Group("Placebo", 100, (), Advantage("Drug", 20, 5, 35), strength=GIVE)
    guideline = perso.Guideline(
        Branch(AtMost("age", 60, True), drug, usual),
        ("Drug", "Placebo"),
        (Column("age", "number"),),
        (),
        outcome_unit="days",
        higher_is_better=True,
        reference="Placebo",
    )
    assert tables.groups(guideline, DAYS)["Advantage"].tolist() == [
        "42 days (18 to 65) for Drug over Placebo",
        "−20 days (−35 to −5) for Drug over Placebo",
    ]
    words = diagram.picture(perso.Guideline.from_json(guideline.to_json())).words
    assert (
        "42 days more" in words
        and "20 days less with Drug" in words
        and "comparison is with Placebo" in words
    )
    figure = View().by_group(
        guideline, [("", each.effect("Placebo"), None) for each in (drug, usual)], DAYS, 5
    )
    assert "favours Drug" in figure.caption
    assert figure.content().axes[0].lines[0].get_xdata().tolist() == [42, -20]
    equals = replace(guideline, reference=None)
    assert tables.groups(equals, DAYS)["Advantage"][1] == "20 days (5 to 35) over Drug"


def test_the_report_tells_of_the_other_form_only_where_it_is_shown_to_be_better():
    cohort = build_cohort(cohorts.by_age(200), Study(treatment="arm", outcome="harm", covariates=("age",)))
    result = analyse(cohort, Settings("pt", max_depth=1))

    def report(low, has_chart=False):
        other = SimpleNamespace(cost=lambda: FormCost(Estimate(0.2, low, 0.5), False, has_chart))
        return Document(cohort, replace(result, other_form=other), Display(), 0).report

    assert "points chart" not in " ".join((*report(-0.1).details, *report(0.1, has_chart=True).details))
    document, said = report(0.1), "A points chart does better than the simpler tree"
    brief = replace(document, sections=[])
    assert said in brief.html().decode()
    assert any(said in each.text for each in docx.Document(io.BytesIO(to_docx(brief))).paragraphs)


def test_treatments_that_nobody_got_are_listed_in_the_guidelines_order():
    X = pd.DataFrame({"age": range(40)})
    guideline = perso.Guideline.for_everyone("E", "EDCBA")
    for number, name in enumerate("ABCD", start=1):
        guideline = guideline.add_question(number, f"age < {5 * number}", name, X)
    with pytest.raises(perso.InputError, match="prescribes “E”, “D”, “C”, “B”, “A”, which"):
        in_terms_of(guideline, observe(X, X["age"], ["x", "y"] * 20, False))


@pytest.mark.parametrize(
    ("text", "lines"),
    [
        ("age\n30\n\n50\n", "3"),
        ("id,age\n,\n1,30\n2,50\n,\n", "2, 5"),
        ('\nid,age\n"a\nb",30\n2,50\n\n\n', None),
    ],
)
def test_a_blank_row_is_never_dropped_without_a_word(text, lines):
    notes = [note for note in read(text.encode()).notes if "blank row" in note]
    assert [f"on line {lines}:" in note for note in notes] == ([True] if lines else [])


def test_a_chart_of_eight_lines_and_ten_bands_fits_one_page():
    small = dose_chart()
    twins = {each.name: replace(each, name=f"{each.name} at the last visit") for each in small.columns}
    lines = (
        *small.chart.lines,
        *(replace(each, column=twins[each.column].name) for each in small.chart.lines),
    )
    doses = tuple(7 * each + 3.5 for each in range(1, 11))
    guideline = replace(
        small,
        root=banded(range(-8, 10, 2), doses),
        treatments=doses,
        columns=(*small.columns, *twins.values()),
        chart=Chart(lines),
        dose_unit="mg a week",
        title="Starting warfarin",
    )
    table = pd.DataFrame(
        {"Starting dose by": ["Points chart", "Tree", "One dose"], "Mean error": "9 (8 to 10)"}
    )
    cautions = ["A caution."] * 6
    sheet = Sheet(
        guideline, "For patients.", "The headline.", ["A detail."] * 3, None, table, cautions, "Source."
    )
    assert len(sheet.pages({})) == 2 and len(PdfReader(io.BytesIO(sheet.pdf())).pages) == 1
