"""Sets up .venv if need be, then runs a task in it. ``./run`` and ``run.cmd`` find a Python and come here.

run          the dashboard
run test     the tests; further arguments go to pytest
run quick    those that take under a minute in all
run lint     Ruff, mypy and the import contract
run tools    only install what those three need
run ARGS     perso ARGS
"""

import hashlib
import os
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
PIP_INSTALL = [str(PYTHON), "-m", "pip", "install", "-q", "--disable-pip-version-check"]
# Browser tests often wait, hence three at once. They are long too, so they must not be sorted to the end.
PYTEST = ["-m", "pytest", "--numprocesses", "3", "--dist", "loadfile", "--no-loadscope-reorder"]
QUICK = [
    f"tests/{name}" for name in ("cohort", "answer", "matching", "guideline", "scores", "test_layout.py")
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


def once(name: str, step: Callable[[], None]) -> None:
    """Does the step again only when the requirements change or the folder has moved."""
    needs = b"".join((ROOT / file).read_bytes() for file in ("requirements.txt", "pyproject.toml"))
    stamp, wanted = VENV / f".done-{name}", hashlib.sha256(bytes(ROOT) + needs).hexdigest()
    if not (PYTHON.exists() and stamp.exists() and stamp.read_text() == wanted):
        step()
        stamp.write_text(wanted)


def install(target: str) -> None:
    print(f"Setting up {VENV}; this takes a minute or two.", file=sys.stderr)
    if not PYTHON.exists() or subprocess.run([PYTHON, "-m", "pip", "-V"], capture_output=True).returncode:
        run(sys.executable, "-m", "venv", "--clear", VENV)
    if not (os.environ.get("CI") and is_installed_by_uv(target)):
        run(*PIP_INSTALL, "-e", target, to_errors=True)


def is_installed_by_uv(target: str) -> bool:
    """Far quicker than pip. It is for CI alone, because it ignores a user's settings for pip, such as a mirror."""
    commands = (
        [*PIP_INSTALL, "uv"],
        [PYTHON, "-m", "uv", "pip", "install", "-q", "--python", PYTHON, "-e", target],
    )
    return all(subprocess.call(list(map(str, each)), cwd=ROOT, stdout=sys.stderr) == 0 for each in commands)


def main(arguments: list[str]) -> None:
    task = arguments[0] if arguments else ""
    if task in ("tools", "lint", "test", "quick"):
        once("tools", lambda: install(".[lint,test]"))
    else:
        once("perso", lambda: install("."))
    if task == "tools":
        return
    if task != "lint":
        once("kernels", lambda: run(PYTHON, "-m", "perso.learners.warm_up", to_errors=True))
    if task in ("test", "quick"):
        paths = QUICK if task == "quick" else []
        run(PYTHON, *PYTEST, *paths, *arguments[1:])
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
