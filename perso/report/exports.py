"""The files that a guideline is shared as."""

from dataclasses import dataclass

from perso.guideline import diagram
from perso.guideline.rule import Guideline


@dataclass(frozen=True)
class Export:
    extension: str
    media_type: str
    good_for: str

    @property
    def file_name(self) -> str:
        return f"guideline.{self.extension}"

    def of(self, guideline: Guideline) -> bytes:
        return guideline.to_json() if self.extension == "json" else diagram.render(guideline, self.extension)


EXPORTS = (
    Export("pdf", "application/pdf", "Printing and sending."),
    Export("png", "image/png", "Slides and documents."),
    Export("svg", "image/svg+xml", "Web pages and journals; sharp at any size."),
    Export("dot", "text/vnd.graphviz", "Restyling with Graphviz."),
    Export("json", "application/json", "The rule itself, to apply to new patients."),
)
