"""The manual's examples run, and say what it says they do."""

import re
import shlex
from pathlib import Path

import pandas as pd
import pytest

import perso
from perso.analysis.pipeline import analyse
from perso.cli import main
from perso.cohort.cohort import build_cohort
from perso.cohort.roles import Roles
from perso.learners import registry
from tests import cohorts

ROOT = Path(__file__).parent.parent


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def examples(name, language):
    return "\n".join(re.findall(f"```{language}\n(.*?)```", page(name), re.DOTALL))


def run_commands(name, more=""):
    for line in filter(None, examples(name, "sh").replace("\\\n", "").splitlines()):
        assert main(shlex.split(f"{line} {more}")[1:]) == 0, line


@pytest.fixture(autouse=True)
def checkout(tmp_path, monkeypatch):
    (tmp_path / "sample_data").symlink_to(ROOT / "sample_data")
    monkeypatch.chdir(tmp_path)


def test_the_python_examples_run_and_every_export_is_named(capsys):
    exec(examples("python.md", "python"), {})
    assert re.search(r"95% interval.*Estimate\(", capsys.readouterr().out, re.DOTALL)
    assert [name for name in perso.__all__ if name not in page("python.md")] == []


def test_the_commands_run():
    other = pd.read_csv("sample_data/job_training_nsw.csv").rename(
        columns={"Programme": "arm", "Age (years)": "AGE"}
    )
    other.assign(arm=other["arm"].map({"No training": 0, "Training": 1})).to_csv("other.csv", index=False)
    run_commands("commands.md")
    assert "Black" in Path("validation.html").read_text(encoding="utf-8")


def test_the_walk_through_quotes_the_answer(capsys):
    run_commands("walk-through.md")
    printed, quoted = (
        capsys.readouterr().out,
        re.findall(r"^\| \*(.+?)\* \|", page("walk-through.md"), re.MULTILINE),
    )
    assert len(quoted) >= 6 and [each for each in quoted if each not in printed] == []


def test_the_example_learner_needs_only_its_registry_line(monkeypatch):
    exec(examples("development.md", "python"), names := {"Method": registry.Method, "METHODS": {}})
    monkeypatch.setitem(registry.GUIDELINE_METHODS, "commonest", names["METHODS"]["commonest"])
    table = cohorts.by_age(200)
    X, y, given = cohorts.parts(table)
    result = analyse(
        build_cohort(table, Roles(given.name, y.name, False, tuple(X))), registry.Settings("commonest")
    )
    assert set(result.guideline.predict(X)) == {given.mode()[0]}
