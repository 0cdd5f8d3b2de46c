"""A program as spreadsheet formulas, in functions that Excel 2013 and LibreOffice share.

Each patient has a row of the working sheet. No formula holds a user's text: it lies in the cells of ``Tables``.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from perso.reading.labels import label_of
from perso.report.bedside import cells
from perso.report.bedside.cells import ABOVE, BELOW, BLANK, KNOWN, MISSING, UNREADABLE, UNSEEN
from perso.report.bedside.program import Expression, Program

TABLES = "Tables"
NOT_KNOWN = "(not known)"
_LONGEST_LABEL = 100  # of those that are searched for odd letters
_COUNTING = f"{TABLES}!$A$1:$CV$1"  # as many columns
_LONGEST_LIST = 4  # of those that are spelled out in a formula
_ERROR = "#ERROR"


def letters(number: int) -> str:
    """Of a sheet's column, counted from 1."""
    before, last = divmod(number - 1, 26)
    return (letters(before) if before else "") + chr(ord("A") + last)


@dataclass
class Tables:
    """The lists that formulas look things up in, side by side under a row of headings."""

    lists: dict[tuple[str, tuple[Any, ...]], str] = field(default_factory=dict)
    texts: dict[str, int] = field(default_factory=dict)  # in the first column, by row

    def range_of(self, heading: str, values: Sequence[Any]) -> str:
        column = self.lists.setdefault((heading, tuple(values)), letters(len(self.lists) + 2))
        return f"{TABLES}!${column}$2:${column}${len(values) + 1}"

    def cell_of(self, text: str) -> str:
        return f"{TABLES}!$A${self.texts.setdefault(text, len(self.texts) + 2)}"

    def columns(self) -> list[tuple[Any, ...]]:
        return [("Texts", *self.texts), *((heading, *values) for heading, values in self.lists)]


