"""A limit holds for every patient who may meet it: where the value is a bound, is missing or cannot be read."""

import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import perso
from perso.cli import main
from perso.guideline.rule import Guideline
from perso.reading.options import ReadOptions
from perso.report import prescriptions
from tests import cohorts

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

ANY = (-math.inf, math.inf)
# Each cell, and the least and the most that it may stand for.
CELLS = {
    "> 89": (89.001, math.inf),
    ">89": (89.001, math.inf),
    "over 70": (70.001, math.inf),
    "90+": (90, math.inf),
    "≥ 60": (60, math.inf),
    "85 or older": (85, math.inf),
    "<15": (-math.inf, 14.999),
    "<= 30": (-math.inf, 30),
    "under 40": (-math.inf, 39.999),
    "": ANY,
    "pending": ANY,
} | {str(age): (age, age) for age in range(10, 100)}
COMPARE = {"<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal}
CONDITIONS = st.tuples(st.sampled_from(sorted(COMPARE)), st.sampled_from([10, 15, 30, 55, 70, 89, 90, 95]))


def learned(limits):
    X, y, given = cohorts.parts(cohorts.by_age(200))
    given = given.where(np.arange(200) % 5 > 0, "C")
    return perso.PersonalizationTree(max_depth=2, limits=limits).fit(X, y, treatment=given).guideline_


@settings(max_examples=25)
@given(st.lists(st.tuples(st.sampled_from("AB"), CONDITIONS), min_size=1, max_size=3))
def test_nobody_who_may_meet_a_limit_is_prescribed_against_it(rules):
    limits = [perso.Limit(arm, f"age {sign} {cut}") for arm, (sign, cut) in rules]
    guideline = Guideline.from_json(learned(limits).to_json())
    patients = pd.DataFrame({"age": list(CELLS), "site": "north", "weight": 70})
    reading = prescriptions.read_patients(patients.to_csv(index=False).encode(), guideline, ReadOptions())
    applied = prescriptions.advice_table(guideline, reading)["Prescription"].to_numpy()
    as_text = guideline.predict(patients.replace({"": None, "pending": None}))
    assert (as_text == applied).all()
    for arm, (sign, cut) in rules:
        may_meet = COMPARE[sign](np.array(list(CELLS.values())), cut).any(axis=1)
        assert not (may_meet & (applied == arm)).any()


def test_a_label_that_was_never_seen_may_meet_a_limit():
    patients = pd.DataFrame({"age": 80, "site": ["nroth", "south"], "weight": 70})
    advice = learned([perso.Limit("B", "site = north")]).explain(patients)
    assert (advice["Prescription"] == "B").tolist() == [False, True]
    assert "may meet a clinical limit" in advice["Reason"][0]
    if_known = learned([perso.Limit("B", "site = north", also_if_missing=False)])
    assert if_known.predict(patients).tolist() == ["B", "B"]


@pytest.mark.parametrize(
    ("written", "limit"), [("> 89", "age > 89"), ("90+", "age > 89"), ("> 89", "age > 95")]
)
def test_the_very_old_keep_their_limit_from_the_file_to_the_prescription(real_data, tmp_path, written, limit):
    text = (real_data.parent / "designs" / "limit_on_capped_value.csv").read_text()
    (file := tmp_path / "study.csv").write_text(text.replace("> 89", written))
    roles = ["--treatment", "treatment", "--outcome", "icu_days", "--better", "lower"]
    assert main(["fit", str(file), *roles, "--never", "Drug B", limit, "--out", str(tmp_path)]) == 0
    assert main(["apply", str(tmp_path / "guideline.json"), str(file), "--out", str(tmp_path / "a.csv")]) == 0
    advice = pd.read_csv(tmp_path / "a.csv")
    is_capped = advice["age"] == written
    assert is_capped.sum() == 102 and set(advice["Prescription"][is_capped]) == {"Drug A"}
    assert set(advice["Prescription"][~is_capped]) == {"Drug B"}
    guideline = perso.Guideline.load(tmp_path / "guideline.json")
    for table in (perso.read_table(file), pd.read_csv(file)):
        assert (guideline.predict(table) == advice["Prescription"]).all()
