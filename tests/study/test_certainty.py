"""How far each way of doing a study lets the advice go."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from statsmodels.duration.survfunc import SurvfuncRight

import perso
from perso.analysis.pipeline import analyse
from perso.cohort.cohort import build_cohort
from perso.cohort.doubting import doubts_about
from perso.errors import InputError
from perso.learners.registry import Settings
from perso.study.defaults import completed
from perso.study.doubts import Gravity
from perso.study.predicates import Limit
from perso.study.study import FollowUp, Study
from perso.ui.choices import Choices

STUDY = Study(treatment="arm", outcome="pain", covariates=("age",))


def records(n=800, seed=0):
    """B lowers pain by 1. The frail get A, have more pain and break more bones; their frailty is not recorded."""
    rng = np.random.default_rng(seed)
    age, is_frail = rng.normal(60, 10, n).round(), rng.random(n) < 0.5
    is_b = rng.random(n) < np.where(is_frail, 0.3, 0.7)
    return pd.DataFrame(
        {
            "age": age,
            "arm": np.where(is_b, "B", "A"),
            "pain": age / 50 - is_b + is_frail / 2 + rng.normal(size=n),
            "fracture": (rng.random(n) < 0.1 + 0.5 * is_frail) * 1,
            "colds": (rng.random(n) < 0.3) * 1,
        }
    )


def result_of(**design):
    return analyse(build_cohort(records(), replace(STUDY, **design)), Settings(max_depth=0))


@pytest.mark.parametrize(
    ("design", "strength", "level"),
    [
        ({}, "Consider", "low"),
        ({"is_design_confirmed": True}, "Give", "low"),
        ({"is_randomized": True}, "Give", "high"),
        ({"are_new_users": False}, "No advice", "very low"),
        ({"is_design_confirmed": True, "negative_controls": {"colds": None}}, "Give", "low"),
        ({"is_design_confirmed": True, "negative_controls": {"fracture": None}}, "No advice", "very low"),
    ],
)
def test_the_design_limits_the_strength(design, strength, level):
    result = result_of(**design)
    assert [group.strength for group in result.guideline.groups] == [strength]
    assert result.answer.headline.startswith(
        "These records cannot" if strength == "No advice" else f"{strength} B"
    )
    assert result.answer.certainty.level == level and result.answer.effect.low > 0.8
    failed = [check.name for check in result.answer.assessment.failed]
    assert failed == (["Negative control"] if "fracture" in design.get("negative_controls", ()) else [])


@pytest.mark.parametrize(("is_confirmed", "strength"), [(False, "Consider"), (True, "Give")])
def test_python_is_held_to_the_same(is_confirmed, strength, tmp_path):
    table = records(400)
    given = table[["age"]], table["pain"], table["arm"]
    model = perso.PersonalizationTreeCV(max_depth=0, design_confirmed=is_confirmed)
    assert [group.strength for group in model.fit(*given).guideline_.groups] == [strength]
    assert perso.evaluate(model, *given).recommendation.startswith(f"{strength} B")
    assert perso.write_report(model, *given, tmp_path / "page.pdf").verdict.startswith(f"{strength} B")


def test_a_confirmed_design_is_not_enough_if_a_check_does_not_pass():
    assessment = result_of(is_design_confirmed=True).answer.assessment
    doubtful = assessment.with_check(assessment.checks[0]._replace(status="caution"))
    assert [found.strength for found in doubtful.groups] == ["Consider"]


def test_a_doubtful_column_gets_both_answers():
    rng = np.random.default_rng(1)
    table = records()[["age", "arm"]]
    walk = rng.normal(size=len(table)) + 2 * (table["arm"] == "B")
    table = table.assign(walk_6m=walk, pain=rng.normal(size=len(table)) - walk)
    found = completed(Study(treatment="arm", outcome="pain"), table)
    [doubt] = doubts_about(build_cohort(table, found.study))
    assert list(found.after) == ["walk_6m"] and (doubt.kind, doubt.gravity) == ("timing", Gravity.SERIOUS)
    assert doubt.text.count(" to ") == 3 and doubt.remedies[0].flag == "--before walk_6m"
    mended = build_cohort(table, doubt.remedies[0].applied(found.study))
    assert "walk_6m" in mended.X and not doubts_about(mended)


def test_a_column_that_only_foretells_is_before_unless_a_trial_was_randomized():
    table = records()
    severity = np.random.default_rng(2).normal(size=len(table)) + (table["arm"] == "B") + table["pain"] / 4
    table = table.assign(severity=severity)[["age", "severity", "arm", "pain"]]
    study = Study(treatment="arm", outcome="pain")
    assert completed(study, table).study.covariates == ("age", "severity")
    assert list(completed(replace(study, is_randomized=True), table).after) == ["severity"]


def test_late_entry_is_kaplan_and_meiers_estimate_with_delayed_risk_sets():
    rng = np.random.default_rng(3)
    table = pd.DataFrame(
        {"arm": rng.choice(["A", "B"], 500), "site": "x", "end": rng.exponential(10, 500).round(1)}
    )
    table["joined"] = (rng.uniform(-2, 8, 500).clip(0) * 10).round() / 10 + 0.05
    table.loc[table["joined"] < 0.1, "joined"] = 0
    table = table.assign(died=(rng.random(500) < 0.8) * 1).query("joined < end")
    follow_up = FollowUp("died", 12, "event_free")
    study = Study(treatment="arm", outcome="end", covariates=("site",), follow_up=follow_up, entry="joined")
    cohort = build_cohort(table, replace(study, higher_is_better=True))
    for arm, own in table.groupby("arm"):
        curve = SurvfuncRight(own["end"], own["died"], entry=own["joined"])
        expected = curve.surv_prob[curve.surv_times <= 12][-1]
        assert cohort.y[cohort.treatment == arm].mean() == pytest.approx(expected, abs=1e-9)


def test_a_limit_on_a_drug_is_offered_for_its_combinations():
    table = records().replace({"arm": {"A": "Heparin", "B": "Aspirin + Heparin"}})
    [doubt] = build_cohort(table, replace(STUDY, limits=(Limit("Heparin", "age > 80"),))).doubts
    assert doubt.remedies[0].flag == "--never 'Aspirin + Heparin' 'age > 80'"


@pytest.mark.parametrize(
    ("design", "cause"),
    [
        ({"count": "pain"}, "both the outcome and the count"),
        ({"count": "half"}, "whole numbers"),
        ({"sampling_weight": "below"}, "is -1 in row 1"),
        ({"exposure": "half"}, "must count events"),
        ({"treated_at": "half"}, "needs the time to an event"),
        ({"arm_columns": ("arm", "colds")}, "“arm” must hold 1 and 0"),
        ({"calendar": "word"}, "must hold dates or years"),
    ],
)
def test_a_column_that_cannot_have_its_role_is_refused(design, cause):
    with pytest.raises(InputError, match=cause):
        build_cohort(records(60).assign(half=0.5, below=-1, word="x"), replace(STUDY, **design))


def test_the_pages_keep_every_choice_and_apply_a_remedy():
    table = records().assign(survey_weight=np.arange(800) % 7 + 1.0)
    whole = replace(
        STUDY, reference="A", margin=0.2, ask=("age",), also={"colds": None}, harms={"colds": 0.5}, calendar="",
        negative_controls={"fracture": None}, is_design_confirmed=True, is_group_the_patient=False,
    )  # fmt: skip
    choices = Choices(table, {}, {})
    choices.adopt(whole)
    assert choices.study() == whole
    [doubt] = build_cohort(table, whole).doubts
    choices.mend(doubt.remedies[0])
    assert choices.study() == replace(whole, sampling_weight="survey_weight")
