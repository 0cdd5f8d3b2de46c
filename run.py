"""Sets up .venv if need be, then runs a task in it. ``./run`` and ``run.cmd`` find a Python and come here.

run          the dashboard
run test     the tests; further arguments go to pytest
run quick    those that take under a minute in all
run lint     Ruff, mypy and the import contract
run ARGS     perso ARGS
"""

import hashlib
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
PYTEST = ["-m", "pytest", "--numprocesses", "3", "--dist", "loadfile"]  # a browser test mostly waits
QUICK = [
    f"tests/{name}" for name in ("cohort", "evaluation", "evidence", "guideline", "scores", "test_layout.py")
]
LINT = (
    ["-m", "ruff", "check", "."],
    ["-m", "ruff", "format", "--check", "."],
    ["-m", "mypy"],
    ["-c", "from importlinter.cli import lint_imports_command; lint_imports_command()"],
)


def run(*command: object, to_errors: bool = False) -> None:
    if status := subprocess.call(list(map(str, command)), cwd=ROOT, stdout=sys.stderr if to_errors else None):
        sys.exit(status)


def set_up(extra: str) -> None:
    """Installs once, and again when the requirements change or the folder has moved."""
    needs = b"".join((ROOT / name).read_bytes() for name in ("requirements.txt", "pyproject.toml"))
    stamp, wanted = VENV / f".installed-{extra or 'base'}", hashlib.sha256(bytes(ROOT) + needs).hexdigest()
    if PYTHON.exists() and stamp.exists() and stamp.read_text() == wanted:
        return
    print(f"Setting up {VENV}; this takes a minute or two.", file=sys.stderr)
    if not PYTHON.exists() or subprocess.run([PYTHON, "-m", "pip", "-V"], capture_output=True).returncode:
        run(sys.executable, "-m", "venv", "--clear", VENV)
    install = (
        "install",
        "--quiet",
        "--disable-pip-version-check",
        "--editable",
        f".[{extra}]" if extra else ".",
    )
    run(PYTHON, "-m", "pip", *install, to_errors=True)
    if extra != "lint":
        run(PYTHON, "-m", "perso.learners.warm_up", to_errors=True)
    stamp.write_text(wanted)


def main(arguments: list[str]) -> None:
    task = arguments[0] if arguments else ""
    set_up({"test": "test", "quick": "test", "lint": "lint"}.get(task, ""))
    if task in ("test", "quick"):
        run(PYTHON, *PYTEST, *QUICK * (task == "quick"), *arguments[1:])
    elif task == "lint":
        for command in LINT:
            run(PYTHON, *command)
    elif os.name == "nt":  # where exec would hand the console back at once
        sys.exit(subprocess.call([PYTHON, "-m", "perso", *arguments]))
    else:
        os.execv(PYTHON, [str(PYTHON), "-m", "perso", *arguments])


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except KeyboardInterrupt:
        sys.exit(130)
