"""Starting doses from the doses that patients settled on."""

import numpy as np
import pandas as pd
import pytest

import perso
from perso.analysis.recipe import Display
from perso.analysis.settled import SettledStudy, analyse_settled, not_proposed
from perso.cli import main
from perso.cohort.cohort import Origin
from perso.learners.registry import Settings
from perso.learners.settled_doses import Trial, observe_settled
from perso.reading.tables import read
from perso.report.settled_sheet import settled_sheet
from perso.study.doses import Dosing
from tests.charts import added_by_hand

DOSE = "Therapeutic Dose of Warfarin"


def cohort(n=300):
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"weight": rng.normal(75, 15, n).round(1), "renal": rng.choice(["Yes", "No"], n)})
    dose = table["weight"] * np.where(table["renal"] == "Yes", 0.3, 0.6) * rng.lognormal(0, 0.15, n)
    return table.assign(noise=rng.normal(size=n).round(2), dose=dose.round())


def test_the_real_doses_give_the_known_columns_in_their_known_directions(real_data):
    table = read((real_data / "iwpc_warfarin.csv").read_bytes()).table
    known = (
        "Race",
        "Gender",
        "Age",
        "Height (cm)",
        "Weight (kg)",
        "Amiodarone (Cordarone)",
        "Aspirin",
        "Diabetes",
    )
    study = SettledStudy(dose=DOSE, covariates=("VKORC1 -1639 consensus", "CYP2C9 consensus", *known))
    result = analyse_settled(table, study, Settings("points"), Origin())
    guideline, rows = result.guideline, table.dropna(subset=DOSE)

    def totals(name, *values):
        return guideline.totals(rows.iloc[[0] * len(values)].assign(**{name: values})).tolist()

    for falling in (
        totals("VKORC1 -1639 consensus", "G/G", "A/G", "A/A"),
        totals("CYP2C9 consensus", "*1/*1", "*1/*3", "*3/*3"),
        totals("Age", "30 - 39", "60 - 69", "80 - 89"),
        totals("Weight (kg)", 130, 80, 45),
        totals("Amiodarone (Cordarone)", 0, 1),
    ):
        assert falling == sorted(set(falling), reverse=True)
    assert added_by_hand(guideline, rows) == guideline.prescribe(rows).tolist()
    assert result.found.trial.accuracy.mean_error.high < result.found.for_all.accuracy.mean_error.low - 2
    assert len(settled_sheet(result, Display()).pages({})) == 1
    assert f"INR on Reported {DOSE}" in not_proposed(rows[[DOSE, f"INR on Reported {DOSE}"]], DOSE)


def test_the_shares_count_from_the_settled_dose():
    doses = np.tile([10.0, 20, 30, 40], 5)
    data = observe_settled(np.arange(20)[:, None], doses, Dosing(5))
    accuracy = Trial(data, np.full(20, 24.0)).accuracy
    figures = [each.estimate for each in vars(accuracy).values()]
    assert figures == pytest.approx([(14 + 4 + 6 + 16) / 4, 0.5, 0.25, 0.25])


def test_columns_that_say_nothing_give_one_dose_for_all():
    table = cohort()
    model = perso.PointsChartCV(settled_dose=True, dose_step=5).fit(table[["noise"]], table["dose"])
    assert model.guideline_.chart is None and model.accuracy_ == model.one_dose_accuracy_
    assert abs(model.predict(table)[0] - table["dose"].median()) <= 5


def test_the_tree_asks_at_round_numbers_and_keeps_a_limit():
    table = cohort()
    model = perso.PersonalizationTreeCV(
        settled_dose=True, dose_step=5, limits=[perso.Limit("> 30", "weight > 90")]
    )
    advice = model.fit(table.drop(columns="dose"), table["dose"]).predict(table)
    assert set(advice[(table["weight"] > 90) & (table["renal"] == "No")]) == {30} and advice.max() > 40
    assert "noise" not in model.guideline_.columns_by_name and "." not in "".join(model.guideline_.who())
    assert -model.score(table, table["dose"]) < model.one_dose_accuracy_.mean_error.low
    with pytest.raises(perso.InputError, match="Leave out the treatment"):
        model.fit(table, table["dose"], treatment=table["renal"])


def test_the_command_writes_files_that_repeat_and_keep_a_limit(tmp_path, capsys):
    (table := cohort()).to_csv(file := tmp_path / "doses.csv", index=False)
    flags = [
        "--settled-dose",
        "dose",
        "--dose-step",
        "5",
        "--max-dose",
        "30",
        "weight > 90",
        "--method",
        "points",
    ]
    assert main(["fit", str(file), *flags, "--out", str(tmp_path)]) == 0
    printed = capsys.readouterr().out
    assert "no evidence about outcomes" in printed and "too high" in printed and "start at" in printed
    guideline = perso.Guideline.load(tmp_path / "guideline.json")
    advice = guideline.prescribe(table)
    assert guideline.chart and (advice % 5 == 0).all()
    assert set(advice[(table["weight"] > 90) & (table["renal"] == "No")]) == {30} and advice.max() > 40
    assert main(["fit", str(file), "--settings", str(tmp_path / "analysis.json")]) == 0
    assert all(sentence in capsys.readouterr().out for sentence in guideline.sentences()[-1:])


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--settled-dose renal", "must be a number"),
        ("--settled-dose dose --outcome noise", "--outcome does not apply"),
        ("--settled-dose dose --method pt", "method"),
        ("--settled-dose dose --covariates dose weight", "both the settled dose and a covariate"),
        ("--settled-dose noise", "below zero"),
        ("--settled-dose dose --where weight>500", "Too few rows"),
    ],
)
def test_a_wrong_command_is_refused_by_cause(flags, cause, tmp_path, capsys):
    cohort().to_csv(file := tmp_path / "doses.csv", index=False)
    assert main(["fit", str(file), *flags.split()]) == 2 and cause in capsys.readouterr().err
