"""The saved form of a guideline; docs/formats.md describes it."""

import json
import math
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from perso.cohort.kinds.doses import treatment_kind
from perso.errors import InputError
from perso.guideline.chart import MAX_POINTS, TOTAL, Chart, Line, total_at_most
from perso.guideline.groups import PHRASES, STRENGTHS, Advantage, Group, Level, SideEffect
from perso.guideline.limits import first_broken
from perso.guideline.questions import AtMost, IsMissing, OneOf, Question, as_kept, as_written
from perso.guideline.saved_columns import decode_column, encode_column
from perso.guideline.saved_fields import checked, field, items, optional, pairs, require
from perso.guideline.tree import Ban, Branch, Node, branches
from perso.reading.columns import Column
from perso.runtime.files import check_nesting, check_size
from perso.search.shapes import MAX_DEPTH

FORMAT = "perso-guideline"
VERSION = 3
MAX_BYTES = 50 * 10**6
_ENDS = ("estimate", "low", "high")


def encode(fields: dict[str, Any]) -> bytes:
    document = {
        "format": FORMAT,
        "version": VERSION,
        **{
            name: fields[name]
            for name in (
                "verdict",
                "caption",
                "is_edited",
                "is_exploratory",
                "dose_unit",
                "title",
                "outcome",
                "outcome_unit",
                "higher_is_better",
                "meanings",
                "is_learned",
                "is_settled",
                "is_per_100",
                "fingerprint",
                "treatments",
                "covariates",
                "reference",
                "margin",
                "made_with",
            )
        },
        "columns": [encode_column(column) for column in fields["columns"]],
        "limits": [
            {
                "never": ban.treatment,
                **_encode_question(ban.question),
                "answer": "yes" if ban.answer else "no",
                "covers_unseen": ban.covers_unseen,
            }
            for ban in fields["bans"]
        ],
        "chart": [_encode_line(line) for line in fields["chart"].lines] if fields["chart"] else None,
        "tree": _encode_node(fields["root"]),
    }
    # A label that JSON has no type for, such as a date, is saved as its text.
    return (json.dumps(document, indent=1, ensure_ascii=False, allow_nan=False, default=str) + "\n").encode()


def _encode_line(line: Line) -> dict[str, Any]:
    cuts = [{"below" if is_strict else "at_most": cut} for cut, is_strict in map(as_written, line.cuts)]
    return asdict(line) | {"cuts": cuts}


def _encode_node(node: Node) -> dict[str, Any]:
    if isinstance(node, Group):
        return asdict(node)
    return _encode_question(node.question) | {"yes": _encode_node(node.yes), "no": _encode_node(node.no)}


def _encode_question(question: Question) -> dict[str, Any]:
    if isinstance(question, AtMost) and question.missing_is_yes is None:
        return {"test": "total_at_most", "threshold": int(question.threshold)}
    asked: dict[str, Any] = {"column": question.column}
    if isinstance(question, AtMost):
        threshold, is_strict = as_written(question.threshold)
        asked |= {"test": "below" if is_strict else "at_most", "threshold": threshold}
    elif isinstance(question, OneOf):
        asked |= {"test": "one_of", "levels": question.levels}
    else:
        asked |= {"test": "is_missing"}
    return asked | {"missing": "yes" if question.missing_is_yes else "no"}


def versioned(data: bytes, name: str, newest: int, what: str) -> dict[str, Any]:
    """A JSON document, if it is of this format and not of a later version."""
    check_nesting(data, what)
    try:
        document = json.loads(data, object_pairs_hook=_without_repeats)
    except (ValueError, RecursionError) as error:
        raise InputError(f"This is not a saved {what}, or it is damaged: it is not valid JSON.") from error
    if not isinstance(document, dict) or document.get("format") != name:
        raise InputError(f"This is not a {what} saved by perso.")
    if type(version := document.get("version")) is not int or version < 1:
        raise InputError(f"This {what} is damaged: it has no version.")
    if version > newest:
        raise InputError(
            f"This {what} has format {version}, and this perso reads up to {newest}. Update perso."
        )
    return document


