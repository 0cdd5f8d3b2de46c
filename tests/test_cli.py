import socket
import subprocess
import sys

import pandas as pd
import pytest

import perso
from perso.cli import main
from tests import cohorts

ROLES = ["--treatment", "arm", "--outcome", "harm", "--better", "lower"]


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    cohorts.by_age().to_csv("past.csv", index=False)
    return lambda *arguments: (main(arguments), *capsys.readouterr())


def test_describe(run):
    status, out, _ = run("describe", "past.csv")
    assert status == 0 and "600 rows, 5 columns" in out and "20 to 90" in out


@pytest.mark.parametrize("method", ["auto", "pt", "opt"])
def test_fit_then_apply(run, tmp_path, method):
    status, out, err = run(
        "fit", "past.csv", *ROLES, "--method", method, "--max-depth", "1", "--out", "result"
    )
    assert (status, err) == (0, "")
    assert "depends on the patient" in out and "age ≤ 5" in out
    assert {path.suffix for path in (tmp_path / "result").glob("guideline.*")} == {
        ".json",
        ".svg",
        ".png",
        ".pdf",
        ".dot",
        ".sql",
    }
    (tmp_path / "new.csv").write_text("id,age\n007,30\n008,80\n009,\n,\n010,400\n")
    status, _, err = run("apply", "result/guideline.json", "new.csv", "--out", "advice.csv")
    advice = pd.read_csv("advice.csv", dtype=str, keep_default_na=False)
    assert status == 0 and "2 row(s) need a second look" in err
    assert "Skipped 1 blank row(s), on line 5: any rows below them move up." in err
    assert advice.columns[-1] == "Strength" and set(advice["Strength"][:3]) == {"Consider"}
    assert advice["id"].tolist() == ["007", "008", "009", "010"]
    assert advice["Prescription"].tolist()[:2] == ["A", "B"]
    assert [bool(text) for text in advice["Check"]] == [False, False, True, True]


def test_direction_costs_and_bands_reach_the_rule(run):
    quick = ["--method", "pt", "--max-depth", "1", "--covariates", "age"]
    assert (
        "consider B"
        in run("fit", "past.csv", *ROLES[:-1], "higher", *quick)[1].split("\n1. ")[1].split("\n")[0]
    )
    assert "Consider A for everyone" in run("fit", "past.csv", *ROLES, *quick, "--cost", "B=5")[1]
    bands = ["--treatment", "weight", "--bands", "<=70", "<80", "--band-names", "Light", "Middle", "Heavy"]
    assert "Middle is over 70, under 80" in run("fit", "past.csv", *ROLES[2:], *quick, *bands)[1]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["describe", "absent.csv"], "absent.csv"),
        (["fit", "past.csv"], "--treatment"),
        (["fit", "past.csv", *ROLES, "--covariates", "Aged"], "“Aged”"),
        (["fit", "past.csv", *ROLES, "--covariates", "arm"], "both the treatment and a covariate"),
        (["fit", "past.csv", *ROLES, "--max-depth", "-1"], "max_depth"),
        (["fit", "past.csv", *ROLES, "--also", "site"], "--also 'site="),
        (["fit", "past.csv", *ROLES, "--also", "age", "--covariates", "age"], "further outcome"),
        (["fit", "past.csv", *ROLES, "--evidence", "shown", "--method", "pt"], "does not apply"),
        (["fit", "past.csv", *ROLES, "--seed", "-1"], "--seed"),
        (["fit", "past.csv", *ROLES, "--cost", "C=1"], "“C”"),
        (["fit", "past.csv", *ROLES, "--criterion", "impurity"], "does not apply"),
        (["fit", "past.csv", *ROLES, "--out", "past.csv"], "not a folder"),
        (
            ["fit", "past.csv", *ROLES, "--covariates", "site", "--never", "A", "age < 30"],
            "not among the covariates",
        ),
        (["apply", "past.csv", "past.csv"], "not a saved guideline"),
        (["--port", "0"], "--port"),
    ],
)
def test_bad_input_exits_with_2_and_one_message(run, arguments, cause):
    status, out, err = run(*arguments)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert cause in err


def test_a_busy_port_is_named(run):
    with socket.create_server(("localhost", 0)) as taken:
        port = str(taken.getsockname()[1])
        status, _, err = run("--port", port)
    assert status == 2 and port in err


def test_an_earlier_result_is_replaced_only_on_request(run, tmp_path):
    X, y, given = cohorts.parts(cohorts.by_age())
    perso.PersonalizationTree(max_depth=1).fit(X, y, treatment=given).guideline_.save("g.json")
    (earlier := tmp_path / "out.csv").write_text("earlier")
    assert run("apply", "g.json", "past.csv", "--out", "out.csv")[0] == 2
    assert earlier.read_text() == "earlier"
    assert run("apply", "g.json", "past.csv", "--out", "out.csv", "--overwrite")[0] == 0
    assert "Prescription" in earlier.read_text()


def test_the_library_and_the_commands_load_without_streamlit():
    check = "import sys, perso.cli; sys.exit('streamlit' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check]).returncode == 0


def test_saved_settings_repeat_the_guideline(run, tmp_path):
    choices = [
        "--where",
        "site != east",
        "--never",
        "B",
        "weight < 60",
        "--unit",
        "age=years",
        "--missing",
        "age=90",
    ]
    first = run("fit", "past.csv", *ROLES, *choices, "--max-depth", "1", "--seed", "3", "--out", "first")
    assert "fail “site != east”" in first[1] and "Never give B if weight < 60" in first[1]
    assert run("fit", "past.csv", "--settings", "first/analysis.json", "--out", "again")[0] == 0
    assert (tmp_path / "first/guideline.json").read_bytes() == (
        tmp_path / "again/guideline.json"
    ).read_bytes()
    assert (
        "cannot go with --settings"
        in run("fit", "past.csv", "--settings", "first/analysis.json", "--seed", "0")[2]
    )
    cohorts.by_age(seed=1).to_csv("other.csv", index=False)
    assert "saved with another file" in run("fit", "other.csv", "--settings", "first/analysis.json")[1]


def test_validate_tells_another_cohort_from_the_guidelines_own(run, tmp_path):
    run("fit", "past.csv", *ROLES, "--method", "pt", "--max-depth", "1", "--out", "result")
    assert (
        "made with these patients in view" in run("validate", "result/guideline.json", "past.csv", *ROLES)[1]
    )
    cohorts.by_age(seed=1).rename(columns={"age": "years"}).to_csv("other.csv", index=False)
    assert "“age”" in run("validate", "result/guideline.json", "other.csv", *ROLES)[2]
    more = ["--map", "age=years", "--by", "site", "--out", "validation.html"]
    status, out, _ = run("validate", "result/guideline.json", "other.csv", *ROLES, *more)
    assert status == 0 and "depends on the patient" in out and "north" in out
    assert "By site" in (tmp_path / "validation.html").read_text()


def test_the_experiments_run_from_one_command(run, real_data, tmp_path):
    quick = ["--quick", "--sizes", "100", "--jobs", "1"]
    status, out, _ = run("reproduce", "warfarin", str(real_data / "iwpc_warfarin.csv"), *quick)
    runs = pd.read_csv("result/warfarin.csv")
    assert (
        status == 0
        and "OPT beats PT and PF" in out
        and "VKORC1" in (tmp_path / "result/warfarin-tree.svg").read_text()
    )
    assert runs["seed"].tolist() == [0, 1] and runs["pf"].between(0.33, 0.55).all()
    assert "IWPC" in run("reproduce", "warfarin")[2]
