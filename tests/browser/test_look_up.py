"""Random guidelines and patients go through ``explain`` and every export for the bedside, and they agree."""

import math

import numpy as np
import pandas as pd
import pytest

from perso.guideline.questions import AtMost, answers
from perso.reading.columns import UNSEEN
from perso.reading.labels import label_of
from perso.report.bedside import cells
from perso.report.bedside.advice import of_groups
from perso.report.bedside.formulas import NOT_KNOWN
from perso.report.bedside.program import program_of
from perso.report.bedside.workbook import FORM
from perso.report.look_up import look_up_page
from tests.bedside import engines
from tests.bedside.random_rules import COLUMNS, FLAG, random_case

SEEDS = range(12)


@pytest.fixture(scope="module")
def cases():
    return [random_case(seed, 25) for seed in SEEDS]


def check_agreement(case, found, rows=None, has_whole_reason=True):
    limited = {ban.question.column for ban in case.guideline.bans}
    for row, (prescription, strength, reason, check) in zip(rows or case.patients.index, found, strict=True):
        patient, expected = case.patients.loc[row].to_dict(), case.expected.loc[row]
        if row in case.must_refuse or (not prescription and case.spoiled.get(row) in limited):
            assert (prescription, strength) == ("", "No advice") and "cannot be read" in check, patient
            continue
        assert (prescription, strength) == (label_of(expected["Prescription"]), expected["Strength"]), patient
        assert reason == expected["Reason"] or not has_whole_reason, patient
        for doubt in ("is missing", "did not have", "far outside", "too rare", "limit may apply"):
            assert check.count(doubt) == expected["Check"].count(doubt), patient
        check_limits(case, patient, prescription)


def check_limits(case, patient, prescription):
    """From what each bound may stand for, without asking ``may_meet``."""
    for ban in case.guideline.bans:
        ends = case.ranges.get(patient[ban.question.column])
        if label_of(ban.treatment) == prescription and isinstance(ban.question, AtMost) and ends is not None:
            assert ban.answer not in answers(ban.question, FLAG, ends), patient


def test_the_cases_reach_what_they_are_meant_to(cases):
    reasons = pd.concat([case.expected["Reason"] for case in cases])
    assert reasons.str.contains("may meet a clinical limit").sum() >= 10
    assert sum(len(case.must_refuse) for case in cases) >= 50
    assert max(len(path) for case in cases for _, path in case.guideline.leaves) > 6


@pytest.mark.parametrize("engine", [engines.in_sqlite, engines.in_duckdb])
def test_the_sql_agrees(cases, engine):
    for case in cases:
        check_agreement(case, engine(case.guideline, case.patients))


def test_the_spreadsheet_agrees(cases, tmp_path):
    books = []
    for case in cases:
        last = case.patients.iloc[-1].fillna(NOT_KNOWN)
        form = [last[column.name] for column in program_of(case.guideline).columns]
        books.append(engines.filled(case.guideline, case.patients, form))
    for case, sheets in zip(cases, engines.recalculated(tmp_path, books), strict=True):
        *found, empty, _ = engines.listed(sheets)
        check_agreement(case, found)
        assert empty == ("", "", "", "")
        headlines = {each.reason: each.headline for each in of_groups(case.guideline)}
        assert sheets[FORM][2][0] == headlines.get(case.expected["Reason"].iloc[-1], "A limit may apply")
        assert sheets[FORM][4][0] == found[-1][3]


def entries_for(column, written):
    """What a user who has these cells would type or choose."""
    if not column.levels:
        return ["Not known" if cell is None else str(cell) for cell in written]
    names = dict(enumerate(cells.choices_of(column))) | {UNSEEN: "Something else"}
    return ["Not known" if math.isnan(value) else names[value] for value in column.read(written)]


def test_the_calculator_agrees(cases, browser, tmp_path):
    page = browser.new_page(offline=True)
    page.on("pageerror", lambda error: pytest.fail(error.message))
    for case in cases:
        (tmp_path / "look-up.html").write_bytes(look_up_page(case.guideline))
        page.goto((tmp_path / "look-up.html").as_uri())
        assert page.locator("h1").text_content() == case.guideline.title
        assert page.locator("script, main :is(b, i, u)").count() == 1
        patients = case.patients[case.patients[FLAG.name].isin([0, 1, None])]  # a button can be nothing else
        entries = pd.DataFrame({cells.title_of(own): entries_for(own, patients[own.name]) for own in COLUMNS})
        found = engines.in_browser(page, entries.to_dict("records"))
        check_agreement(case, [each[:4] for each in found], list(patients.index), has_whole_reason=False)
        if not (case.guideline.bans or case.guideline.chart):
            is_whole = ~patients.index.isin(case.spoiled)
            needed = sum(case.guideline.rows_asked(patients[is_whole]).values())
            assert (np.array([each[4] for each in found])[is_whole] == needed).all()
    page.close()
