"""The manual's examples run, and say what it says they do."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import perso
from perso.cli import main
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


def test_every_link_and_picture_leads_somewhere():
    def headings(file):
        titles = re.findall("^#+ (.*)", file.read_text(encoding="utf-8"), re.MULTILINE)
        return {re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles}

    dead = []
    for file in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        for link in re.findall(r'(?:\]\(|src=")(?!https?:)([^)"]+)', file.read_text(encoding="utf-8")):
            name, _, heading = link.partition("#")
            target = file.parent / name if name else file
            if not target.exists() or (heading and heading not in headings(target)):
                dead.append((file.name, link))
    assert dead == []


def test_the_readme_links_every_page():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    assert [file.name for file in ROOT.glob("docs/*.md") if f"(docs/{file.name})" not in readme] == []


def test_the_walk_through_quotes_the_answer(capsys):
    run_commands("walk-through.md")
    printed, quoted = (
        capsys.readouterr().out,
        re.findall(r"^\| \*(.+?)\* \|", page("walk-through.md"), re.MULTILINE),
    )
    assert len(quoted) >= 6 and [each for each in quoted if each not in printed] == []


def test_the_example_learner_needs_only_its_file_and_its_entry(tmp_path):
    learners = shutil.copytree(ROOT / "perso", tmp_path / "perso") / "learners"
    (learners / "commonest.py").write_text(examples("development.md", "python"), encoding="utf-8")
    entry = re.search(r'^    "commonest": .*', page("development.md"), re.MULTILINE)[0]
    opening = f"from perso.learners.commonest import Commonest\nMETHODS = {{\n{entry}"
    registry = (learners / "registry.py").read_text(encoding="utf-8")
    (learners / "registry.py").write_text(registry.replace("\nMETHODS = {", f"\n{opening}"), encoding="utf-8")
    (table := cohorts.by_age(200)).to_csv(tmp_path / "cohort.csv", index=False)
    command = "fit cohort.csv --treatment arm --outcome harm --better lower --method commonest --out result"
    fit = [sys.executable, "-m", "perso", *command.split()]
    refused = subprocess.run([*fit, "--never", "B", "age > 70"], cwd=tmp_path, capture_output=True)
    assert b"cannot keep to a limit" in refused.stderr
    subprocess.run(fit, cwd=tmp_path, check=True)
    guideline = perso.Guideline.load(tmp_path / "result/guideline.json")
    assert set(guideline.predict(table)) == {table["arm"].mode()[0]}
    assert "by the method “The commonest treatment”" in (tmp_path / "result/report.html").read_text("utf-8")
