"""The files that a guideline is shared as."""

from collections.abc import Callable
from dataclasses import dataclass

from perso.report import diagram
from perso.report.document import Document
from perso.report.look_up import look_up_page

_WORD = "application/vnd.openxmlformats-officedocument.wordprocessingml.document"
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
        "To pin up.",
        Document.pdf,
    ),
    Export("full report", "report.html", "text/html", "All the evidence; it prints cleanly.", Document.html),
    Export("Word report", "report.docx", _WORD, "The same, for a committee to edit.", Document.docx),
    Export(
        "look-up",
        "look-up.html",
        "text/html",
        "One patient at a time, offline.",
        lambda d: look_up_page(d.guideline),
    ),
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
