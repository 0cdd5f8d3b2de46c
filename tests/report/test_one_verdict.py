"""The documents and the terminal say the same, in the user's names."""

import html
import io
import re

import docx
import numpy as np
import pytest
from pypdf import PdfReader

from perso.analysis.fixed_guideline import assess_edited, scores_for
from perso.analysis.pipeline import analyse
from perso.analysis.recipe import Display
from perso.cli.shared import print_result
from perso.cohort.cohort import build_cohort
from perso.errors import InputError
from perso.learners.registry import Settings
from perso.report import diagram
from perso.report.document import Document
from perso.report.pictograms import effect_caption
from perso.study.predicates import Limit
from perso.study.study import Study
from tests import cohorts

COVARIATES = ("age", "weight")


def surfaces(document, capsys):
    """Each one's words, without the spaces that a line's end may swallow."""
    print_result(document, [])
    texts = {
        "terminal": capsys.readouterr().out,
        "html": html.unescape(re.sub("<[^>]*>", "", document.html().decode())),
        "word": " ".join(docx.Document(io.BytesIO(document.docx())).element.body.xpath("//w:t/text()")),
        "pdf": " ".join(page.extract_text() for page in PdfReader(io.BytesIO(document.pdf())).pages),
        "diagram": diagram.standing_alone(document.guideline).words,
    }
    return {name: re.sub(r"\s", "", text).lower() for name, text in texts.items()}


def lacking(texts, words):
    return [name for name, text in texts.items() if re.sub(r"\s", "", words).lower() not in text]


def test_a_rule_edited_into_harm_says_avoid_everywhere(capsys):
    study = Study(treatment="arm", outcome="harm", covariates=COVARIATES, is_randomized=True)
    cohort = build_cohort(cohorts.by_age(), study)
    harmful = analyse(cohort, Settings("pt", max_depth=1)).guideline.set_treatment(1, "B")
    document = Document(cohort, assess_edited(harmful, cohort, scores_for(cohort, 0)), Display(), 0)
    texts = surfaces(document, capsys)
    assert lacking(texts, "Avoid B") == lacking(texts, document.result.answer.headline) == []
    assert lacking(texts, "By default") == list(texts)
    assert lacking(texts, effect_caption(document.result)) == ["terminal", "pdf", "diagram"]


def test_the_users_names_reach_the_answer_everywhere(capsys):
    table = cohorts.by_age(1200).rename(columns={"age": "v12"})
    table["harm"] = table["weight"] / 50 - (table["arm"] == "A") * (table["v12"] > 55)
    table["harm"] += np.random.default_rng(0).normal(0, 0.5, len(table))
    study = Study(
        treatment="arm",
        outcome="harm",
        covariates=("v12", "weight"),
        is_randomized=True,
        reference="0",
        arm_names={"1": "Zorbin", "0": "Rest"},
        limits=(Limit("1", "weight > 200"),),
    )
    cohort = build_cohort(table.replace({"arm": {"A": 1, "B": 0}}), study)
    display = Display({"v12": "Age"}, {"v12": "years"})
    document = Document(cohort, analyse(cohort, Settings(max_depth=1)), display, 0)
    answer, texts = document.result.answer, surfaces(document, capsys)
    assert "Zorbin" in answer.headline and "Age > 55 years" in answer.text
    assert lacking(texts, answer.headline) == lacking(texts, "Never give Zorbin") == []
    assert "v12" not in texts["pdf"] + texts["diagram"]


@pytest.mark.parametrize(
    ("labels", "expected"), [((1, 0), "arm = 1"), (("Y", "N"), "arm = Y"), (("Zorbin", "ctl"), "Zorbin")]
)
def test_a_code_beside_a_named_arm_keeps_its_column(labels, expected):
    table = cohorts.by_age(200).replace({"arm": dict(zip("AB", labels, strict=True))})
    study = Study(
        treatment="arm",
        outcome="harm",
        covariates=COVARIATES,
        arm_names={str(labels[1]): "Rest"},
        limits=(Limit(str(labels[0]), "weight > 200"),),
    )
    guideline = analyse(build_cohort(table, study), Settings(max_depth=1)).guideline
    assert set(guideline.treatments) == {expected, "Rest"}
    assert [ban.treatment for ban in guideline.bans] == [expected]


def test_a_coded_arm_can_be_called_by_the_name_that_it_was_given():
    table = cohorts.by_age(200).replace({"arm": {"A": 1, "B": 0}})
    study = Study(
        treatment="arm",
        outcome="harm",
        covariates=COVARIATES,
        arm_names={"0": "Rest"},
        reference="Rest",
        limits=(Limit("Rest", "weight > 200"),),
    )
    cohort = build_cohort(table, study)
    assert cohort.study.reference == "Rest"
    assert [ban.treatment for ban in analyse(cohort, Settings(max_depth=1)).guideline.bans] == ["Rest"]


@pytest.mark.parametrize(("names", "cause"), [({"A": "B"}, "two treatments"), ({"C": "x"}, "treatments are")])
def test_names_that_would_confuse_the_treatments_are_refused(names, cause):
    with pytest.raises(InputError, match=cause):
        build_cohort(
            cohorts.by_age(50), Study(treatment="arm", outcome="harm", covariates=COVARIATES, arm_names=names)
        )


def test_the_page_for_one_treatment_holds_the_benefit_by_risk_and_the_harms():
    table = cohorts.by_age()
    rng, is_treated = np.random.default_rng(0), table["arm"] == "A"
    table["harm"] = table["age"] / 20 - is_treated + rng.normal(size=len(table))
    table["bled"] = rng.random(len(table)) < 0.05 + 0.1 * is_treated
    study = Study(
        treatment="arm", outcome="harm", covariates=COVARIATES, is_randomized=True, also={"bled": None}
    )
    cohort = build_cohort(table, study)
    [page] = PdfReader(io.BytesIO(Document(cohort, analyse(cohort, Settings()), Display(), 0).pdf())).pages
    text = page.extract_text().replace(" ", "")
    assert all(words in text for words in ("Whobenefitsmost", "Highestrisk", "bled", "in100"))
