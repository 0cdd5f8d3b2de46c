"""guideline.sql: one SELECT over a table ``patients``, whose columns may hold numbers or text."""

import textwrap
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from perso.guideline.rule import Guideline
from perso.reading.labels import label_of
from perso.report.bedside import cells
from perso.report.bedside.advice import how_to_read
from perso.report.bedside.cells import ABOVE, BELOW, BLANK, KNOWN, MISSING, UNREADABLE, UNSEEN
from perso.report.bedside.program import CHECK, POINTS, RESULT, Expression, Program, program_of, steps_used

Layer = list[tuple[str, str]]  # the columns that one query adds: the name of each, and its SQL

_DIGITS = "'0123456789'"
_LETTERS = "abcdefghijklmnopqrstuvwxyz "
_USE = (
    "It returns prescription, strength, reason and to_check, then every column of the table, then its working in "
    'columns that begin with "perso". '
    "NULL means not known. Where a value that is needed cannot be read, prescription is NULL and to_check says why."
)


def guideline_sql(guideline: Guideline) -> bytes:
    program = program_of(guideline)
    queries = []
    source = "patients"
    for number, layer in enumerate(filter(None, _layers(program)), start=1):
        if number % 2 == 0:
            # Without a window here, SQLite would copy each expression into every place that uses it.
            layer.append((_name(f"row {number // 2}"), "ROW_NUMBER() OVER ()"))
        selected = _listed([f"{source}.*", *(f"{sql} AS {name}" for name, sql in layer)])
        queries.append(f"step_{number} AS (\nSELECT\n{selected}\nFROM {source}\n)")
        source = f"step_{number}"
    outputs = _listed([*(f"{sql} AS {name}" for name, sql in _outputs(guideline, program)), f"{source}.*"])
    query = "WITH " + ",\n".join(queries) + f"\nSELECT\n{outputs}\nFROM {source};\n"
    return (_heading(guideline, program) + query).encode()


def _heading(guideline: Guideline, program: Program) -> str:
    needs = [f"  {_quoted(column.name)}: {cells.description_of(column)}" for column in program.columns]
    paragraphs = [
        [guideline.title or "Guideline", guideline.notice],
        [*guideline.chart_sentences(), *guideline.sentences()],
        guideline.footnotes,
        ["It reads a table or view called patients, with a row for each.", *needs],
        [_USE, how_to_read(guideline)],
    ]
    lines = []
    for paragraph in filter(None, paragraphs):
        for sentence in paragraph:
            # A line break would end the comment, and some clients split a script at any semicolon.
            flat = "".join(each if each.isprintable() else " " for each in sentence).replace(";", ",")
            lines += textwrap.wrap(flat, 110, subsequent_indent="    ")
        lines.append("")
    return "".join(f"-- {line}".rstrip() + "\n" for line in lines)


def _layers(program: Program) -> list[Layer]:
    """A query cannot use a column that it makes itself, so each stands in the layer after all that it uses."""
    layers: list[Layer] = [[], [], [], []]
    names = [column.name.lower() for column in program.columns]
    for at, column in enumerate(program.columns):
        # Qualified, since SQLite would take the name of an absent column for a text.
        cell = f"patients.{_quoted(column.name)}"
        if names.count(column.name.lower()) > 1:  # SQLite and DuckDB would read one column for both
            cell = _text("\N{REPLACEMENT CHARACTER}")
        reader = _read_number if column.kind == "number" else _read_label
        for depth, part, sql in reader(program, at, cell):
            layers[depth].append((_part(program, at, part), sql))
    first = len(layers)
    depths: dict[str, int] = {}
    for name, expression in program.steps.items():
        depths[name] = max((depths[each] + 1 for each in steps_used(expression)), default=first)
        if depths[name] == len(layers):
            layers.append([])
        layers[depths[name]].append((_name(name), _spelled(expression, program)))
    return layers


