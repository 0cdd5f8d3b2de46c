"""What leaves the machine: no patient's row, no small count, and no user's text that acts as markup."""

import io
import json
import re
from dataclasses import replace
from html.parser import HTMLParser
from xml.etree import ElementTree

import docx
import pandas as pd
import pytest
from pypdf import PdfReader

import perso
from perso.analysis.comparison import Matching, compare
from perso.analysis.pipeline import analyse
from perso.analysis.recipe import Display
from perso.cohort.cohort import build_cohort
from perso.guideline.privacy import hidden_counts
from perso.learners.registry import Settings
from perso.reading.options import ReadOptions
from perso.report import diagram, prescriptions
from perso.report.document import Document
from perso.report.exports import EXPORTS
from perso.study.study import Study
from tests import cohorts

HOSTILE = ["<b>x</b>", "a\"b'c", "a\\Nb\\", "$x$", "*1/*3", "=SUM(A1)", "剂量", "&amp;{{1}}"]


def document_for(table, roles, **display):
    cohort = build_cohort(table, roles)
    return Document(cohort, analyse(cohort, Settings("pt", max_depth=1)), Display(**display), 0)


def html_text(content):
    parser, texts = HTMLParser(), []
    parser.handle_data = texts.append
    parser.feed(content.decode())
    return " ".join(texts)


@pytest.mark.parametrize("text", HOSTILE)
def test_a_users_text_stays_text(text):
    table = cohorts.by_age(200).rename(columns={"age": text}).replace({"arm": {"A": text}})
    document = document_for(table, Study(treatment="arm", outcome="harm", covariates=(text,)))
    files = {export.file_name: export.of(document) for export in EXPORTS}
    assert all(files.values())
    drawn = "".join(ElementTree.fromstring(files["guideline.svg"]).itertext())
    assert f"{text} ≤" in drawn and f"Consider {text}" in drawn
    assert f"{text} ≤" in html_text(files["report.html"])
    word = docx.Document(io.BytesIO(files["report.docx"]))
    assert any(f"{text} ≤" in cell.text for each in word.tables for row in each.rows for cell in row.cells)


def test_exported_cells_never_run_as_formulas():
    table = cohorts.by_age().replace({"arm": {"A": "=SUM(A1)"}})
    guideline = perso.PersonalizationTree(max_depth=1).fit(*cohorts.parts(table)).guideline_
    reading = prescriptions.read_patients(b"age,@note,change\n30,+cmd|x,-1.5\n", guideline, ReadOptions())
    lines = (
        prescriptions.as_csv(reading, prescriptions.advice_table(guideline, reading))
        .decode("utf-8-sig")
        .split("\n")
    )
    assert lines[0].startswith("age,'@note,change,") and lines[1].startswith("30,'+cmd|x,-1.5,'=SUM(A1),")


def test_each_doubtful_value_is_flagged_on_its_own_row():
    X = pd.DataFrame({"eGFR": [20.0, 90], "type": ["NA", "EU"]})
    rule = (
        perso.Guideline.for_everyone("A", "ABC")
        .add_question(1, "eGFR < 30", "B", X)
        .add_question(2, "type = NA", "C", X)
    )
    rule = replace(rule, columns=(replace(rule.columns[0], missing_codes=("999",)), rule.columns[1]))
    rows = ["type,eGFR", "eu ,60", "NA,60", "Mars,25", "Mars,60", "EU,", "EU,999.0", "EU,600", "EU,<45"]
    advice = prescriptions.advice_table(
        rule, prescriptions.read_patients("\n".join(rows).encode(), rule, ReadOptions())
    )
    assert "".join(advice["Prescription"]) == "ACBAAAAA"
    reasons = ["^$", "^$", "^$", "did not have", "is missing", "is missing", "far outside", "at its bound"]
    assert all(re.search(*pair) for pair in zip(reasons, advice["Check"], strict=True))
    assert advice["Check"][5] == advice["Check"][4]  # a code for missing is no misread number
    with_unit = prescriptions.read_patients(b"type,eGFR\nEU,50 mg\n", rule, ReadOptions())
    assert "its number alone" in prescriptions.advice_table(rule, with_unit)["Check"][0]
    with pytest.raises(perso.InputError, match="No column is called “eGFR”"):
        prescriptions.read_patients(b"type,egfr\nEU,1\n", rule, ReadOptions())


def test_a_hidden_count_cannot_be_had_from_the_total():
    assert hidden_counts([3, 40, 0, 90], 5) == (None, None, 0, 90)
    assert hidden_counts([3, 4, 90], 5) == (None, None, 90)
    assert hidden_counts([5, 90], 5) == (5, 90)


def test_no_export_holds_a_small_count_or_one_patients_values():
    table = cohorts.by_age().assign(name=lambda t: "patient-" + t.index.astype(str))
    table.loc[:2, "arm"], table.loc[5, ["site", "weight"]] = "rare", ["Tiny village", 187.34]
    document = document_for(
        table, Study(treatment="arm", outcome="harm", covariates=("age", "site", "weight"))
    )
    for content in (
        document.guideline.to_json().decode(),
        diagram.to_dot(document.guideline),
        html_text(document.html()),
    ):
        assert not re.search(r"patient-\d|Tiny village|187\.3|rare: [1-4]\b", content)
    leaves = [json.loads(document.guideline.to_json())["tree"][side] for side in ("yes", "no")]
    assert all(leaf["received"][2] in (0, None) for leaf in leaves) and "rare: hidden" in html_text(
        document.html()
    )
    assert re.search(
        r"rare: [1-3]\b", html_text(replace(document, display=Display(hide_counts_below=0)).html())
    )


def test_the_report_has_every_part_and_the_guideline_fits_one_a4_page():
    document = document_for(
        cohorts.by_age(),
        Study(treatment="arm", outcome="harm", covariates=("age", "site")),
        names={"age": "Age"},
        units={"age": "y"},
    )
    *_, comparison = compare(document.cohort, Settings(), Matching(), ["ridge"])
    content = replace(document, comparison=comparison).html()
    parts = (
        "depends on the patient",
        "Age ≤ 55 y",
        "Age (y), mean (SD)",
        "ridge",
        "Assumptions",
        "Kallus 2017",
        "Seed",
        "SHA-256",
    )
    assert [part for part in parts if part not in html_text(content)] == []
    assert not re.search(rb"<script|https?://", content)
    [page] = PdfReader(io.BytesIO(document.pdf())).pages
    assert (page.mediabox.width, page.mediabox.height) == pytest.approx((595, 842), abs=2)
    assert all(
        part in page.extract_text().replace(" ", "")
        for part in ("dependsonthepatient", "Reviewedby", "seed0")
    )


@pytest.mark.parametrize("name", ["report.html", "page.pdf"])
def test_python_users_get_the_same_documents(tmp_path, name):
    model = perso.PersonalizationTree(max_depth=1, limits=[perso.Limit("B", "weight > 100")])
    guideline = perso.write_report(
        model, *cohorts.parts(cohorts.by_age()), tmp_path / name, units={"age": "years"}
    )
    assert "55 years" in str(guideline) and (tmp_path / name).read_bytes().startswith((b"<!doctype", b"%PDF"))
