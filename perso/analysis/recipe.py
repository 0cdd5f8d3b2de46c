"""Everything that was chosen in an analysis, as a small file; docs/formats.md describes it."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from pydantic import ConfigDict, TypeAdapter, ValidationError

from perso.analysis.fixed_guideline import assess_edited, scores_for
from perso.analysis.pipeline import Result, analyse
from perso.cohort.cohort import Cohort, Origin, build_cohort, fingerprint_of
from perso.errors import InputError, check_choice, check_whole_number
from perso.guideline import storage
from perso.guideline.privacy import SMALLEST_COUNT
from perso.guideline.rule import Guideline
from perso.learners.recommended_tree import EVIDENCE
from perso.learners.registry import GUIDELINE_METHODS, Settings
from perso.reading.options import ReadOptions
from perso.reading.tables import Reading, read
from perso.runtime.files import check_size
from perso.runtime.locations import version
from perso.study.defaults import completed
from perso.study.study import Study

FORMAT = "perso-analysis"
VERSION = 3
OTHER_DATA = (
    "These settings were saved with another file, or another version of it, so the guideline may differ."
)


@dataclass(frozen=True)
class Display:
    names: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    hide_counts_below: int = SMALLEST_COUNT
    by: tuple[str, ...] = ()  # columns by which to give the benefit
    title: str = ""

    def __post_init__(self) -> None:
        check_whole_number("hide_counts_below", self.hide_counts_below, 0)

    def shown(self, guideline: Guideline) -> Guideline:
        return (
            replace(guideline, title=self.title or guideline.title)
            .with_labels(self.names, self.units)
            .for_sharing(self.hide_counts_below)
        )


@dataclass(frozen=True)
class Recipe:
    __pydantic_config__ = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)

    reading: ReadOptions
    study: Study
    settings: Settings
    display: Display
    fingerprint: str = ""
    edited: dict[str, Any] | None = None  # a guideline, in its own saved form
    needs_catalog: bool = False
    made_with: str = field(default_factory=version)

    def read(self, data: bytes, catalog: bytes | None) -> Reading:
        if self.needs_catalog and catalog is None:
            raise InputError(
                "This analysis was made with a SAS catalog of value labels. Give the same .sas7bcat file again (“How "
                "the file is read”, or --catalog)."
            )
        return read(data, self.reading, catalog)

    @property
    def edited_guideline(self) -> Guideline | None:
        return None if self.edited is None else Guideline.from_json(json.dumps(self.edited).encode())

    def cohort(self, reading: Reading, data: bytes, credit: str = "") -> Cohort:
        origin = Origin.of(reading, self.reading, credit, fingerprint_of(data))
        return build_cohort(reading.table, completed(self.study, reading.table).study, origin)

    def result(self, cohort: Cohort) -> Result:
        if edited := self.edited_guideline:
            return assess_edited(edited, cohort, scores_for(cohort, self.settings.random_state))
        return analyse(cohort, self.settings)

    def to_json(self) -> bytes:
        fields = _ADAPTER.dump_python(self, mode="json")
        document = {"format": FORMAT, "version": VERSION, "roles": fields.pop("study")} | fields
        return (json.dumps(document, indent=1, ensure_ascii=False) + "\n").encode()

    @classmethod
    def from_json(cls, data: bytes) -> "Recipe":
        check_size(len(data), "The settings file", storage.MAX_BYTES)
        document = storage.versioned(data, FORMAT, VERSION, "settings file")
        try:
            recipe = _ADAPTER.validate_json(json.dumps(_migrated(document)))
        except ValidationError as error:
            fault = error.errors()[0]
            where = ".".join(map(str, fault["loc"]))
            raise InputError(
                f"This settings file is damaged at “{where}”: {fault['msg'].rstrip('.')}."
            ) from error
        if any(type(limit.treatment) is not str for limit in recipe.study.limits):
            raise InputError("This settings file is damaged: a clinical limit does not name a treatment.")
        check_choice("method", recipe.settings.method, GUIDELINE_METHODS)
        recipe.edited_guideline  # noqa: B018 (refuses a damaged one now rather than later)
        if recipe.settings.evidence is not None:
            check_choice("evidence", recipe.settings.evidence, EVIDENCE)
        return recipe

    @property
    def version_note(self) -> str:
        if self.made_with == version():
            return ""
        return (
            f"These settings were saved by perso {self.made_with}. They run on the methods of perso {version()}, "
            "so the guideline may differ."
        )


def _migrated(document: dict[str, Any]) -> dict[str, Any]:
    """The fields of a Recipe, from any version. Whatever is damaged is left for the validation to name."""
    fields = {name: value for name, value in document.items() if name not in ("format", "version")}
    study = fields["study"] = fields.pop("roles", None)
    if document["version"] < 3:
        fields["made_with"] = "0.1.0"
        if isinstance(study, dict):
            study.pop("as_in_format_1", None)  # not a choice: it selected that release's methods
            study.setdefault("is_group_the_patient", False)
    settings = fields.get("settings")
    if document["version"] == 1 and isinstance(settings, dict) and settings.get("method") == "auto":
        settings["evidence"] = "best_guess"  # the only way that it had to choose a size
    return fields


_ADAPTER = TypeAdapter(Recipe)