def _read_number(program: Program, at: int, cell: str) -> Iterator[tuple[int, str, str]]:
    """SQLite would cast any text to 0, and DuckDB would stop, so the text is checked first."""
    column = program.columns[at]
    raw, text, digits, state = (_part(program, at, part) for part in ("cell", "text", "digits", "state"))
    cleaned = f"LOWER(TRIM({_as_text(cell)}))"
    if column.levels:
        cleaned = f"CASE {cleaned} WHEN 'true' THEN '1' WHEN 'false' THEN '0' ELSE {cleaned} END"
    yield 0, "cell", cell
    yield 0, "text", cleaned
    yield 1, "digits", f"RTRIM(LTRIM({text}, '{_LETTERS}<=>≤≥'), '{_LETTERS}+')"

    unsigned = f"CASE WHEN SUBSTR({digits}, 1, 1) IN ('-', '+') THEN SUBSTR({digits}, 2) ELSE {digits} END"
    exponent = f"RTRIM(LTRIM(LTRIM(LTRIM({unsigned}, {_DIGITS}), '.'), {_DIGITS}), {_DIGITS})"
    is_not_number = _joined(
        "OR",
        [
            f"{exponent} NOT IN ('', 'e', 'e-', 'e+')",
            f"SUBSTR(LTRIM({digits}, '+-.'), 1, 1) NOT BETWEEN '0' AND '9'",
            f"{digits} LIKE '%..%'",
            f"{digits} LIKE '%-'",
        ],
    )
    shape = f"REPLACE(REPLACE({text}, {digits}, '0'), ' ', '')"
    marks = {f"{mark.before}0{mark.after}".replace(" ", ""): mark for mark in cells.marks()}
    number = f"CAST({digits} AS DOUBLE PRECISION)"
    states = [(_among(text, cells.missing_texts(column)), _text(MISSING)), (is_not_number, _text(UNREADABLE))]
    for own in (ABOVE, BELOW):
        states.append((_among(shape, [key for key, mark in marks.items() if mark.state == own]), _text(own)))
    states.append((f"{text} <> {digits} OR ABS({number}) > 1E308", _text(UNREADABLE)))
    if codes := cells.missing_numbers(column):
        states.append((_among(number, codes), _text(MISSING)))
    yield 2, "state", _case(states, _text(KNOWN))

    nudge = f"(ABS({number}) * {_constant(cells.NUDGE)} + {_constant(cells.LEAST_NUDGE)})"
    values = [(_among(state, [MISSING, UNREADABLE]), "NULL")]
    for side, sign in ((1, "+"), (-1, "-")):
        strict = [key for key, mark in marks.items() if mark.side == side]
        values.append((_among(shape, strict), f"{number} {sign} {nudge}"))
    values.append((f"{state} <> {_text(KNOWN)} OR {_as_text(raw)} <> {text}", number))
    # SQLite's text drops a double's last digits. A 4-byte 1.2 is 1.2 only as text.
    direct = f"CAST({raw} AS DOUBLE PRECISION)"
    values.append((f"CAST({direct} AS VARCHAR(40)) = {text}", direct))
    yield 3, "value", _case(values, number)


def _read_label(program: Program, at: int, cell: str) -> Iterator[tuple[int, str, str]]:
    column = program.columns[at]
    raw, text, place = (_part(program, at, part) for part in ("cell", "text", "place"))
    yield 0, "cell", _as_text(cell)
    yield 1, "text", f"LOWER(TRIM(REPLACE(REPLACE({raw}, '  ', ' '), '  ', ' ')))"

    spellings = cells.spellings_of(column)
    loose = spellings.loose
    if set(column.levels) == {"False", "True"}:  # SQLite keeps them as 0 and 1
        loose = {"0": column.levels.index("False"), "1": column.levels.index("True")} | loose
    places = []
    for written, table in ((raw, spellings.exact), (text, loose)):
        for own in dict.fromkeys(table.values()):
            texts = [key for key, found in table.items() if found == own]
            places.append((_among(written, texts), str(0 if own is None else own + 1)))
    yield 2, "place", _case(places, "NULL")

    # SQLite lowers only ASCII. A label is surely unseen if it is as low as it can be, or has a letter of its own.
    lowered = "".join(sorted(set(_LETTERS).union(*loose)))
    letter = f"SUBSTR(LTRIM({text}, {_text(cells.related_letters(spellings))}), 1, 1)"
    is_unseen = [f"LTRIM({text}, {_text(lowered)}) = '' AND {text} NOT LIKE '%  %'"]
    is_unseen += [f"{letter} BETWEEN {_text(run[0])} AND {_text(run[1])}" for run in cells.PLAIN_LETTERS]
    states = [(f"{place} = 0", MISSING), (f"{place} > 0", KNOWN), (_joined("OR", is_unseen), UNSEEN)]
    yield 3, "state", _case([(test, _text(state)) for test, state in states], _text(UNREADABLE))
    levels = [(str(number), _text(level)) for number, level in enumerate(column.levels, start=1)]
    yield 3, "value", _case(levels, "NULL", place) if levels else "NULL"


