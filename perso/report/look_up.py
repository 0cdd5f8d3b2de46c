"""The calculator: one HTML file that advises one patient at a time, offline. It holds no patient's data."""

from typing import Any

from markupsafe import Markup

from perso.drawing.formats import to_svg
from perso.guideline.rule import Guideline
from perso.reading.columns import Column
from perso.report import diagram
from perso.report.bedside import cells, outlook
from perso.report.bedside.advice import Advice
from perso.report.bedside.program import program_of
from perso.report.web_report import TEMPLATES


def look_up_page(guideline: Guideline) -> bytes:
    program = program_of(guideline)
    rule = {
        "columns": list(map(_question, program.columns)),
        "steps": program.steps,
        "points": program.points,
        "advice": list(map(_answer, program.advice)),
        "lit": [list(diagram.lit(guideline, path)) for _, path in guideline.leaves],
        "marks": [mark._asdict() for mark in cells.marks()],
        "nudges": [cells.NUDGE, cells.LEAST_NUDGE],
    }
    return (
        TEMPLATES.get_template("look_up.html")
        .render(
            guideline=guideline,
            rule=rule,
            outlooks=[outlook.as_html(each.outlooks) for each in program.advice],
            picture=Markup(
                to_svg(diagram.picture(guideline).padded(8)).decode()
            ),  # its text is escaped already
        )
        .encode()
    )


def _question(column: Column) -> dict[str, Any]:
    return {
        "name": column.name,
        "title": cells.title_of(column),
        "hint": cells.hint_for(column),
        "isNumber": column.kind == "number",
        "choices": cells.choices_of(column),
        "missingTexts": cells.missing_texts(column),
        "missingNumbers": cells.missing_numbers(column),
        # A phone's pad of digits has no minus sign and no ">".
        "needsSigns": bool(column.caps) or not column.span or column.span[0] < 0,
    }


def _answer(advice: Advice) -> dict[str, Any]:
    return {
        "prescription": advice.prescription,
        "strength": advice.strength,
        "headline": advice.headline,
        "meaning": advice.meaning,
        "detail": advice.detail,
        "tone": advice.tone,
    }
