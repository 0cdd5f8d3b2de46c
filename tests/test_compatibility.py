"""What was written against a release, or saved by one, still works. tests/saved/README.md lists the files."""

import inspect
import json
import re
import runpy
import sys
from operator import attrgetter
from pathlib import Path

import pandas as pd
import pytest

import perso
from perso.analysis.recipe import Recipe
from perso.analysis.settled_recipe import SettledRecipe
from perso.cli import main
from perso.runtime import locations
from perso.ui.navigation import STEPS

ROOT = Path(__file__).parent.parent
SAVED = ROOT / "tests/saved"
SECOND = SAVED / "c84b147"
COHORT = SECOND / "cohort.csv"
RELEASES = ["f5b77f1", "c84b147"]
STUDIES = ["labels", "doses", "bands", "time"]


def document(path):
    return json.loads(path.read_text(encoding="utf-8"))


def fields(value, place=()):
    """Each value in a JSON document, with its place."""
    if not value or not isinstance(value, dict | list):
        return {place: value}
    parts = value.items() if isinstance(value, dict) else enumerate(value)
    return {where: each for key, part in parts for where, each in fields(part, (*place, key)).items()}


def lost_on_opening(path, saved_type):
    saved = fields(document(path))
    kept = fields(json.loads(saved_type.from_json(path.read_bytes()).to_json()))
    return {place for place, value in saved.items() if place not in kept or kept[place] != value}


@pytest.mark.parametrize("release", RELEASES)
def test_a_program_written_for_a_release_prints_what_it_did_then(release, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["program", str(ROOT / "sample_data/job_training_nsw.csv")])
    runpy.run_path(str(SAVED / f"program_{release}.py"))
    assert capsys.readouterr().out == (SAVED / f"program_{release}.txt").read_text(encoding="utf-8")


@pytest.mark.parametrize("release", RELEASES)
def test_every_released_argument_is_still_there(release):
    for name, parameters in document(SAVED / f"interface_{release}.json")["python"].items():
        own = inspect.signature(attrgetter(name)(perso)).parameters
        positional = [each for each in own if own[each].kind == own[each].POSITIONAL_OR_KEYWORD]
        assert positional[: len(parameters["positional"])] == parameters["positional"], name
        assert set(parameters["keyword"]) <= set(own), name
        for each, default in parameters.get("defaults", {}).items():
            assert repr(own[each].default) == default, (name, each)


@pytest.mark.parametrize("release", RELEASES)
def test_every_released_flag_is_still_there(release, capsys):
    released = document(SAVED / f"interface_{release}.json")
    for command, flags in released["flags"].items():
        with pytest.raises(SystemExit):
            main([*command.split(), "--help"])
        words = set(re.findall(r"[\w-]+", capsys.readouterr().out))
        assert {*flags, *released.get("choices", {}).get(command, ())} <= words, command


def test_every_released_page_keeps_its_address():
    for address in document(SAVED / "interface_c84b147.json")["pages"]:
        assert address in STEPS and (locations.PAGES / f"{address}.py").exists()


@pytest.mark.parametrize("name", [*STUDIES, "edited"])
def test_a_guideline_of_the_second_release_opens_whole_and_prescribes_as_it_did(name, tmp_path):
    path = SECOND / f"{name}-guideline.json"
    assert lost_on_opening(path, perso.Guideline) == {("version",)}
    expected = pd.read_csv(SECOND / "advice.csv", dtype={f"{name} strength": str})
    patients = expected[["age", "eGFR", "site"]]
    perso.Guideline.load(path).save(tmp_path / "again.json")
    for each in (path, tmp_path / "again.json"):
        advice = perso.Guideline.load(each).explain(patients)
        assert advice["Prescription"].tolist() == expected[name].tolist()
        assert advice["Strength"].tolist() == expected[f"{name} strength"].fillna("").tolist()

    patients.assign(row=patients.index).to_csv(tmp_path / "patients.csv", index=False)
    assert main(["apply", str(path), str(tmp_path / "patients.csv"), "--out", str(tmp_path / "out.csv")]) == 0
    assert pd.read_csv(tmp_path / "out.csv")["Prescription"].tolist() == expected[name].tolist()


@pytest.mark.parametrize("name", STUDIES)
def test_settings_of_the_second_release_keep_every_choice_and_run_on_todays_methods(name):
    path = SECOND / f"{name}-analysis.json"
    assert lost_on_opening(path, Recipe) == {("version",), ("roles", "as_in_format_1")}
    with pytest.warns(UserWarning, match="saved by perso 0.1.0. They run on the methods of"):
        guideline = perso.repeat_analysis(path, COHORT)
    then = perso.Guideline.load(SECOND / f"{name}-guideline.json")
    for choice in ("treatments", "dose_unit", "title", "higher_is_better"):
        assert getattr(guideline, choice) == getattr(then, choice)
    # The cohort was made so that these two are plainly best treated differently.
    patients = pd.DataFrame({"age": [30, 80], "eGFR": 90, "site": "north"})
    assert guideline.predict(patients).tolist() == then.predict(patients).tolist()
    assert [(ban.treatment, ban.question) for ban in guideline.bans] == [
        (ban.treatment, ban.question) for ban in then.bans
    ]


@pytest.mark.parametrize(
    ("name", "saved_type"),
    [("guideline-v3", perso.Guideline), ("analysis-v3", Recipe), ("settled-doses-v1", SettledRecipe)],
)
def test_a_file_of_todays_formats_opens_whole(name, saved_type):
    assert lost_on_opening(SAVED / f"{name}.json", saved_type) <= {("version",)}


def test_a_tree_of_format_3_keeps_usual_care_where_no_benefit_was_shown():
    guideline = perso.Guideline.load(SAVED / "guideline-v3.json")
    assert (guideline.reference, guideline.margin) == ("A", 0.5)
    patients = pd.DataFrame({"age": [30, 80, 80], "eGFR": [90, 90, 20], "site": "north"})
    assert guideline.predict(patients).tolist() == ["A", "B", "A"]
    assert "no benefit shown" in str(guideline).lower()


@pytest.mark.filterwarnings("ignore:These settings were saved by")
@pytest.mark.parametrize(("name", "advice"), [("analysis-v3", ["A", "B"]), ("settled-doses-v1", [35, 15])])
def test_settings_of_todays_formats_run(name, advice):
    patients = pd.DataFrame({"age": [30, 80], "eGFR": 90, "site": "north"})
    guideline = perso.repeat_analysis(SAVED / f"{name}.json", SAVED / "cohort-v3.csv")
    assert guideline.predict(patients).tolist() == advice


def test_a_learner_written_as_the_second_release_taught_still_fits():
    from perso.guideline.tree import Leaf
    from perso.learners.base import TreeLearner

    class First(TreeLearner):
        def __init__(self, *, higher_is_better=False):
            self.higher_is_better = higher_is_better

        def _learn(self, data, scores):
            labels = tuple(data.labels.tolist())
            self.guideline_ = perso.Guideline(Leaf(labels[0]), labels, (), ())

    X = pd.DataFrame({"age": range(60)})
    assert First().fit(X, X["age"], ["A", "B"] * 30).predict(X[:1]).tolist() == ["A"]
