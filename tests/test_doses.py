"""A dose as a number, from Python and from the shell."""

import numpy as np
import pandas as pd
import pytest

import perso
from perso.cli import main
from perso.study.doses import Dosing, grid_of
from tests import cohorts

TABLE = cohorts.by_dose()
X, HARM, DOSE = TABLE[["age", "weight"]], TABLE["harm"], TABLE["dose"]
YOUNG_AND_OLD = pd.DataFrame({"age": [30, 80], "weight": 75})


def fitted(y=HARM, dose=DOSE, **parameters):
    return perso.PersonalizationTreeCV(dose=True, **parameters).fit(X, y, treatment=dose)


def test_each_group_gets_a_round_dose_and_a_range_that_is_truly_about_as_good():
    guideline = fitted(dose_step=5, dose_unit="mg").guideline_
    assert guideline.predict(YOUNG_AND_OLD) == pytest.approx([30, 60], abs=5)
    for leaf in guideline.groups:
        assert leaf.treatment % 5 == 0 and all(abs(each - leaf.treatment) <= 15 for each in leaf.alternatives)
    assert " mg" in str(guideline) and perso.Guideline.from_json(guideline.to_json()) == guideline
    assert guideline.set_treatment(1, 42.5).predict(YOUNG_AND_OLD)[0] == 42.5


def test_many_values_are_taken_for_a_dose_with_a_warning():
    with pytest.warns(UserWarning, match="treated as a dose"):
        model = perso.PersonalizationTreeCV(max_depth=1).fit(X, HARM, treatment=DOSE)
    assert model.predict(X).dtype.kind in "if"


def test_the_highest_dose_given_is_not_exceeded_and_is_said_to_be_the_edge():
    model = fitted(y=np.random.default_rng(0).normal(-DOSE / 10), dose_values=[20, 50, 80, 200])
    [(leaf, _)] = model.guideline_.leaves
    assert leaf.treatment == 80 and "highest" in leaf.caution


def test_no_treatment_is_advised_where_any_dose_harms():
    rng = np.random.default_rng(0)
    dose = DOSE.where(rng.random(len(X)) < 0.6, 0)
    y = np.where(X["age"] > 55, ((dose - 50) / 25) ** 2, 2.0 * (dose > 0)) + rng.normal(size=len(X))
    young, old = fitted(y, dose).predict(YOUNG_AND_OLD)
    assert young == 0 and 40 <= old <= 60


def test_the_commands_cap_cost_compare_apply_and_validate(tmp_path, capsys):
    TABLE.to_csv(file := tmp_path / "doses.csv", index=False)
    roles = [str(file), "--treatment", "dose", "--outcome", "harm", "--better", "lower"]
    limited = ["--dose-step", "5", "--max-dose", "20", "weight < 60", "--dose-cost", "0.075"]
    assert main(["fit", *roles, *limited, "--compare", "--out", str(tmp_path / "out")]) == 0
    assert "ridge is left out. It cannot keep to the clinical limits" in capsys.readouterr().out
    guideline = perso.Guideline.load(saved := str(tmp_path / "out/guideline.json"))
    assert guideline.predict(X[X["weight"] < 60]).max() <= 20
    assert guideline.predict(YOUNG_AND_OLD) == pytest.approx(
        [15, 45], abs=5
    )  # the cost moves each down by 15
    assert main(["apply", saved, str(file), "--out", str(tmp_path / "advice.csv")]) == 0
    assert (pd.read_csv(tmp_path / "advice.csv")["Prescription"] == guideline.predict(X)).all()
    cohorts.by_dose(seed=1).to_csv(file, index=False)
    assert main(["validate", saved, *roles]) == 0 and "current practice" in capsys.readouterr().out


def test_a_few_large_doses_do_not_make_the_usual_ones_coarse():
    doses = np.append(np.linspace(1.7, 5, 50).round(2), [7, 9, 12, 18, 30, 60])
    assert {2, 2.5, 3, 4, 5} <= set(grid_of(doses, Dosing()))
