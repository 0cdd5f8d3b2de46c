"""The report for a committee: one HTML file that needs nothing else, and the one-page guideline."""

import base64
import datetime
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from pathlib import Path

import jinja2
import pandas as pd

from perso.analysis.comparison import Comparison
from perso.analysis.pipeline import Result
from perso.analysis.recipe import Display
from perso.cohort.cohort import Cohort
from perso.guideline import wording
from perso.guideline.rule import Guideline
from perso.report import diagram, findings, manuscript, sections, tables
from perso.report.baseline import baseline
from perso.report.one_page import one_page_pdf
from perso.report.sections import Section
from perso.runtime.locations import version

_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True, undefined=jinja2.StrictUndefined
)


@dataclass(frozen=True, eq=False)
class Document:
    cohort: Cohort
    result: Result
    display: Display
    seed: object
    comparison: Comparison | None = None

    @property
    def guideline(self) -> Guideline:
        return self.display.shown(self.result.guideline)

    @property
    def title(self) -> str:
        return f"Guideline: {self.cohort.roles.treatment}"

    @cached_property
    def sections(self) -> list[Section]:
        result, display = self.result, self.display
        return [
            *sections.evidence(result, display),
            *sections.subgroups(result, self.cohort, display),
            *sections.checks(result),
        ]

    def html(self) -> bytes:
        guideline, result, comparison = self.guideline, self.result, self.comparison
        picture = diagram.render(replace(guideline, verdict="", caption=()), "svg")
        page = _TEMPLATES.get_template("report.html").render(
            title=self.title,
            disclaimer=wording.DISCLAIMER,
            result=result,
            guideline=guideline,
            picture=base64.b64encode(picture).decode(),
            sections=self.sections,
            rest=guideline.verdict.removeprefix(result.answer.text).strip(),
            baseline=baseline(self.cohort, self.display),
            hidden_below=self.display.hide_counts_below,
            comparison=tables.comparison(comparison, comparison.best_single) if comparison else None,
            matches=findings.matches(comparison) if comparison else None,
            assumptions=manuscript.assumptions(self.cohort),
            methods=manuscript.methods_paragraph(self.cohort, result),
            record=pd.DataFrame(self._record().items(), columns=["Item", "Value"]),
        )
        return page.encode()

    def pdf(self) -> bytes:
        record = self._record()
        stamp = "; ".join(
            f"{name}: {record[name]}" for name in ("Date", "Version", "Seed", "Data fingerprint (SHA-256)")
        )
        answer = self.result.answer
        checks = "; ".join(f"{check.name}: {check.status}" for check in answer.assessment.checks)
        small_print = [
            *self.result.warnings,
            f"Checks. {checks}." * bool(checks),
            self.result.provenance,
            stamp,
        ]
        return one_page_pdf(self.guideline, self.title, answer.headline, list(filter(None, small_print)))

    def _record(self) -> dict[str, str]:
        learner, roles = self.result.learner, asdict(self.cohort.roles)
        settings = learner.get_params(deep=False) if learner else {}
        # Known probabilities would put a line for each patient in the report.
        own_models = {
            name: type(settings[name]).__name__
            for name in ("outcome_model", "propensity")
            if not isinstance(settings.get(name), str | None)
        }
        chosen = {
            name: value
            for name, value in (settings | own_models | roles).items()
            if value not in (None, (), {}, []) and (value is not False or name == "higher_is_better")
        }
        return {
            "Date": datetime.date.today().isoformat(),
            "Version": f"perso {version()}",
            "Seed": str(self.seed),
            "Data fingerprint (SHA-256)": self.cohort.origin.fingerprint,
            "Rows in the file": f"{self.cohort.flow[0][1]:,}" if self._may_show_loss() else "hidden",
            **{name.replace("_", " ").capitalize(): _text(value) for name, value in chosen.items()},
        }

    def _may_show_loss(self) -> bool:
        return not 0 < self.cohort.flow[0][1] - len(self.cohort.y) < self.display.hide_counts_below


def _text(value: object) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{name}: {_text(own)}" for name, own in value.items())
    return "; ".join(map(_text, value)) if isinstance(value, tuple | list) else str(value)
