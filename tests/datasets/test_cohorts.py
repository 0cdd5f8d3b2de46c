import numpy as np
import pytest

import perso
from perso.datasets import build_samples, iwpc
from perso.datasets.samples import SAMPLES

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(scope="module")
def warfarin(real_data):
    return iwpc.patients(perso.read_table(real_data / "iwpc_warfarin.csv"))


def test_the_samples_are_what_their_generators_make():
    assert build_samples.contents() == {sample.file_name: sample.data() for sample in SAMPLES}


def test_the_papers_patients(warfarin):
    X, right = warfarin
    assert len(X) == 5410
    assert [round(np.mean(right == band), 3) for band in iwpc.DOSE_BANDS.names] == [0.330, 0.543, 0.127]


def test_pt_asks_about_vkorc1_first(warfarin):
    X, right = warfarin
    given = iwpc.simulate_doses(X, np.random.default_rng(0))
    guideline = perso.PersonalizationTree(max_depth=5).fit(X, given != right, treatment=given).guideline_
    assert any("VKORC1" in question.column for _, path in guideline.leaves for question, _ in path[:2])


@pytest.mark.parametrize("learner", [perso.PersonalizationTree, perso.OptimalPersonalizationTree])
def test_the_published_trees_get_at_most_37_percent_of_doses_wrong(warfarin, learner):
    (X, right), wrong = warfarin, []
    for seed in range(10):
        given, train, test = iwpc.draw(X, 2500, seed)
        model = learner().fit(X.iloc[train], (given != right)[train], treatment=given[train])
        wrong.append(np.mean(model.predict(X.iloc[test]) != right[test]))
    assert np.mean(wrong) <= 0.37


@pytest.mark.parametrize(
    ("file", "treatment", "outcome", "left_out", "harmful", "most"),
    [
        ("rhc.csv", "swang1", "dth30", "...1 ptid sadmdte dschdte dthdte lstctdte death t3d30", "RHC", 0.3),
        ("actg175.txt", "arms", "cd420", "pidnum treat offtrt cd496 r cd820 cens days", 0, 0.02),
    ],
)
def test_the_recommended_tree_avoids_the_worse_treatment(
    real_data, file, treatment, outcome, left_out, harmful, most
):
    table = perso.read_table(real_data / file)
    X = table.drop(columns=[treatment, outcome, *left_out.split()])
    y = table[outcome] == "No" if outcome == "dth30" else table[outcome]
    model = perso.PersonalizationTreeCV(higher_is_better=True).fit(X, y, treatment=table[treatment])
    assert np.mean(model.predict(X) == harmful) <= most
