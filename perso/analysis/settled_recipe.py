"""Everything that was chosen in an analysis of settled doses, as a small file; docs/points-chart.md describes it."""

import json
import warnings
from dataclasses import dataclass, field

from pydantic import ConfigDict, TypeAdapter, ValidationError

from perso.analysis.recipe import OTHER_DATA, Display
from perso.analysis.settled import FORM_OF_METHOD, SettledResult, SettledStudy, analyse_settled
from perso.cohort.cohort import Origin, fingerprint_of
from perso.errors import InputError, check_choice
from perso.guideline import storage
from perso.guideline.rule import Guideline
from perso.learners.registry import Settings
from perso.reading.options import ReadOptions
from perso.reading.tables import Reading, read
from perso.runtime.files import check_size
from perso.runtime.locations import version

FORMAT, VERSION = "perso-settled-doses", 1


@dataclass(frozen=True)
class SettledRecipe:
    __pydantic_config__ = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)

    reading: ReadOptions
    study: SettledStudy
    settings: Settings
    display: Display
    fingerprint: str = ""
    needs_catalog: bool = False
    made_with: str = field(default_factory=version)

    def read(self, data: bytes, catalog: bytes | None) -> Reading:
        if self.needs_catalog and catalog is None:
            raise InputError(
                "This analysis was made with a SAS catalog of value labels. Give it again (--catalog)."
            )
        return read(data, self.reading, catalog)

    def result(self, reading: Reading, data: bytes, credit: str = "") -> SettledResult:
        origin = Origin.of(reading, self.reading, credit, fingerprint_of(data))
        return analyse_settled(reading.table, self.study, self.settings, origin)

    @property
    def version_note(self) -> str:
        if self.made_with == version():
            return ""
        return f"These settings were saved by perso {self.made_with}, so the guideline may differ."

    def to_json(self) -> bytes:
        document = {"format": FORMAT, "version": VERSION} | _ADAPTER.dump_python(self, mode="json")
        return (json.dumps(document, indent=1, ensure_ascii=False) + "\n").encode()

    @classmethod
    def from_json(cls, data: bytes) -> "SettledRecipe":
        check_size(len(data), "The settings file", storage.MAX_BYTES)
        document = storage.versioned(data, FORMAT, VERSION, "settings file")
        fields = {name: value for name, value in document.items() if name not in ("format", "version")}
        try:
            recipe = _ADAPTER.validate_json(json.dumps(fields))
        except ValidationError as error:
            fault = error.errors()[0]
            where = ".".join(map(str, fault["loc"]))
            raise InputError(
                f"This settings file is damaged at “{where}”: {fault['msg'].rstrip('.')}."
            ) from error
        check_choice("method", recipe.settings.method, FORM_OF_METHOD)
        return recipe


def is_settled(saved: bytes) -> bool:
    """Whether a settings file is of this kind. A damaged one is left for its reader to refuse."""
    try:
        storage.versioned(saved[: storage.MAX_BYTES], FORMAT, 2**31, "settings file")
    except InputError:
        return False
    return True


def repeated(saved: bytes, data: bytes, catalog: bytes | None) -> Guideline:
    """For ``repeat_analysis``."""
    recipe = SettledRecipe.from_json(saved)
    reading = recipe.read(data, catalog)
    other_data = OTHER_DATA if recipe.fingerprint != fingerprint_of(data) else ""
    for note in filter(None, (other_data, recipe.version_note, *reading.notes)):
        warnings.warn(note, stacklevel=3)
    return recipe.display.shown(recipe.result(reading, data).guideline)


_ADAPTER = TypeAdapter(SettledRecipe)
