"""Points charts and settled doses on the dashboard."""

import numpy as np
import pandas as pd

import perso


def patients(n):
    rng = np.random.default_rng(0)
    table = pd.DataFrame(
        rng.integers(2, size=(n, 6)), columns=["old", "heavy", "diabetic", "smoker", "frail", "male"]
    )
    return table, table.sum(axis=1), rng


def test_settled_doses_go_from_the_file_to_a_chart_and_its_export(user, tmp_path):
    table, need, rng = patients(300)
    table.assign(dose=(20 + 5 * need + rng.normal(0, 2, 300)).round()).to_csv(
        tmp_path / "doses.csv", index=False
    )
    user.upload(tmp_path / "doses.csv")
    user.click("Next: choose the columns")
    user.pick("The file has only the dose that each patient settled on")
    user.click("Next: get the answer")
    user.sees("no evidence about outcomes")
    user.click("Show the points chart")
    user.sees("This points chart is off by")
    user.click("Next: export")
    assert len(perso.Guideline.load(user.download("Download JSON", tmp_path)).chart.lines) == 6
    user.go("Use")
    user.does_not_see("learn one first")
