import os
import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

ROOT = Path(__file__).resolve().parent.parent

# Workers, servers and browsers share the cores, and a BLAS thread spins while it waits for one. This reaches the
# processes that start from here on.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def unavailable(reason):
    """A user's machine may lack the real cohorts or a browser. CI may not."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


@pytest.fixture(scope="session")
def real_data():
    folder = Path(os.environ.get("PERSO_DATA", ROOT.parent / "shared" / "data"))
    if not (folder / "rhc.csv").exists():
        unavailable(f"The real cohorts are not in {folder}; set PERSO_DATA to their folder.")
    return folder


@pytest.fixture(scope="session")
def exports(real_data):
    """Files as people export them, each with one kind of fault."""
    if not (folder := real_data.parent / "exports").exists():
        unavailable(f"The example exports are not in {folder}.")
    return folder


@pytest.fixture(scope="session")
def chromium():
    return (
        shutil.which("chromium")
        or shutil.which("chromium-browser")
        or unavailable("Chromium is not on PATH.")
    )
