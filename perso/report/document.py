"""A result as the documents that a committee gets: the report, and the one-page guideline."""

import datetime
from dataclasses import asdict, dataclass
from functools import cached_property

import pandas as pd

from perso.analysis.comparison import Comparison
from perso.analysis.pipeline import Result
from perso.analysis.recipe import Display
from perso.cohort.cohort import Cohort
from perso.guideline import privacy, wording
from perso.guideline.rule import Guideline
from perso.report import contest, diagram, manuscript, sections, tables
from perso.report.baseline import baseline
from perso.report.figures import Figure
from perso.report.naming import named
from perso.report.one_page import Sheet
from perso.report.pictograms import effect_caption, effect_picture, harm_pictures
from perso.report.sections import Section
from perso.report.study_design import design_sections
from perso.report.web_report import Report
from perso.runtime.locations import version


@dataclass(frozen=True, eq=False)
class Document:
    cohort: Cohort
    result: Result
    display: Display
    seed: object
    comparison: Comparison | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "result", named(self.result, self.display))

    @property
    def guideline(self) -> Guideline:
        return self.display.shown(self.result.guideline)

    @cached_property
    def sections(self) -> list[Section]:
        given = (self.result, self.cohort, self.display)
        return [*sections.evidence(*given), *sections.subgroups(*given), *sections.checks(self.result)]

    @property
    def for_whom(self) -> str:
        filters = " and ".join(self.cohort.study.filters)
        whom = f"patients with {filters}" if filters else "patients"
        return f"For {whom} like the {self.cohort.size_text} studied. It aims for {self.cohort.aim}."

    @property
    def cautions(self) -> list[str]:
        guideline, answer = self.guideline, self.result.answer
        bans = wording.ban_texts(
            guideline.bans, guideline.columns_by_name, guideline.treatments, guideline.kind
        )
        further_claims = guideline.verdict.removeprefix(answer.text).strip()
        found = (
            *(f"Clinical limit: {text}" for text in bans),
            *self.result.warnings,
            *answer.limits,
            further_claims,
        )
        return list(filter(None, found))

    @cached_property
    def report(self) -> Report:
        cohort, result, smallest = self.cohort, self.result, self.display.hide_counts_below
        charts = diagram.charts(self.guideline, is_paged=True)
        key = Figure(diagram.key_line(self.guideline), charts[0].padded(3))
        drawn = [Section("The guideline", figure=key)]
        drawn += [Section("", figure=Figure("", chart.padded(3))) for chart in charts[1:]]
        if effect := effect_picture(result):
            drawn.append(
                Section(
                    "What happens to the patients", figure=Figure(effect_caption(result), effect.padded(3))
                )
            )
        patients = [
            *design_sections(cohort, result, self.display),
            Section(
                "Baseline characteristics by treatment",
                baseline(cohort, self.display),
                privacy.footnote(smallest) if smallest else "",
            ),
        ]
        compared = [contest.section(self.comparison)] if self.comparison else []
        cost = result.form_cost()
        other_form = [cost.sentence(result.units)] if cost and cost.better_method else []
        return Report(
            self.guideline,
            self.for_whom,
            result.answer.headline,
            [*result.answer.details, *other_form],
            self.cautions,
            [*drawn, *patients, *self.sections, *compared],
            manuscript.assumptions(cohort),
            manuscript.methods_paragraph(cohort, result),
            pd.DataFrame(self._record().items(), columns=["Item", "Value"]),
        )

    def html(self) -> bytes:
        return self.report.html()

    def docx(self) -> bytes:
        from perso.report.word_report import to_docx  # python-docx is slow to import

        return to_docx(self.report)

    def pdf(self) -> bytes:
        record, answer, guideline = self._record(), self.result.answer, self.guideline
        checks = ", ".join(f"{check.name.lower()} {check.status}" for check in answer.assessment.checks)
        data = record["Data fingerprint (SHA-256)"][:12]
        made = f"Made on {record['Date']} with {record['Version']}, seed {record['Seed']}, from data {data}."
        source = " ".join(
            filter(
                None,
                (
                    self.cohort.origin.credit,
                    self.cohort.bands_sentence,
                    f"Checks: {checks}." if checks else "",
                    made,
                ),
            )
        )
        details = [
            each for each in answer.details if each not in {harm.sentence for harm in self.result.harms}
        ]
        figures = effect_picture(self.result), tables.benefits_and_harms(self.result)
        by_risk = next((each for each in self.sections if each.is_by_risk), None)
        extras = harm_pictures(self.result), by_risk
        return Sheet(
            guideline, self.for_whom, answer.headline, details, *figures, self.cautions, source, *extras
        ).pdf()

    def _record(self) -> dict[str, str]:
        learner, study = self.result.learner, asdict(self.cohort.study)
        settings = learner.get_params(deep=False) if learner else {}
        # Known probabilities would put a line for each patient in the report.
        own_models = {
            name: type(settings[name]).__name__
            for name in ("outcome_model", "propensity")
            if not isinstance(settings.get(name), str | None)
        }
        chosen = {
            name: value
            for name, value in (settings | own_models | study).items()
            if value not in (None, "", (), {}, []) and (value is not False or name == "higher_is_better")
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
