"""The files that a guideline is shared as."""

from collections.abc import Callable
from dataclasses import dataclass

from perso.report import diagram
from perso.report.document import Document

SETTINGS_FILE = "analysis.json"


@dataclass(frozen=True)
class Export:
    label: str
    file_name: str
    media_type: str
    good_for: str
    of: Callable[[Document], bytes]


def _picture(extension: str, media_type: str, good_for: str) -> Export:
    def draw(document: Document) -> bytes:
        return diagram.render(document.guideline, extension)

    return Export(extension.upper(), f"guideline.{extension}", media_type, good_for, draw)


FOR_A_COMMITTEE = (
    Export(
        "one-page guideline",
        "one-page.pdf",
        "application/pdf",
        "A4: answer, diagram and rule.",
        Document.pdf,
    ),
    Export("full report", "report.html", "text/html", "All the evidence; it prints cleanly.", Document.html),
    Export(
        "JSON",
        "guideline.json",
        "application/json",
        "The rule itself, for use or validation.",
        lambda d: d.guideline.to_json(),
    ),
)
DIAGRAMS = (
    _picture("pdf", "application/pdf", "Printing."),
    _picture("png", "image/png", "Slides and documents."),
    _picture("svg", "image/svg+xml", "Web pages and journals."),
    _picture("dot", "text/vnd.graphviz", "Restyling with Graphviz."),
)
EXPORTS = (*FOR_A_COMMITTEE, *DIAGRAMS)
