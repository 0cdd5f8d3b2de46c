"""``Guideline.explain`` as plain data: a list of named steps, which each export spells in its own language.

An export reads each patient's cell into a state and a value, and computes the steps from those. An expression is a
number, a text, None, or one of these tuples:

    ("value", column)              the cell's number; it fails every comparison if there is none
    ("step", name)                 what an earlier step came to
    ("is", column, states)         the cell is in one of these states
    ("among", column, levels)      its label is at one of these places in ``Column.levels``
    ("in", step, numbers)
    ("<", a, b)                    also "<=", "=", ">=" and ">"
    ("and", parts), ("or", parts), ("sum", parts), ("join", texts)
    ("case", ((when, then), ...), otherwise)

A column is its place in ``Program.columns``. There is no "not", so SQL's third truth value does no harm.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from perso.guideline import tree, wording
from perso.guideline.chart import TOTAL, Line
from perso.guideline.groups import Group
from perso.guideline.novelty import far_nines, is_never_negative
from perso.guideline.questions import AtMost, OneOf, Question, answers, as_written
from perso.guideline.rule import Guideline
from perso.reading.columns import Column, Spread
from perso.report.bedside import advice
from perso.report.bedside.advice import Advice
from perso.report.bedside.cells import ABOVE, BELOW, BLANK, KNOWN, MISSING, UNREADABLE, UNSEEN

Expression = Any
Branches = list[tuple[Expression, Expression]]

# The steps that exports show. The first two are places in ``Program.advice``, counted from 1.
GROUP, RESULT, CHECK, POINTS = "group", "result", "check", "total"
# Spreadsheets and SQLite limit how long a formula is and how deeply it nests, so a large rule takes more steps.
_DEEPEST, _MOST_PARTS = 4, 16
_FAR = 0.25  # beyond the known range by this share of its width, as in ``novelty``


@dataclass(frozen=True)
class Program:
    columns: tuple[Column, ...]  # those that some patient's advice turns on, in the order of asking
    steps: dict[str, Expression]  # each uses only earlier ones
    advice: tuple[Advice, ...]  # the groups', then what stands in for a group's
    points: dict[int, str]  # for each column of a chart, the step that gives its points
    stops: tuple[int, ...]  # for each column, the result of a patient who cannot be advised without it


def program_of(guideline: Guideline) -> Program:
    return _Writer(guideline).program()


def steps_used(expression: Expression) -> Iterator[str]:
    match expression:
        case ("step", str(name)):
            yield name
        case tuple(parts):
            for part in parts:
                yield from steps_used(part)


def _any(parts: Iterable[Expression]) -> Expression:
    found = tuple(dict.fromkeys(parts))
    if not found:
        return ("=", 0, 1)
    return found[0] if len(found) == 1 else ("or", found)


class _Writer:
    def __init__(self, guideline: Guideline) -> None:
        self.guideline = guideline
        advised = {group.treatment for group in guideline.groups}
        # A limit on another treatment matters only when that one stands in for an advised one.
        self.bans = guideline.bans if any(ban.treatment in advised for ban in guideline.bans) else ()
        self.lines = guideline.chart.lines if guideline.chart else ()
        questions = [branch.question for branch, _ in tree.branches(guideline.root)]
        questions += [ban.question for ban in self.bans]
        needed = dict.fromkeys(name for question in questions for name in self._columns_of(question.column))
        self.columns = tuple(guideline.columns_by_name[name] for name in needed)
        self.place = {name: at for at, name in enumerate(needed)}
        self.numbers = {path: number for number, (_, path) in enumerate(guideline.leaves, start=1)}
        self.advice = advice.of_groups(guideline)
        self.stand_ins: dict[Advice, int] = {}
        self.steps: dict[str, Expression] = {}

    def program(self) -> Program:
        points = {
            self.place[line.column]: self._points(line) for line in self.lines if line.column in self.place
        }
        if points:
            self.steps["sum"] = ("sum", tuple(("step", name) for name in points.values()))
        self.steps[GROUP] = self._sorted(self.guideline.root, (), frozenset(), 0)
        self.steps[RESULT] = self._within_limits()
        self.steps[CHECK] = self._joined(list(self._checks()))
        if points:
            self.steps[POINTS] = ("case", ((self._is_asked({TOTAL.name}), ("step", "sum")),), None)
        stops = tuple(map(self._stop, self.place))
        return Program(self.columns, self.steps, (*self.advice, *self.stand_ins), points, stops)

    def _step(self, kind: str, expression: Expression) -> Expression:
        name = next((name for name, own in self.steps.items() if own == expression), None)
        if name is None:
            name = f"{kind} {1 + sum(each.startswith(f'{kind} ') for each in self.steps)}"
            self.steps[name] = expression
        return ("step", name)

    def _case(self, branches: Branches, otherwise: Expression) -> Expression:
        if not branches:
            return otherwise
        if isinstance(otherwise, tuple) and otherwise[0] == "case":
            branches = [*branches, *otherwise[1]]
            otherwise = otherwise[2]
        if len(branches) > _MOST_PARTS:
            otherwise = self._step("part", self._case(branches[_MOST_PARTS:], otherwise))
        return ("case", tuple(branches[:_MOST_PARTS]), otherwise)

    def _joined(self, texts: Sequence[Expression]) -> Expression:
        if len(texts) > _MOST_PARTS:
            texts = [*texts[:_MOST_PARTS], self._step("part", self._joined(texts[_MOST_PARTS:]))]
        return ("join", tuple(texts)) if texts else ""

    def _number_of(self, stand_in: Advice) -> int:
        return self.stand_ins.setdefault(stand_in, len(self.advice) + len(self.stand_ins) + 1)

    def _stops(self, names: Iterable[str]) -> Branches:
        """A cell that is needed and cannot be read leaves the patient with no prescription."""
        return [(("is", self.place[name], (UNREADABLE, BLANK)), self._stop(name)) for name in names]

    def _stop(self, name: str) -> int:
        return self._number_of(advice.for_want_of(self.columns[self.place[name]]))

    def _columns_of(self, name: str) -> list[str]:
        return [line.column for line in self.lines] if name == TOTAL.name else [name]

    def _sorted(self, node: tree.Node, path: tree.Path, read: frozenset[str], depth: int) -> Expression:
        """``tree.route``. The columns in ``read`` are known to be readable."""
        if isinstance(node, Group):
            return self.numbers[path]
        if depth == _DEEPEST:
            return self._step("part", self._sorted(node, path, read, 0))
        names = [name for name in self._columns_of(node.question.column) if name not in read]
        stops = self._stops(names)
        read = read.union(names)
        yes = self._sorted(node.yes, (*path, (node.question, True)), read, depth + 1)
        no = self._sorted(node.no, (*path, (node.question, False)), read, depth + 1)
        return self._case([*stops, (self._answers(node.question, True), yes)], no)

    def _answers(self, question: Question, answer: bool) -> Expression:
        """``questions.answers``."""
        if isinstance(question, AtMost) and question.column == TOTAL.name:
            return _compared(("step", "sum"), question.threshold, answer)
        at = self.place[question.column]
        parts = []
        if isinstance(question, AtMost):
            parts.append(_compared(("value", at), question.threshold, answer))
        elif isinstance(question, OneOf) and answer:
            parts.append(self._has_level(at, question.levels))
        elif isinstance(question, OneOf):
            others = [level for level in self.columns[at].levels if level not in question.levels]
            parts += [self._has_level(at, others), self._is_unseen(at)]
        elif not answer:
            parts.append(("is", at, (KNOWN, UNSEEN, ABOVE, BELOW)))
        if question.missing_is_yes == answer:
            parts.append(("is", at, (MISSING,)))
        return _any(parts)

    def _has_level(self, at: int, levels: Sequence[str]) -> Expression:
        column = self.columns[at]
        if column.kind == "number" or not levels:
            return _any(("=", ("value", at), int(level)) for level in levels)
        return ("among", at, tuple(map(column.levels.index, levels)))

    def _is_unseen(self, at: int) -> Expression:
        if self.columns[at].kind != "number":
            return ("is", at, (UNSEEN,))
        value = ("value", at)
        return ("or", (("<", value, 0), (">", value, 1), ("and", ((">", value, 0), ("<", value, 1)))))

    def _points(self, line: Line) -> str:
        """``Line.points_of``."""
        at = self.place[line.column]
        if line.cuts:
            tests = [_compared(("value", at), cut, True) for cut in line.cuts]
            tests.append(_compared(("value", at), line.cuts[-1], False))
        else:
            tests = [self._has_level(at, labels) for labels in line.labels]
        return self._step("points", self._case(list(zip(tests, line.points, strict=True)), line.unknown))[1]

    def _may_meet(self, ban: tree.Ban) -> Expression:
        """``limits.may_meet``, as a step that gives 1 or 0."""
        at = self.place[ban.question.column]
        column = self.columns[at]

        def meets(value: float) -> bool:
            return bool(answers(ban.question, column, np.array([value]))[0] == ban.answer)

        parts = [self._answers(ban.question, ban.answer)]
        for state, farthest in ((ABOVE, math.inf), (BELOW, -math.inf)):
            if column.kind == "number" and meets(farthest):
                parts.append(("is", at, (state,)))
                caps = (cap for cap in column.caps if cap.is_open_above == (state == ABOVE))
                parts += [("=", ("value", at), cap.value) for cap in caps if not meets(cap.value)]
        if ban.covers_unseen and meets(math.nan):
            parts += [self._is_unseen(at)] if column.levels else self._may_be_code(at)
        return self._step("limit", ("case", ((_any(parts), 1),), 0))

    def _may_be_code(self, at: int) -> list[Expression]:
        """``novelty.may_be_code``."""
        column, value = self.columns[at], ("value", at)
        if is_never_negative(column):
            return [("<", value, 0), *(("=", value, code) for code in far_nines(column) if code > 0)]
        return [("=", value, code) for code in far_nines(column)]

    def _within_limits(self) -> Expression:
        """``Guideline._within_limits``."""
        groups = self.guideline.groups
        branches = []
        for arm, treatment in enumerate(self.guideline.treatments):
            numbers = tuple(at for at, group in enumerate(groups, start=1) if group.treatment == treatment)
            if numbers and any(ban.treatment == treatment for ban in self.bans):
                branches.append(
                    (("in", ("step", GROUP), numbers), self._step("part", self._first_allowed(arm)))
                )
        return self._case(branches, ("step", GROUP))

    def _first_allowed(self, arm: int) -> Expression:
        branches: Branches = []
        tried: list[set[Expression]] = []
        for other in dict.fromkeys([arm, *self.guideline.fallbacks_for(arm)]):
            treatment = self.guideline.treatments[other]
            bans = [ban for ban in self.bans if ban.treatment == treatment]
            limits = dict.fromkeys(map(self._may_meet, bans))
            if any(earlier <= limits.keys() for earlier in tried):
                continue  # whatever barred the earlier one bars this one too
            tried.append(set(limits))
            given: Expression = ("step", GROUP)
            if other != arm:
                given = self._number_of(advice.in_place_of_barred(self.guideline, treatment))
            if not bans:
                return self._case(branches, given)
            branches += self._stops(dict.fromkeys(ban.question.column for ban in bans))
            branches.append((("=", ("sum", tuple(limits)), 0), given))
        return self._case(list(dict.fromkeys(branches)), self._number_of(advice.ALL_BARRED))

    def _is_asked(self, names: set[str]) -> Expression:
        """``Guideline.rows_asked``."""
        numbers = (at for path, at in self.numbers.items() if any(each.column in names for each, _ in path))
        found = tuple(numbers)
        return ("in", ("step", GROUP), found) if found else _any([])

    def _checks(self) -> Iterator[Expression]:
        """``Guideline.flags``, and what the export itself could not read. Each text ends in a space."""
        charted = self._columns_of(TOTAL.name)
        for at, column in enumerate(self.columns):
            names = {column.name, TOTAL.name} if column.name in charted else {column.name}
            texts = [(test, f"“{column.title}” {text} ") for test, text in self._surprises(at)]
            notes = self._joined([("case", ((test, text),), "") for test, text in texts])
            stopped = ("and", (("=", ("step", RESULT), self._stop(column.name)), ("is", at, (UNREADABLE,))))
            unread = f"“{column.title}” cannot be read here: correct it. "
            yield self._step("note", ("case", ((stopped, unread), (self._is_asked(names), notes)), ""))
        if barred := tuple(number for each, number in self.stand_ins.items() if each.is_barred):
            yield ("case", ((("in", ("step", RESULT), barred), f"{wording.CONFIRM_VALUE} "),), "")

    def _is_stray(self, at: int, spread: Spread) -> Expression:
        """The values in which ``other_units`` looks for another unit. A span that starts at 0 would hide them."""
        reach = math.sqrt(spread.high / spread.low)
        value = ("value", at)
        is_low = ("and", ((">", value, 0), ("<", value, min(spread.least, spread.low / reach))))
        return ("or", (is_low, (">", value, max(spread.most, spread.high * reach))))

    def _surprises(self, at: int) -> Iterator[tuple[Expression, str]]:
        column = self.columns[at]
        if not column.had_missing:
            yield ("is", at, (MISSING,)), "is missing, which it never was in the past data."
        if column.levels:
            yield self._is_unseen(at), "has a value that the past data did not have."
        elif column.span:
            low, high = column.span
            margin = _FAR * (high - low)
            least = max(low - margin, 0) if is_never_negative(column) else low - margin
            is_far = ("or", (("<", ("value", at), least), (">", ("value", at), high + margin)))
            yield is_far, f"is far outside the past range of about {low:g} to {high:g}."
        if column.spread and not column.derivation:
            yield self._is_stray(at, column.spread), "is unlike any past value: check its unit."
        for line in self.lines:
            if line.column == column.name and (unlisted := line.unlisted(column)):
                yield (
                    self._has_level(at, unlisted),
                    "has a value too rare to have points, so it counts as not known.",
                )
        if column.kind == "number":
            yield ("is", at, (ABOVE, BELOW)), "is not a plain number, and was taken as lying at its bound."


def _compared(value: Expression, threshold: float, is_at_most: bool) -> Expression:
    number, is_strict = as_written(threshold)
    if is_at_most:
        return ("<" if is_strict else "<=", value, number)
    return (">=" if is_strict else ">", value, number)
