"""Questions and rules in the user's own words."""

import math
import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from perso.cohort.kinds.labels import Labels
from perso.guideline.chart import TOTAL, band_text
from perso.guideline.conditions import Condition, region_of
from perso.guideline.groups import (
    AVOID,
    CONSIDER,
    EITHER,
    GIVE,
    KEEPING_USUAL_CARE,
    NO_ADVICE,
    Group,
)
from perso.guideline.questions import AtMost, OneOf, Question, as_written
from perso.guideline.runs import run_text
from perso.guideline.tree import Ban, Path
from perso.reading.columns import Column
from perso.reading.labels import label_of, usual_event

DISCLAIMER = "Learned from past data. Not a validated clinical tool."
BY_HAND = "Entered by hand. Not a validated clinical tool."
EDITED = "EDITED BY HAND."
MAY_MEET_LIMIT = "This patient may meet a clinical limit, so the treatment that it rules out is withheld."
CONFIRM_VALUE = "A clinical limit may apply: find out the exact value."
EXPLORATORY = "EXPLORATORY: a best guess, not what the evidence shows."
UNGRADED = "UNGRADED: the evidence for this rule has not been weighed."
_MOST_LABELS_LISTED = 3


def number_text(value: float) -> str:
    """Every digit of the value, so that what is printed is what is compared."""
    return np.format_float_positional(value, trim="-") if 1e-6 < abs(value) < 1e15 else label_of(value)


def patients_text(count: int) -> str:
    return f"{count:,} patient{'' if count == 1 else 's'}"


def _name_and_unit(column: Column) -> tuple[str, str]:
    """ "Weight (kg)" reads better as "Weight ≤ 70 kg". Only known units move: brackets hold other things too."""
    if column.unit:
        return column.title, f" {column.unit}"
    parts = re.fullmatch(
        r"(.+?) *[(\[](kg|g|mg|lbs?|cm|mm|m|years|months|weeks|days|mmHg|%|kg/m2|kg/m²)[)\]]", column.title
    )
    return (parts[1], f" {parts[2]}") if parts else (column.title, "")


def _levels_text(column: Column, levels: Collection[str]) -> str:
    ordered = [level for level in column.levels if level in levels]
    return run_text(column, ordered) or " or ".join(ordered)


def _bound(threshold: float, is_upper: bool) -> str:
    number, is_strict = as_written(threshold)
    return f"{('<' if is_strict else '≤') if is_upper else ('≥' if is_strict else '>')} {number_text(number)}"


def question_text(question: Question, column: Column) -> str:
    if isinstance(question, AtMost):
        name, unit = _name_and_unit(column)
        return f"{name} {_bound(question.threshold, True)}{unit}?"
    if isinstance(question, OneOf):
        title = column.title.rstrip("?")
        if column.kind == "category" and question.levels == (usual_event(list(column.levels)),) != ("1",):
            return f"{title}?"
        return f"{title} is {_levels_text(column, question.levels)}?"
    return f"{column.title} is missing?"


def topic_text(column: Column) -> str:
    """A question with several answers."""
    name, unit = _name_and_unit(column)
    return f"{name.rstrip('?')}{f',{unit}' if unit else ''}?"


def answer_text(column: Column, condition: Condition) -> str:
    """One of several answers. A range says to which side each cut belongs, as an age may be 69.5."""
    if column is TOTAL:
        return band_text(condition.above, condition.at_most)
    if not condition.may_be_recorded:
        return "not known"
    if condition.among is not None:
        return _levels_text(column, condition.among)
    if condition.excluded:
        others = set(column.levels) - condition.excluded
        if others and column.kind != "category":
            return _levels_text(column, others)
        # A label that was never seen goes this way too.
        return (
            f"{_levels_text(column, others)} or other" if 0 < len(others) <= _MOST_LABELS_LISTED else "other"
        )
    low, is_low_within = as_written(condition.above)
    high, is_high_outside = as_written(condition.at_most)
    start, end = number_text(low), number_text(high)
    if math.isfinite(low) and math.isfinite(high):
        start = start if is_low_within else f"over\xa0{start},"
        return f"{start} to\xa0under\xa0{end}" if is_high_outside else f"{start} up\xa0to\xa0{end}"
    if math.isfinite(low):
        return f"{start} or\xa0over" if is_low_within else f"over {start}"
    if math.isfinite(high):
        return f"under {end}" if is_high_outside else f"up\xa0to {end}"
    return "known"


