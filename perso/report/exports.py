"""The files that a guideline is shared as."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from perso.guideline.rule import Guideline
from perso.report import diagram
from perso.report.bedside.sql import guideline_sql
from perso.report.document import Document
from perso.report.look_up import look_up_page

_OFFICE = "application/vnd.openxmlformats-officedocument"
SETTINGS_FILE = "analysis.json"


@dataclass(frozen=True)
class Export:
    label: str
    file_name: str
    media_type: str
    good_for: str
    of: Callable[[Document], bytes]


@dataclass(frozen=True)
class RuleExport(Export):
    """One that needs no study: a saved guideline is enough."""

    of_guideline: Callable[[Guideline], bytes]


def _of_rule(
    label: str, file_name: str, media_type: str, good_for: str, write: Callable[[Guideline], bytes]
) -> RuleExport:
    return RuleExport(
        label, file_name, media_type, good_for, lambda document: write(document.guideline), write
    )


def _picture(extension: str, media_type: str, good_for: str) -> RuleExport:
    draw = partial(diagram.render, file_format=extension)
    return _of_rule(extension.upper(), f"guideline.{extension}", media_type, good_for, draw)


def _workbook(guideline: Guideline) -> bytes:
    from perso.report.bedside.workbook import calculator_workbook  # openpyxl is slow to import

    return calculator_workbook(guideline)


JSON = _of_rule(
    "JSON", "guideline.json", "application/json", "The rule itself, for use or validation.", Guideline.to_json
)
DOCUMENTS = (
    Export("one-page guideline", "one-page.pdf", "application/pdf", "To pin up.", Document.pdf),
    Export("full report", "report.html", "text/html", "All the evidence; it prints cleanly.", Document.html),
    Export(
        "Word report",
        "report.docx",
        f"{_OFFICE}.wordprocessingml.document",
        "The same, for a committee to edit.",
        Document.docx,
    ),
    JSON,
)
AT_THE_BEDSIDE = (
    _of_rule("calculator", "look-up.html", "text/html", "One patient, on a phone, offline.", look_up_page),
    _of_rule(
        "spreadsheet",
        "calculator.xlsx",
        f"{_OFFICE}.spreadsheetml.sheet",
        "One patient, or a pasted list.",
        _workbook,
    ),
    _of_rule("SQL", "guideline.sql", "application/sql", "For a hospital's analyst.", guideline_sql),
)
DIAGRAMS = (
    _picture("pdf", "application/pdf", "Printing."),
    _picture("png", "image/png", "Slides and documents."),
    _picture("svg", "image/svg+xml", "Web pages and journals."),
    _picture("dot", "text/vnd.graphviz", "Restyling with Graphviz."),
)
EXPORTS = (*DOCUMENTS, *AT_THE_BEDSIDE, *DIAGRAMS)
OF_A_GUIDELINE = (JSON, *AT_THE_BEDSIDE, *DIAGRAMS)