class Row:
    """The formulas of one patient's row. Every row has the same columns, from ``first_column`` on."""

    def __init__(self, program: Program, tables: Tables, number: int, first_column: int) -> None:
        self.program = program
        self.tables = tables
        self.number = number
        self.first_column = first_column
        self.headings: list[str] = []
        self.formulas: list[str] = []
        self.readings: list[tuple[str, str]] = []  # the cells of each column's state and value
        self.steps: dict[str, str] = {}

    def fill(self, sources: Sequence[str], is_form: bool) -> None:
        """``sources`` refer to the patient's cells. On a form, an empty one is not answered yet."""
        for at, source in enumerate(sources):
            self._read(at, source, is_form)
        for name, expression in self.program.steps.items():
            self.steps[name] = self._add(name, self._spelled(expression))

    def _add(self, heading: str, formula: str) -> str:
        self.headings.append(heading)
        self.formulas.append(formula)
        return f"{letters(self.first_column + len(self.formulas) - 1)}{self.number}"

    def _read(self, at: int, source: str, is_form: bool) -> None:
        column = self.program.columns[at]
        as_text = [
            (f"ISNA({source})", '""'),
            (f"ISERROR({source})", _quoted(_ERROR)),
            (f"ISLOGICAL({source})", f'IF({source},"True","False")'),
            (
                f"ISNUMBER({source})",
                f'SUBSTITUTE({source}&"",",",".")',
            ),  # whatever the computer's decimal mark
        ]
        cell = self._add(column.name, _case(as_text, f'{source}&""'))
        text = self._add("text", f'LOWER(TRIM(SUBSTITUTE({cell},"\xa0"," ")))')
        states = [(f"EXACT({cell},{_quoted(_ERROR)})", UNREADABLE)]
        if is_form:
            states += [(f'{text}=""', BLANK), (f"{text}={_quoted(NOT_KNOWN)}", MISSING)]
        reader = self._read_number if column.kind == "number" else self._read_label
        own_states, otherwise, value = reader(at, cell, text)
        branches = [(test, _quoted(state)) for test, state in (*states, *own_states)]
        state = self._add("state", _case(branches, otherwise))
        has_value = ",".join(f"{state}={_quoted(each)}" for each in (KNOWN, ABOVE, BELOW))
        self.readings.append((state, self._add("value", f'IF(OR({has_value}),{value},"")')))

    def _read_number(self, at: int, cell: str, text: str) -> tuple[list[tuple[str, str]], str, str]:
        """The tests of its state, its state if none holds, and its value."""
        column = self.program.columns[at]
        marks = cells.marks()
        before, after, states, sides = (
            self.tables.range_of(f"Mark: {name}", [getattr(mark, name) for mark in marks])
            for name in cells.Mark._fields
        )
        fits = f"(LEFT({text},LEN({before}))={before})*(RIGHT({text},LEN({after}))={after})"
        mark = self._add("mark", f"SUMPRODUCT(MAX({fits}*(ROW({before})-1)))")
        start, end = (f"LEN(INDEX({each},{mark}))" for each in (before, after))
        bare = f"TRIM(MID({text},{start}+1,LEN({text})-{start}-{end}))"
        if column.levels:
            bare = _case([(f'{text}="true"', '"1"'), (f'{text}="false"', '"0"')], bare)
        digits = self._add("digits", bare)

        # A spreadsheet would also take "1/2", "45%" or "1,5" for a number, and not for the one that was meant.
        rest = f'IF(OR(LEFT({digits})="-",LEFT({digits})="+"),MID({digits},2,255),{digits})'
        for digit in "0123456789":
            rest = f'SUBSTITUTE({rest},"{digit}","")'
        is_plain = f'OR({rest}={{"",".","e","e-","e+",".e",".e-",".e+"}})'
        is_whole = f'ISNUMBER(FIND(RIGHT("x"&SUBSTITUTE({digits},".","")),"0123456789"))'
        parsed = f'IFERROR(_xlfn.NUMBERVALUE({digits},".",","),"")'
        number = self._add("number", f'IF(AND({is_plain},{is_whole}),{parsed},"")')

        missing = self.tables.range_of("Missing", cells.missing_texts(column))
        tests = [(f"SUMPRODUCT(--EXACT({text},{missing}))>0", MISSING), (f"ISTEXT({number})", UNREADABLE)]
        if codes := cells.missing_numbers(column):
            tests.append((f"AND({mark}=1,{self._is_among(number, codes)})", MISSING))
        nudge = f"(ABS({number})*{_number(cells.NUDGE)}+{_number(cells.LEAST_NUDGE)})"
        return tests, f"INDEX({states},{mark})", f"{number}+INDEX({sides},{mark})*{nudge}"

    def _read_label(self, at: int, cell: str, text: str) -> tuple[list[tuple[str, str]], str, str]:
        column = self.program.columns[at]
        spellings = cells.spellings_of(column)

        def found(written: str, table: dict[str, int | None]) -> str:
            """By EXACT, since MATCH would ignore the case and take a star for a wildcard."""
            keys = self.tables.range_of(column.name, list(table))
            places = self.tables.range_of(
                "Place", [-1 if each is None else each + 1 for each in table.values()]
            )
            return f"SUMPRODUCT(EXACT({written},{keys})*{places})"

        formula = found(text, spellings.loose)
        if spellings.exact:
            exact = found(cell, spellings.exact)
            formula = f"IF({exact}<>0,{exact},{formula})"
        place = self._add("place", formula)

        # No IF or MATCH stands within the SUMPRODUCT, where older versions of Excel would look at one letter only.
        codes = f'_xlfn.UNICODE(MID({text}&REPT(" ",{_LONGEST_LABEL}),COLUMN({_COUNTING}),1))'
        firsts, lasts = (
            self.tables.range_of("Plain letters", [ord(run[end]) for run in cells.PLAIN_LETTERS])
            for end in (0, 1)
        )
        n_plain = f"IFERROR(SUMPRODUCT(({codes}>={firsts})*({codes}<={lasts})),0)"
        tests = [(f"{place}<0", MISSING), (f"{place}>0", KNOWN), (f"{n_plain}={_LONGEST_LABEL}", UNSEEN)]
        return tests, _quoted(UNREADABLE), place

    def _is_among(self, cell: str, numbers: Sequence[float]) -> str:
        if len(numbers) > _LONGEST_LIST:
            return f"ISNUMBER(MATCH({cell},{self.tables.range_of('Set', numbers)},0))"
        return _call("OR", [f"{cell}={_number(each)}" for each in numbers])

    def _spelled(self, expression: Expression) -> str:
        match expression:
            case ("step", name):
                return self.steps[name]
            case ("is", at, states):
                return _call("OR", [f"{self.readings[at][0]}={_quoted(state)}" for state in states])
            case ("among", at, places):
                return self._is_among(self.readings[at][1], [place + 1 for place in places])
            case ("in", step, numbers):
                return self._is_among(self._spelled(step), numbers)
            case ("and" | "or" | "sum" as name, parts):
                return _call(name.upper(), list(map(self._spelled, parts)))
            case ("join", parts):
                return "&".join(map(self._spelled, parts))
            case ("case", branches, otherwise):
                spelled = [(self._spelled(when), self._spelled(then)) for when, then in branches]
                return _case(spelled, self._spelled(otherwise))
            case ("=", ("value", _), number) if float(f"{number:.15g}") != number:
                return "FALSE"  # it would be taken for the round number beside it
            case (sign, ("value", at), number):
                value = self.readings[at][1]
                return f"AND(ISNUMBER({value}),{value}{sign}{_number(number)})"
            case (sign, left, right):
                return f"{self._spelled(left)}{sign}{self._spelled(right)}"
            case None | "":
                return '""'
            case str(text):
                return self.tables.cell_of(text)
        return _number(expression)


def _case(branches: Sequence[tuple[str, str]], otherwise: str) -> str:
    return "".join(f"IF({when},{then}," for when, then in branches) + otherwise + ")" * len(branches)


def _call(function: str, arguments: Sequence[str]) -> str:
    return arguments[0] if len(arguments) == 1 else f"{function}({','.join(arguments)})"


def _quoted(word: str) -> str:
    return f'"{word}"'


def _number(number: float) -> str:
    return label_of(number).upper()