def decode(data: bytes) -> dict[str, Any]:
    """The fields of a Guideline."""
    check_size(len(data), "The guideline", MAX_BYTES)
    document = versioned(data, FORMAT, VERSION, "guideline")
    treatments = tuple(map(_label, field(document, "treatments", list)))
    require(len(set(treatments)) == len(treatments), "a treatment is listed twice")
    columns = tuple(map(decode_column, items(document, "columns", dict)))
    by_name = {column.name: column for column in columns}
    require(len(by_name) == len(columns), "a column is listed twice")
    if document["version"] == 1:
        document = document | {"is_exploratory": False, "tree": _ungraded(document.get("tree"))}
    chart = _decode_chart(document, by_name)
    askable = by_name | {TOTAL.name: TOTAL} if chart else by_name
    root = _decode_node(field(document, "tree", dict), treatments, askable, depth=0)
    asks_total = any(branch.question.column == TOTAL.name for branch, _ in branches(root))
    require(chart is None or asks_total, "it has a chart, but never asks for the total")
    bans = tuple(_decode_ban(record, treatments, by_name) for record in items(document, "limits", dict))
    dose_unit = optional(document, "dose_unit", str)
    is_settled = field({"is_settled": False} | document, "is_settled", bool)
    fault = treatment_kind(dose_unit).saved_fault(treatments, is_settled)
    require(not fault, fault)
    require(first_broken(root, bans) is None, "it breaks one of its own clinical limits")
    return {
        "root": root,
        "chart": chart,
        "bans": bans,
        "verdict": field(document, "verdict", str),
        "is_edited": field(document, "is_edited", bool),
        "dose_unit": dose_unit,
        "is_settled": is_settled,
        **_decode_presentation(document),
        **_decode_stakes(document, treatments),
        "is_exploratory": field(document, "is_exploratory", bool),
        "fingerprint": field(document, "fingerprint", str),
        "treatments": treatments,
        "columns": columns,
        "covariates": tuple(items(document, "covariates", str)),
        "caption": tuple(items(document, "caption", str)),
        "is_per_100": field(document, "is_per_100", bool),
    }


def _decode_presentation(document: dict[str, Any]) -> dict[str, Any]:
    # Version 1 did not record this, but a protocol that it made in Python has no caption.
    is_learned = bool(document.get("caption")) or not document.get("is_edited")
    record = {
        "title": "",
        "outcome": "",
        "outcome_unit": "",
        "meanings": [],
        "is_learned": is_learned,
    } | document
    direction = optional(record, "higher_is_better", bool)
    return {
        "title": field(record, "title", str),
        "outcome": field(record, "outcome", str),
        "outcome_unit": field(record, "outcome_unit", str),
        "higher_is_better": direction,
        "meanings": pairs(record, "meanings"),
        "is_learned": field(record, "is_learned", bool),
    }


def _decode_stakes(document: dict[str, Any], treatments: Sequence[Any]) -> dict[str, Any]:
    record = {"reference": None, "margin": 0.0, "made_with": "0.1.0"} | document
    reference = None if record["reference"] is None else _label(record["reference"])
    require(reference is None or reference in treatments, "its reference is not among its treatments")
    return {
        "reference": reference,
        "margin": field(record, "margin", float),
        "made_with": field(record, "made_with", str),
    }


def _ungraded(node: Any, depth: int = 0) -> Any:
    """Version 1 had no strengths, and none is made up for it."""
    if not isinstance(node, dict) or depth > MAX_DEPTH:
        return node
    if "treatment" in node:
        return node | {"strength": "", "alternatives": []}
    return node | {side: _ungraded(node.get(side), depth + 1) for side in ("yes", "no")}


def _decode_chart(document: dict[str, Any], columns: dict[str, Column]) -> Chart | None:
    if document.get("chart") is None:
        return None
    lines = tuple(_decode_line(record, columns) for record in items(document, "chart", dict))
    require(len({line.column for line in lines}) == len(lines) > 0, "its chart is empty, or repeats a column")
    require(TOTAL.name not in columns, "a column has the name of the total")
    return Chart(lines)


def _decode_line(record: dict[str, Any], columns: dict[str, Column]) -> Line:
    name = field(record, "column", str)
    require(name in columns, f"its chart has “{name}”, which is not among its columns")
    cuts = tuple(map(_decode_cut, items(record, "cuts", dict)))
    require(list(cuts) == sorted(set(cuts)), f"the cuts of “{name}” do not rise")
    require(not cuts or columns[name].kind == "number", f"“{name}” has cuts but holds labels")
    sets = tuple(tuple(checked(each, "labels", str) for each in own) for own in items(record, "labels", list))
    labels = [label for own in sets for label in own]
    require(
        all(sets) and len(set(labels)) == len(labels) and set(labels) <= set(columns[name].levels),
        f"“{name}” has points for an unknown or repeated label",
    )
    points, unknown = tuple(items(record, "points", int)), field(record, "unknown", int)
    require(
        bool(cuts) != bool(sets) and len(points) == (len(sets) or len(cuts) + 1),
        f"the points of “{name}” do not match its values",
    )
    require(max(map(abs, (*points, unknown))) <= MAX_POINTS, f"“{name}” has over {MAX_POINTS} points")
    is_whole = field({"is_whole": False} | record, "is_whole", bool)
    return Line(name, points, cuts, sets, unknown, is_whole)


