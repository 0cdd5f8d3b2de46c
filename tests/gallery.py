"""Runs the commands of docs/gallery.md. ``python -m tests.gallery FOLDER`` redraws its pictures."""

import contextlib
import io
import re
import shlex
import sys
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple
from unittest import mock

from PIL import Image

import perso
from perso.analysis.recipe import Display
from perso.cli import main
from perso.report import diagram

DOCS = Path(__file__).resolve().parent.parent / "docs"
PAGE = (DOCS / "gallery.md").read_text(encoding="utf-8")
# Each study's part of the page, by the name of its file.
STUDIES = {
    found[1]: part for part in PAGE.split("\n## ") if (found := re.search(r"perso fit (\w+)\.csv", part))
}


class Run(NamedTuple):
    printed: str
    guideline: perso.Guideline
    file: Path


def example(text, language):
    return re.search(f"```{language}\n(.*?)```", text, re.DOTALL)[1]


def make_files(folder):
    with contextlib.chdir(folder):
        exec(example(PAGE, "python"), {})


def run(name, folders):
    _, command, file_name, *flags = shlex.split(example(STUDIES[name], "sh").replace("\\\n", ""))
    file = next(folder / file_name for folder in folders if (folder / file_name).exists())
    # The guideline is taken on its way to the terminal, since --out would also write a dozen slow files.
    with (
        mock.patch.object(Display, "shown", autospec=True, side_effect=Display.shown) as shown,
        contextlib.redirect_stdout(io.StringIO()) as printed,
    ):
        assert main([command, str(file), *flags]) == 0
    return Run(printed.getvalue(), Display.shown(*shown.call_args.args), file)


def draw(guideline, path):
    """Without the long answer, which the page quotes."""
    png = diagram.render(replace(guideline, verdict=""), "png")
    Image.open(io.BytesIO(png)).convert("RGB").quantize(64, Image.Quantize.FASTOCTREE).save(
        path, optimize=True
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as made:
        make_files(made)
        for name in STUDIES:
            result = run(name, [Path(made), Path(sys.argv[1])])
            print(result.printed)
            draw(result.guideline, DOCS / "images" / "gallery" / f"{name}.png")
