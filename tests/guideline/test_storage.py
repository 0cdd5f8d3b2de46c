import json
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pyreadstat
import pytest
from hypothesis import given
from hypothesis import strategies as st

import perso
from perso.analysis.recipe import Display, Recipe
from perso.cohort.cohort import fingerprint_of
from perso.learners.registry import Settings
from perso.reading.options import ReadOptions
from perso.runtime.locations import SAMPLES
from perso.study.study import Study
from tests import cohorts
from tests.plain import awkward_cohort

SAVED = Path(__file__).parent.parent / "saved"
DOCUMENT = (SAVED / "guideline-v1.json").read_bytes()
TEXT = st.text(min_size=1, max_size=8)


def holds_all_of(new, old):
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds_all_of, new, old))
    if not isinstance(old, dict):
        return new == old
    return all(
        key in ("version", "as_in_format_1") or holds_all_of(new[key], value) for key, value in old.items()
    )


def test_a_guideline_of_format_1_opens_whole():
    guideline = perso.Guideline.load(SAVED / "guideline-v1.json")
    expected = pd.read_csv(SAVED / "guideline-v1-advice.csv", keep_default_na=False, na_values=[""])
    assert guideline.explain(expected)["Prescription"].tolist() == expected["Prescription"].tolist()
    assert holds_all_of(json.loads(guideline.to_json()), json.loads(DOCUMENT))
    assert set(guideline.explain(expected)["Strength"]) == {""}


def test_settings_of_format_1_open_whole_and_run():
    data = (SAVED / "analysis-v1.json").read_bytes()
    assert holds_all_of(json.loads(Recipe.from_json(data).to_json()), json.loads(data))
    with pytest.warns(UserWarning, match="“999” count as missing"):
        guideline = perso.repeat_analysis(SAVED / "analysis-v1.json", SAMPLES / "warfarin_synthetic.csv")
    saved = perso.Guideline.load(SAVED / "guideline-v1.json")
    assert [path for _, path in guideline.leaves] == [path for _, path in saved.leaves]
    assert [replace(ban, covers_unseen=False) for ban in guideline.bans] == list(saved.bans)


def test_settings_of_format_1_stay_a_best_guess_and_say_that_the_methods_are_todays():
    with pytest.warns(UserWarning, match="saved by perso 0.1.0. They run on the methods of"):
        guideline = perso.repeat_analysis(SAVED / "analysis-v1-auto.json", SAMPLES / "warfarin_synthetic.csv")
    assert guideline.get_n_leaves() > 4 and "EXPLORATORY" in str(guideline)


@pytest.mark.parametrize(("kind", "saved_type"), [("guideline", perso.Guideline), ("analysis", Recipe)])
def test_files_of_format_2_open_whole(kind, saved_type):
    data = (SAVED / f"{kind}-v2.json").read_bytes()
    assert holds_all_of(json.loads(saved_type.from_json(data).to_json()), json.loads(data))


@given(
    st.integers(0, 200),
    st.lists(TEXT, min_size=4, max_size=4, unique=True),
    st.lists(TEXT | st.integers(), min_size=3, max_size=3, unique=True),
)
def test_any_guideline_that_is_written_reads_back(seed, names, labels):
    X, y, arms = awkward_cohort(seed, n_arms=3)
    model = perso.PersonalizationTree(min_samples_leaf=1).fit(
        X.set_axis(names, axis=1), y, [labels[arm] for arm in arms]
    )
    assert perso.Guideline.from_json(model.guideline_.to_json()) == model.guideline_


def places(node):
    for key, value in node.items() if isinstance(node, dict) else enumerate(node):
        yield node, key
        if isinstance(value, dict | list):
            yield from places(value)


@pytest.mark.parametrize("junk", [None, -1, 1e400, "x", [], {}, [[]], True, ...])
@pytest.mark.parametrize(("kind", "saved_type"), [("guideline", perso.Guideline), ("analysis", Recipe)])
@pytest.mark.parametrize("version", [1, 2])
def test_any_damage_to_a_field_gives_a_whole_value_or_a_clear_error(version, kind, saved_type, junk):
    whole = (SAVED / f"{kind}-v{version}.json").read_bytes()
    for where in range(len(list(places(json.loads(whole))))):
        holder, key = list(places(document := json.loads(whole)))[where]
        holder.pop(key) if junk is ... else holder.__setitem__(key, junk)
        try:
            loaded = saved_type.from_json(json.dumps(document).encode())
        except perso.InputError as error:
            assert str(error).endswith(".")
        else:
            assert saved_type.from_json(loaded.to_json()) == loaded, key


def nested(depth):
    document = json.loads(DOCUMENT)
    for _ in range(depth):
        document["tree"] = json.loads(DOCUMENT)["tree"] | {"no": document["tree"]}
    return json.dumps(document).encode()


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (DOCUMENT[:200], "not valid JSON"),
        (b"[" * 100_000, "nested over 150 levels"),
        (b"{}", "not a guideline"),
        (DOCUMENT.replace(b'"version": 1', b'"version": 99'), "format 99"),
        (DOCUMENT.replace(b'"never": "High"', b'"never": "Medium"'), "breaks one of its own clinical limits"),
        (nested(101), "100 questions deep"),
    ],
    ids=range(6),
)
def test_a_bad_file_is_refused_by_name(tmp_path, data, cause):
    (tmp_path / "mine.json").write_bytes(data)
    with pytest.raises(perso.InputError, match=f"mine.json.*{cause}"):
        perso.Guideline.load(tmp_path / "mine.json")


def test_repeating_an_analysis_takes_a_sas_catalog_and_says_when_one_is_lacking(tmp_path, exports):
    table, cohort, settings = cohorts.by_age(), tmp_path / "x.xpt", tmp_path / "analysis.json"
    coded = table.assign(arm=(table["arm"] == "B") + 1.0)
    pyreadstat.write_xport(coded, str(cohort), variable_format={"arm": "WORKSHOP."})
    choices = (
        Study(treatment="arm", outcome="harm", covariates=("age",)),
        Settings("pt", max_depth=1),
        Display(),
    )
    recipe = Recipe(ReadOptions(), *choices, fingerprint_of(cohort.read_bytes()), needs_catalog=True)
    settings.write_bytes(recipe.to_json())
    with pytest.raises(perso.InputError, match="made with a SAS catalog"):
        perso.repeat_analysis(settings, cohort)
    assert perso.repeat_analysis(settings, cohort, catalog=exports / "formats.sas7bcat").treatments == (
        "R",
        "SAS",
    )