def _condition_text(column: Column, condition: Condition, with_missing: bool) -> str:
    if column is TOTAL:
        return f"{column.title} is {band_text(condition.above, condition.at_most)}"
    if not condition.may_be_recorded:
        return f"{column.title} is missing"
    others = set(column.levels) - condition.excluded
    if condition.among is not None:
        text = f"{column.title} is {_levels_text(column, condition.among)}"
    elif condition.excluded and others and (column.kind == "ordered" or len(others) <= 2):
        text = f"{column.title} is {_levels_text(column, others)}"
    elif condition.excluded:
        negation = "not" if len(condition.excluded) == 1 else "neither"
        # "Not A" alone would be read as including a missing value.
        recorded = "" if condition.may_be_missing or not with_missing else "recorded and "
        text = f"{column.title} is {recorded}{negation} {' nor '.join(sorted(condition.excluded))}"
    elif math.isfinite(condition.above) or math.isfinite(condition.at_most):
        name, unit = _name_and_unit(column)
        limits = ((False, condition.above), (True, condition.at_most))
        text = f"{name} " + " but ".join(
            f"{_bound(limit, is_upper)}{unit}" for is_upper, limit in limits if math.isfinite(limit)
        )
    else:
        return f"{column.title} is recorded"
    return f"{text} (or missing)" if condition.may_be_missing and with_missing else text


def group_text(path: Path, columns: Mapping[str, Column], of_the_past: bool = False) -> str:
    """Who reaches a leaf. Of past patients, missing values are mentioned only where there were some."""
    return ", and ".join(
        _condition_text(columns[name], each, columns[name].had_missing or not of_the_past)
        for name, each in region_of(path).items()
    )


def ban_text(ban: Ban, columns: Mapping[str, Column]) -> str:
    return f"Never give {label_of(ban.treatment)} if {group_text(((ban.question, ban.answer),), columns)}."


def ban_texts(
    bans: Sequence[Ban], columns: Mapping[str, Column], treatments: Sequence[Any], kind: Labels
) -> list[str]:
    by_condition: dict[Path, list[Any]] = {}
    for ban in bans:
        by_condition.setdefault(((ban.question, ban.answer),), []).append(ban.treatment)
    return [
        f"Never give {kind.banned(banned, treatments)} if {group_text(path, columns)}."
        for path, banned in by_condition.items()
    ]


def received_text(leaf: Group, treatments: Sequence[object]) -> str:
    counts = zip(treatments, leaf.received, strict=False)
    shown = ((name, "hidden" if count is None else f"{count:,}") for name, count in counts if count != 0)
    return "; ".join(f"{label_of(name)}: {count}" for name, count in shown)


def range_text(group: Group, kind: Labels) -> str:
    """The group's treatment and its alternatives."""
    treatments = (group.treatment, *group.alternatives)
    return kind.several(treatments, list(map(kind.name, treatments)))


def advice_text(group: Group, kind: Labels) -> str:
    """Such as "Give A", "Consider A or B", "Give 20 mg" or "No advice"."""
    if group.phrase in KEEPING_USUAL_CARE:
        return f"{group.phrase}: stay with {kind.name(group.treatment)}"
    if group.phrase == AVOID:
        return f"{AVOID} {kind.name(group.treatment)}"
    if group.strength == NO_ADVICE:
        return NO_ADVICE
    return kind.advice(
        group.strength or "Ungraded:", group.treatment, group.alternatives, group.strength == EITHER
    )


def sentence(group: Group, who: str, kind: Labels) -> str:
    advice = advice_text(group, kind)
    if not group.strength:
        rule = kind.ungraded(group.treatment, who)
    elif who:
        rule = f"If {who}: {advice[0].lower()}{advice[1:]}"
    elif group.strength in (CONSIDER, EITHER):
        rule = f"{advice} for everyone"
    elif group.strength == NO_ADVICE:
        rule = advice
    else:
        rule = f"Give everyone {kind.name(group.treatment)}"
    count = "" if group.patients is None else f" ({patients_text(group.patients)})"
    others = "" if group.strength == EITHER else kind.about_as_good(group.treatment, group.alternatives)
    return f"{rule}{count}. {others}".strip() + caution_text(group)


def reason(number: int, group: Group, who: str, kind: Labels, is_exploratory: bool) -> str:
    """Why one patient is given what the group is."""
    text = f"Group {number}: {who or 'everyone'}."
    if group.phrase:
        text += f" {advice_text(group, kind)}."
    elif group.alternatives:
        text += " " + (
            kind.about_as_good(group.treatment, group.alternatives) or f"{advice_text(group, kind)}."
        )
    text += caution_text(group)
    return f"{text} {EXPLORATORY}" if is_exploratory else text


def caution_text(leaf: Group) -> str:
    lead_in = {GIVE: "Note", "": "Thin evidence"}.get(leaf.strength, "Why")
    return f" {lead_in}: {leaf.caution}." if leaf.caution else ""
