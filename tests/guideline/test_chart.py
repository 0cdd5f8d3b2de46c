"""A guideline that is a points chart: adding up, saving, editing and drawing."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import perso
from perso.guideline import mapping
from perso.guideline.limits import enforced
from perso.guideline.questions import AtMost, as_kept
from perso.guideline.tree import Ban
from perso.report import diagram, points_chart
from perso.report.tree_graphs import WIDTH, TreeGraphs
from tests.charts import added_by_hand, dose_chart, patients

CHART, X = dose_chart(), patients()


def capped_under(weight):
    bans = tuple(Ban(dose, AtMost("Weight (kg)", as_kept(weight, True), True), True) for dose in (35, 49))
    return replace(CHART, bans=bans, root=enforced(CHART.root, bans, [21, 14, 35, 49]))


def test_the_printed_points_give_what_predict_gives():
    assert added_by_hand(CHART, X) == CHART.predict(X).tolist()
    one = pd.DataFrame([{"VKORC1": None, "Age": "80 - 89", "Weight (kg)": 90, "Amiodarone": 1}])
    assert CHART.totals(one).tolist() == [1 - 2 + 2 - 2] and CHART.predict(one).tolist() == [21]


def test_a_label_without_points_counts_as_not_known_and_is_flagged():
    first, *rest = CHART.columns
    wider = replace(CHART, columns=(replace(first, levels=(*first.levels, "rare")), *rest))
    table = X.iloc[[0, 0, 0]].assign(VKORC1=[None, "rare", "new"])
    assert len(set(wider.totals(table))) == 1
    checks = wider.explain(table)["Check"].tolist()
    assert not checks[0] and "too rare" in checks[1] and "did not have" in checks[2]


def test_it_is_saved_whole_and_renamed_for_another_cohort():
    limited = capped_under(50)
    assert perso.Guideline.from_json(limited.to_json()) == limited
    moved = mapping.adapted(CHART, {"Age": "AGE"}, {})
    assert (moved.predict(X.rename(columns={"Age": "AGE"})) == CHART.predict(X)).all()


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda saved: saved.update(chart=None), "has no chart"),
        (lambda saved: saved["chart"][0]["points"].pop(), "do not match"),
        (lambda saved: saved["chart"][0].update(points=[1.5, 0, 0]), "points"),
        (lambda saved: saved["chart"][0].update(unknown=10**30), "over 99"),
        (lambda saved: saved["chart"][0]["labels"][0].append("A/A"), "repeated label"),
        (lambda saved: saved["chart"][2]["cuts"].reverse(), "do not rise"),
        (lambda saved: saved["chart"].append(saved["chart"][0]), "repeats a column"),
        (lambda saved: saved.update(tree=saved["tree"]["yes"]), "never asks"),
    ],
)
def test_a_damaged_chart_is_refused(damage, cause):
    damage(saved := json.loads(CHART.to_json()))
    with pytest.raises(perso.InputError, match=cause):
        perso.Guideline.from_json(json.dumps(saved).encode())


def test_each_edit_changes_what_it_says_and_drops_the_evidence():
    totals, weight = CHART.totals(X), X["Weight (kg)"]
    edited = CHART.set_points("VKORC1", "not known", -4)
    assert (edited.totals(X) == totals - 5 * X["VKORC1"].isna()).all()
    assert edited.is_edited and {group.patients for group in edited.groups} == {None}
    assert (CHART.set_cut("Weight (kg)", 1, 75).totals(X) == totals - (weight == 60)).all()
    fewer = X.drop(columns="Amiodarone")
    assert (CHART.remove_line("Amiodarone").totals(fewer) == totals + 2 * X["Amiodarone"]).all()
    assert (CHART.split_band(3, 2, 42).predict(X) == np.where(totals == 2, 42, CHART.predict(X))).all()
    assert CHART.remove_question(1, keep="yes").chart is None


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda: CHART.set_points("Sex", 1, 1), "no line"),
        (lambda: CHART.set_points("Age", "old", 1), "no entry"),
        (lambda: CHART.set_points("Age", 1, 0.5), "points"),
        (lambda: CHART.set_cut("Weight (kg)", 1, 95), "must rise"),
        (lambda: CHART.set_threshold(1, -3.5), "whole number"),
        (lambda: CHART.split_band(1, 2, 21), "Nobody could then reach"),
        (lambda: capped_under(50).set_treatment(2, 49), "clinical limit"),
        (lambda: perso.Guideline.for_everyone("A", "AB").remove_line("Age"), "not a points chart"),
    ],
)
def test_a_wrong_edit_is_refused(edit, cause):
    with pytest.raises(perso.InputError, match=cause):
        edit()


@pytest.mark.parametrize("guideline", [CHART, capped_under(50), capped_under(200)])
def test_the_drawing_has_every_entry_and_a_worked_patient_who_gets_what_predict_gives(guideline):
    [scene] = diagram.charts(guideline, is_paged=True)
    words = scene.words.replace("\xa0", " ")
    assert scene.width <= WIDTH and "90 or more +2" in words and "−4 or less" in words
    assert {box.key for box in diagram.node_boxes(scene)} <= set(diagram.parts(guideline))
    patient = pd.DataFrame([points_chart.made_up_patient(guideline)])
    example = points_chart.worked_example(TreeGraphs(guideline)).replace("−", "-")
    assert example.endswith(
        f"total is {guideline.totals(patient)[0]}. Ungraded: {guideline.predict(patient)[0]} mg."
    )


def test_a_notebook_draws_it():
    assert "Add up the points" in CHART._repr_svg_()


def test_a_chart_of_format_3_opens_and_prescribes_as_it_is_printed():
    saved = perso.Guideline.load(Path(__file__).parents[1] / "saved" / "guideline-v3-chart.json")
    assert saved.chart == CHART.chart and saved.predict(X).tolist() == added_by_hand(CHART, X)
