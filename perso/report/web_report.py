"""The report's contents, and the HTML file that holds them and loads nothing else."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import jinja2
import pandas as pd

from perso.guideline.rule import Guideline
from perso.report.sections import Section

TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True, undefined=jinja2.StrictUndefined
)


@dataclass(frozen=True, eq=False)
class Report:
    guideline: Guideline
    for_whom: str
    headline: str
    details: Sequence[str]
    cautions: Sequence[str]
    sections: Sequence[Section]
    assumptions: Sequence[str]
    methods: str
    record: pd.DataFrame

    def html(self) -> bytes:
        return TEMPLATES.get_template("report.html").render(vars(self), as_address=as_address).encode()


def as_address(svg: bytes) -> str:
    return f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}"