def _decode_cut(record: dict[str, Any]) -> float:
    require(list(record) in (["below"], ["at_most"]), "a cut is incomplete")
    return as_kept(field(record, next(iter(record)), float), "below" in record)


def _decode_ban(record: dict[str, Any], treatments: Sequence[Any], columns: dict[str, Column]) -> Ban:
    treatment, answer = _label(record.get("never")), record.get("answer")
    require(treatment in treatments and answer in ("yes", "no"), "a clinical limit is incomplete")
    covers_unseen = field({"covers_unseen": False} | record, "covers_unseen", bool)
    return Ban(treatment, _decode_question(record, columns), answer == "yes", covers_unseen)


def _decode_node(
    record: dict[str, Any], treatments: Sequence[Any], columns: dict[str, Column], depth: int
) -> Node:
    require(depth <= MAX_DEPTH, f"it is more than {MAX_DEPTH} questions deep")
    if "treatment" in record:
        return _decode_leaf(record, treatments)
    yes, no = (
        _decode_node(field(record, side, dict), treatments, columns, depth + 1) for side in ("yes", "no")
    )
    return Branch(_decode_question(record, columns), yes, no)


def _decode_leaf(record: dict[str, Any], treatments: Sequence[Any]) -> Group:
    def treatment(value: Any) -> Any:
        require(_label(value) in treatments, f"“{value}” is not among its treatments")
        return _label(value)

    require("test" not in record, "a leaf asks a question")
    received = tuple(map(_count, field(record, "received", list)))
    require(len(received) in (0, len(treatments)), "a leaf's counts do not match its treatments")
    advantage = None
    if record.get("advantage") is not None:
        saved = field(record, "advantage", dict)
        advantage = Advantage(treatment(saved.get("over")), *(field(saved, key, float) for key in _ENDS))
    patients, caution = _count(record.get("patients", -1)), field(record, "caution", str)
    strength, others = (
        field(record, "strength", str),
        tuple(map(treatment, field(record, "alternatives", list))),
    )
    require(strength in ("", *STRENGTHS), f"“{strength}” is not a strength of advice")
    record = {"phrase": "", "levels": [], "side_effects": [], "named": ""} | record
    phrase = field(record, "phrase", str)
    require(phrase in ("", *PHRASES), f"“{phrase}” is not a phrase of advice")

    def levels(holder: dict[str, Any]) -> tuple[Level, ...]:
        return tuple(
            Level(treatment(each.get("treatment")), *(field(each, key, float) for key in _ENDS))
            for each in items(holder, "levels", dict)
        )

    side_effects = tuple(
        SideEffect(field(each, "name", str), field(each, "is_per_100", bool), levels(each))
        for each in items(record, "side_effects", dict)
    )
    return Group(
        treatment(record["treatment"]),
        patients,
        received,
        advantage,
        caution,
        strength,
        others,
        phrase,
        levels(record),
        side_effects,
        field(record, "named", str),
    )


def _decode_question(record: dict[str, Any], columns: dict[str, Column]) -> Question:
    if record.get("test") == "total_at_most":
        require(columns.get(TOTAL.name) is TOTAL, "it asks for a total, but has no chart")
        require(abs(field(record, "threshold", int)) < 1e15, "“threshold” is absent or wrong")
        return total_at_most(record["threshold"])
    name, test, missing = (field(record, key, str) for key in ("column", "test", "missing"))
    require(
        name in columns and columns[name] is not TOTAL,
        f"it asks about “{name}”, which is not among its columns",
    )
    require(missing in ("yes", "no"), "“missing” is neither yes nor no")
    if test in ("at_most", "below"):
        require(columns[name].kind == "number", f"“{name}” has a threshold but holds labels")
        threshold = field(record, "threshold", float)
        return AtMost(name, as_kept(threshold, test == "below"), missing == "yes")
    if test == "one_of":
        levels = tuple(items(record, "levels", str))
        require(
            bool(levels) and set(levels) <= set(columns[name].levels),
            f"“{name}” is asked for an unknown label",
        )
        return OneOf(name, levels, missing == "yes")
    require(test == "is_missing" and missing == "yes", f"“{test}” is not a question that it can ask")
    return IsMissing(name)


def _count(value: Any) -> int | None:
    require(value is None or (type(value) is int and value >= 0), "a count of patients is absent or wrong")
    return value


def _label(value: Any, depth: int = 0) -> Any:
    require(isinstance(value, str | int | float | list), "a treatment is not a label")
    require(value == value and value not in (math.inf, -math.inf) and depth < 5, "a treatment is not a label")
    return tuple(_label(each, depth + 1) for each in value) if isinstance(value, list) else value


def _without_repeats(given: list[tuple[str, Any]]) -> dict[str, Any]:
    record = dict(given)
    require(len(record) == len(given), "a field is given twice")
    return record
