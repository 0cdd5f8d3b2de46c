"""One HTML file that advises one patient at a time, offline. It holds the guideline and no patient's data."""

from typing import Any

from markupsafe import Markup

from perso.drawing.formats import to_svg
from perso.guideline import tree, wording
from perso.guideline.groups import Group
from perso.guideline.questions import AtMost, OneOf
from perso.guideline.rule import Guideline
from perso.report import diagram, nodes
from perso.report.web_report import TEMPLATES


def look_up_page(guideline: Guideline) -> bytes:
    columns = [
        {
            "title": f"{column.title} ({column.unit})" if column.unit else column.title,
            "levels": column.levels,
            "span": column.span,
            "codes": column.missing_codes,
        }
        for column in guideline.asked
    ]
    rule = {"columns": columns, "tree": _as_data(guideline, guideline.root, ())}
    picture = Markup(to_svg(diagram.picture(guideline).padded(8)).decode())  # its text is escaped already
    return (
        TEMPLATES.get_template("look_up.html")
        .render(guideline=guideline, rule=rule, picture=picture)
        .encode()
    )


def _as_data(guideline: Guideline, node: tree.Node, path: tree.Path) -> dict[str, Any]:
    key = diagram.key_of(path)
    if isinstance(node, Group):
        advice, meaning, _ = nodes.leaf_lines(guideline, node, path)
        reason = wording.sentence(node, wording.group_text(path, guideline.columns_by_name), guideline.kind)
        return {"key": key, "advice": advice, "meaning": meaning, "reason": reason}
    question = node.question
    return {
        "key": key,
        "column": [column.name for column in guideline.asked].index(question.column),
        "atMost": question.threshold if isinstance(question, AtMost) else None,
        "oneOf": question.levels if isinstance(question, OneOf) else [],
        "missingIsYes": question.missing_is_yes,
        "yes": _as_data(guideline, node.yes, (*path, (question, True))),
        "no": _as_data(guideline, node.no, (*path, (question, False))),
    }
