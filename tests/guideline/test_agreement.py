"""A saved guideline, its diagram and ``predict`` give every row the same treatment."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import perso
from perso.guideline.questions import shortest_between
from perso.report import diagram
from tests.by_eye import Picture
from tests.plain import awkward_cohort

pytestmark = pytest.mark.filterwarnings("ignore:.*need a check")


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("learner", [perso.PersonalizationTree, perso.OptimalPersonalizationTree])
def test_the_file_the_picture_and_predict_agree(learner, seed, tmp_path):
    X, y, treatment = awkward_cohort(seed, 200)
    model = learner(min_samples_leaf=2).fit(X, y, treatment=treatment)
    patients = pd.concat([X, awkward_cohort(seed + 100, 200)[0].eval("dose = dose * 0.8")], ignore_index=True)
    model.guideline_.save(tmp_path / "g.json")
    saved = perso.Guideline.load(tmp_path / "g.json")
    picture = Picture(diagram.to_dot(saved))
    by_eye = [int(picture.follow(patient).split()[-1]) for patient in patients.to_dict("records")]
    assert model.get_n_leaves() > 1
    assert by_eye == saved.predict(patients).tolist() == model.predict(patients).tolist()


@pytest.mark.parametrize(
    ("low", "high", "threshold"),
    [(64.7, 65.4, 65), (65, 66, 65), (0.123, 0.129, 0.126), (-3, 4, 0), (91, 230, 200)],
)
def test_a_threshold_is_the_shortest_number(low, high, threshold):
    assert shortest_between(low, high) == threshold


@given(st.lists(st.floats(-1e300, 1e300), min_size=2, max_size=2, unique=True).map(sorted))
def test_a_threshold_always_divides_as_the_data_did(ends):
    assert ends[0] <= shortest_between(*ends) < ends[1]


def test_branches_with_the_same_advice_are_merged():
    x = np.repeat(np.arange(40), 2)
    given = np.tile(["A", "B"], 40)
    harm = ((given == "A") == (x >= 20)) + x / 100
    model = perso.PersonalizationTree(min_samples_leaf=1).fit(x[:, None], harm, treatment=given)
    assert model.get_n_leaves() == 2
