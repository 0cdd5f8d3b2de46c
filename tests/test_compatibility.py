import inspect
import json
import re
import runpy
import sys
from operator import attrgetter
from pathlib import Path

import pytest

import perso
from perso.cli import main

ROOT = Path(__file__).parent.parent
SAVED = ROOT / "tests/saved"


def test_a_program_written_for_the_first_release_prints_what_it_did_then(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["program", str(ROOT / "sample_data/job_training_nsw.csv")])
    runpy.run_path(str(SAVED / "program_f5b77f1.py"))
    assert capsys.readouterr().out == (SAVED / "program_f5b77f1.txt").read_text(encoding="utf-8")


def test_every_released_argument_and_flag_is_still_there(capsys):
    released = json.loads((SAVED / "interface_f5b77f1.json").read_text(encoding="utf-8"))
    for name, parameters in released["python"].items():
        own = inspect.signature(attrgetter(name)(perso)).parameters
        positional = [each for each in own if own[each].kind == own[each].POSITIONAL_OR_KEYWORD]
        assert positional[: len(parameters["positional"])] == parameters["positional"], name
        assert set(parameters["keyword"]) <= set(own), name
    for command, flags in released["flags"].items():
        with pytest.raises(SystemExit):
            main([command, "--help"])
        assert set(flags) <= set(re.findall(r"--[\w-]+", capsys.readouterr().out)), command
