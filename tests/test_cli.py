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
    assert "Personalizing helps" in out and "age ≤ 5" in out
    assert {path.suffix for path in (tmp_path / "result").iterdir()} == {
        ".json",
        ".svg",
        ".png",
        ".pdf",
        ".dot",
    }
    (tmp_path / "new.csv").write_text("id,age\n007,30\n008,80\n009,\n010,400\n")
    status, _, err = run("apply", "result/guideline.json", "new.csv", "--out", "advice.csv")
    advice = pd.read_csv("advice.csv", dtype=str, keep_default_na=False)
    assert status == 0 and "2 row(s) are unlike" in err
    assert advice["id"].tolist() == ["007", "008", "009", "010"]
    assert advice["Prescription"].tolist()[:2] == ["A", "B"]
    assert [bool(text) for text in advice["Check"]] == [False, False, True, True]


def test_direction_costs_and_bands_reach_the_rule(run):
    quick = ["--method", "pt", "--max-depth", "1", "--covariates", "age"]
    assert (
        "give B" in run("fit", "past.csv", *ROLES[:-1], "higher", *quick)[1].split("\n1. ")[1].split("\n")[0]
    )
    assert "Give everyone A" in run("fit", "past.csv", *ROLES, *quick, "--cost", "B=5")[1]
    bands = ["--treatment", "weight", "--bands", "<=70", "<80", "--band-names", "Light", "Middle", "Heavy"]
    assert "Middle is over 70, under 80" in run("fit", "past.csv", *ROLES[2:], *quick, *bands)[1]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["describe", "absent.csv"], "absent.csv"),
        (["fit", "past.csv"], "--treatment"),
        (["fit", "past.csv", *ROLES, "--covariates", "Age"], "“Age”"),
        (["fit", "past.csv", *ROLES, "--covariates", "arm"], "both the treatment and a covariate"),
        (["fit", "past.csv", *ROLES, "--max-depth", "-1"], "max_depth"),
        (["fit", "past.csv", *ROLES, "--seed", "-1"], "--seed"),
        (["fit", "past.csv", *ROLES, "--cost", "C=1"], "“C”"),
        (["fit", "past.csv", *ROLES, "--criterion", "impurity"], "does not apply"),
        (["fit", "past.csv", *ROLES, "--out", "past.csv"], "not a folder"),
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