def _outputs(guideline: Guideline, program: Program) -> Layer:
    def by_result(values: Iterable[Any]) -> str:
        branches = [
            (str(number), _constant(value))
            for number, value in enumerate(values, start=1)
            if value is not None
        ]
        return _case(branches, "NULL", _name(RESULT))

    treatments = [each.treatment for each in program.advice]
    kinds = {type(each) for each in guideline.treatments}
    if not kinds <= {int, float}:
        treatments = [None if each is None else label_of(each) for each in treatments]
    prescription = by_result(treatments)
    if float in kinds and kinds <= {int, float}:
        prescription = f"CAST({prescription} AS DOUBLE PRECISION)"
    outputs = [
        ("prescription", prescription),
        ("strength", by_result(each.strength for each in program.advice)),
        ("reason", by_result(each.reason for each in program.advice)),
        ("to_check", f"TRIM({_name(CHECK)})"),
    ]
    if program.points:
        outputs.append(("total_points", _name(POINTS)))
    return outputs


def _spelled(expression: Expression, program: Program) -> str:
    def spell(part: Expression) -> str:
        return _spelled(part, program)

    match expression:
        case ("value", at):
            return _part(program, at, "value")
        case ("step", name):
            return _name(name)
        case ("is", at, states):
            return _among(_part(program, at, "state"), [each for each in states if each != BLANK])
        case ("among", at, places):
            return _among(_part(program, at, "value"), [program.columns[at].levels[each] for each in places])
        case ("in", step, numbers):
            return _among(spell(step), numbers)
        case ("and" | "or" | "sum" | "join" as name, parts):
            sign = {"and": "AND", "or": "OR", "sum": "+", "join": "||"}[name]
            return f"({_joined(sign, list(map(spell, parts)))})"
        case ("case", branches, otherwise):
            return _case([(spell(when), spell(then)) for when, then in branches], spell(otherwise))
        case (sign, left, right):
            return f"{spell(left)} {sign} {spell(right)}"
    return _constant(expression)


def _case(branches: Sequence[tuple[str, str]], otherwise: str, of: str = "") -> str:
    lines = [f"WHEN {when} THEN {then}" for when, then in branches]
    if otherwise != "NULL":
        lines.append(f"ELSE {otherwise}")
    return f"CASE {of}".strip() + "\n" + _indented("\n".join(lines)) + "\nEND"


def _joined(sign: str, parts: Sequence[str]) -> str:
    return (f"\n  {sign} " if sum(map(len, parts)) > 90 else f" {sign} ").join(parts)


def _listed(parts: Iterable[str]) -> str:
    return _indented(",\n".join(parts))


def _indented(sql: str) -> str:
    """Every line but those that begin inside quotes, where a user's line break must stay as it is."""
    quote = ""
    indented = ["  "]
    for character in sql:
        if character == quote:
            quote = ""
        elif not quote and character in "'\"":
            quote = character
        indented.append("\n  " if character == "\n" and not quote else character)
    return "".join(indented)


def _among(sql: str, values: Sequence[Any]) -> str:
    if len(values) == 1:
        return f"{sql} = {_constant(values[0])}"
    return f"{sql} IN ({', '.join(map(_constant, values))})"


def _as_text(sql: str) -> str:
    return f"COALESCE(CAST({sql} AS VARCHAR(1000)), '')"


def _constant(value: Any) -> str:
    if value is None:
        return "NULL"
    if isinstance(value, str):
        return _text(value)
    number = label_of(value).upper()
    # Without an exponent it would be a decimal, which need not round to the same double.
    return f"{number}E0" if len(number) > 12 and "E" not in number else number


def _text(text: str) -> str:
    return "'" + text.replace("'", "''").replace("\0", "\N{REPLACEMENT CHARACTER}") + "'"


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def _name(step: str) -> str:
    return _quoted(f"perso {step}")


def _part(program: Program, at: int, part: str) -> str:
    """Numbered, since a database may cut a long name short."""
    return _name(f"{at + 1} {part}: {program.columns[at].name[:24]}")
