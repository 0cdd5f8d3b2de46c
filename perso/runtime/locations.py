"""This copy of perso. Its pages and samples are inside the package when installed, beside it in a checkout."""

from pathlib import Path

VERSION = "0.2.0"

_PACKAGE = Path(__file__).resolve().parents[1]
_ROOT = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parent

APP = _ROOT / "app.py"
PAGES = _ROOT / "pages"
SAMPLES = _ROOT / "sample_data"


def version() -> str:
    return VERSION
