import numpy as np
import pytest

import perso
from perso.guideline.mapping import adapted
from perso.report import diagram
from tests import cohorts

X, Y, GIVEN = cohorts.parts(cohorts.by_age(2000))
LEARNED = perso.PersonalizationTree(max_depth=1).fit(X, Y, GIVEN).guideline_


def test_each_edit_changes_the_advice_as_said_and_marks_the_guideline():
    edits = {
        LEARNED.set_threshold(1, 60): X["age"] > 60,
        LEARNED.set_treatment(1, "B"): X["age"] > 0,
        LEARNED.remove_question(1, keep="yes"): X["age"] < 0,
        LEARNED.add_question(1, "site = north|east", "B", X): (X["age"] > 55) | (X["site"] != "south"),
        perso.Guideline.for_everyone("A", GIVEN).add_question(1, "age >= 70", "B", X): X["age"] >= 70,
    }
    for guideline, gets_b in edits.items():
        saved = perso.Guideline.from_json(guideline.to_json())
        assert saved == guideline and ((saved.predict(X) == "B") == gets_b).all()
        assert ("EDITED BY HAND" if saved.is_learned else "by hand") in diagram.to_dot(saved)
        assert "patients" not in str(saved)
    assert not LEARNED.is_edited


def test_a_strict_threshold_reads_and_stays_strict():
    guideline = (
        perso.Guideline.for_everyone("A", "AB").add_question(1, "age < 30", "B", X).set_threshold(1, 40)
    )
    assert guideline.sentences() == ["If age < 40: B, ungraded.", "If age ≥ 40 (or missing): A, ungraded."]
    assert guideline.predict(X.head(2).assign(age=[39.999, 40])).tolist() == ["B", "A"]


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda: LEARNED.set_treatment(3, "A"), "from 1 to 2"),
        (lambda: LEARNED.set_treatment(1, "C"), "not among the treatments"),
        (lambda: LEARNED.set_threshold(1, np.nan), "must be a number"),
        (lambda: LEARNED.add_question(1, "age > 80", "B", X), "Nobody could then reach"),
    ],
)
def test_an_edit_that_makes_no_sense_is_refused(edit, cause):
    with pytest.raises(perso.InputError, match=cause):
        edit()


def test_display_names_change_the_words_and_not_the_rule():
    shown = LEARNED.with_labels({"age": "Age at entry"}, {"age": "years"})
    assert (
        str(shown).startswith("If Age at entry ≤ 55 years") and (shown.predict(X) == LEARNED.predict(X)).all()
    )


def test_an_edits_cost_and_subgroups_are_measured_on_another_cohort():
    other = cohorts.by_age(4000, seed=1).rename(columns={"age": "AGE"}).replace({"arm": {"A": 1, "B": 2}})
    mapped = (
        adapted(each, {"age": "AGE"}, {"A": "1", "B": "2"})
        for each in (LEARNED.set_threshold(1, 70), LEARNED)
    )
    edited, learned = mapped
    by = np.where(other["AGE"] <= 55, "young", "old")
    result = perso.validate(edited, *cohorts.parts(other), higher_is_better=False, baseline=learned, by=by)
    cost = result.gain_over_baseline
    assert cost.low < -other["AGE"].between(56, 70).mean() < cost.high < 0
    young = result.subgroups["young"].gain_over_current_practice
    assert young.low < 0.5 < young.high and result.subgroups["old"].gain_over_current_practice.high < 0.2
    assert "edited by hand" in result.verdict


def test_a_guideline_is_not_scored_on_a_cohort_that_lacks_its_treatment():
    with pytest.raises(perso.InputError, match="prescribes “B”, which nobody"):
        perso.validate(LEARNED, X, Y, GIVEN.replace("B", "C"), higher_is_better=False)
