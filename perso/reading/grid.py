"""Finding the table among a file's rows: its header, its cells as text, and what lies around it."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import chain, islice, takewhile, zip_longest
from typing import NamedTuple

import pandas as pd

from perso.errors import InputError, quoted
from perso.reading import sizes
from perso.reading.cells import MISSING_MARKS
from perso.reading.options import ReadOptions

SAMPLE_ROWS = 200
_MOST_HEADERS = 3
_MOST_LINES_NAMED = 5
_RULE_MARKS = "-=_:+| \t─━═–—┼┬┴├┤┌┐└┘"
_CHUNK_CELLS = 200_000
_TOTALS = (
    "total",
    "totals",
    "grand total",
    "overall total",
    "sum",
    "mean",
    "average",
    "summe",
    "gesamt",
    "totaal",
)

Rows = Iterator[tuple[int, list[str]]]  # each with its line number


class Known(NamedTuple):
    """What a typed file says of a column, beyond its cells."""

    order: tuple[str, ...] = ()  # of its labels, if they have one
    codes: Mapping[str, str] = {}  # by label
    title: str = ""


@dataclass(frozen=True, eq=False)
class Grid:
    header: list[str]
    cells: pd.DataFrame  # text, indexed by line, with columns numbered from 0
    form: str  # such as "text separated by commas"
    separator: str = ""
    # By position: the cells that the file stores as numbers. Their text has a decimal point for certain.
    stored_numbers: dict[int, pd.Series] = field(default_factory=dict)
    known: dict[int, Known] = field(default_factory=dict)


def usual_width(rows: list[list[str]]) -> tuple[int, float]:
    """The most frequent number of cells, and the share of rows that have it."""
    widths = Counter(len(row) for row in rows)
    width = max(widths, key=lambda each: (widths[each], each), default=0)
    return width, widths[width] / max(len(rows), 1)


def _filled(row: list[str]) -> int:
    return sum(bool(cell.strip()) for cell in row)


def find_table(
    rows: Rows,
    options: ReadOptions,
    notes: list[str],
    shortcut: Callable[[int, list[str]], pd.DataFrame | None] | None = None,
) -> tuple[list[str], pd.DataFrame]:
    """``shortcut`` may give all the cells from a line on, under a header, faster than ``rows`` would."""
    first, last = options.header_line or 1, options.last_line
    rows = (each for each in takewhile(lambda each: not last or each[0] <= last, rows) if each[0] >= first)
    blanks: dict[int, bool] = {}
    rows = _without_rules(_without_blanks(rows, blanks), notes)
    sample = list(islice(rows, SAMPLE_ROWS))
    if len(sample) < 2:
        raise InputError("The file holds no patients. It needs a row of column names, then a row a patient.")
    if titles := 0 if options.header_line else _count_titles([row for _, row in sample]):
        notes.append(f"Skipped {titles} title row(s): the column names are on line {sample[titles][0]}.")
    header, below = sample[titles][1], [row for _, row in sample[titles + 1 :]]
    if len(header) == usual_width(below)[0] - 1 and _starts_with_row_names(below):
        header = ["", *header]
        notes.append("The first column has no name and was taken for row names.")
    if extra := _count_extra_headers(below):
        lines = " and ".join(str(line) for line, _ in sample[titles + 1 :][:extra])
        notes.append(f"Skipped line {lines}: further headings, such as units or questions, and no patient.")
    patients = sample[titles + 1 + extra :]
    cells = shortcut(patients[0][0], header) if shortcut and patients and not last else None
    if cells is None:
        cells = _gather(chain(patients, rows), header, notes)
    cells = cells if last else _without_footer(cells, notes)
    # Empty lines after the last patient are no rows, and nothing moves when they go.
    names_line, end = sample[titles][0], cells.index[-1]
    if skipped := [
        line for line, has_cells in blanks.items() if line > names_line and (has_cells or line < end)
    ]:
        where = ", ".join(map(str, skipped[:_MOST_LINES_NAMED])) + (
            ", …" if skipped[_MOST_LINES_NAMED:] else ""
        )
        notes.append(f"Skipped {len(skipped):,} blank row(s), on line {where}: any rows below them move up.")
    return header, cells


def is_blank(row: list[str]) -> bool:
    return not "".join(row).strip()


def _without_blanks(rows: Rows, blanks: dict[int, bool]) -> Rows:
    """Notes in ``blanks`` the line of each, and whether it has cells at all."""
    for line, row in rows:
        if is_blank(row):
            blanks[line] = bool(row)
        else:
            yield line, row


def _without_rules(rows: Rows, notes: list[str]) -> Rows:
    """Lines that are drawn with dashes, as under the names in Markdown and in a database's output."""
    is_told = False
    for position, (line, row) in enumerate(rows):
        drawn = row[0][:1] in _RULE_MARKS and not "".join(row).strip(_RULE_MARKS)
        # Lower down, single dashes are a patient of whom nothing is known.
        if drawn and re.search("[-=_─━═–—]" if position == 1 else "[-=_─━═–—]{3}", " ".join(row)):
            if not is_told:
                notes.append(f"Skipped a row of dashes on line {line}.")
            is_told = True
        else:
            yield line, row


def _count_titles(sample: list[list[str]]) -> int:
    fullest = max(map(_filled, sample))
    # A title that holds a separator splits into a few cells, but not into as many as the rows below.
    width, share = usual_width(sample)
    least_width = width - 1 if share > 0.5 and width > 2 else 0
    is_header = (
        _filled(row) >= min(fullest, max(2, fullest // 2 + 1)) and len(row) >= least_width for row in sample
    )
    return next((position for position, found in enumerate(is_header) if found), 0)


def _count_extra_headers(rows: list[list[str]]) -> int:
    """Rows under the names that have words wherever patients have numbers, and none of the patients' labels."""
    columns = [
        [cell.strip() for cell in column if _says_something(cell)]
        for column in zip_longest(*rows[_MOST_HEADERS:], fillvalue="")
    ]
    if len(rows) < _MOST_HEADERS + 5:
        return 0
    is_numeric = [bool(cells) and sum(map(_is_number, cells)) >= 0.9 * len(cells) for cells in columns]
    for position, row in enumerate(rows[:_MOST_HEADERS]):
        said = [
            (cell.strip(), cells, numeric)
            for cell, cells, numeric in zip(row, columns, is_numeric, strict=False)
            if _says_something(cell)
        ]
        n_worded = sum(numeric for *_, numeric in said)
        is_patient = any(_is_number(cell) or cell in cells for cell, cells, _ in said)
        if not any("ImportId" in cell for cell in row) and (is_patient or not n_worded):
            return position
    return _MOST_HEADERS


def _says_something(cell: str) -> bool:
    return cell.strip().lower() not in (*MISSING_MARKS, "-", "–", "?")


def _is_number(cell: str) -> bool:
    return bool(re.fullmatch(r"[-+<>≤≥−$€£ ]*[.,]?\d[\d.,:/'eET +-]*(%| ?[^\W\d]{1,6})?", cell))


def _starts_with_row_names(rows: list[list[str]]) -> bool:
    """R leaves the row names out of the header; a separator at each line's end looks the same."""
    return any(row[-1].strip() for row in rows) and len({row[0] for row in rows}) == len(rows)


def _gather(rows: Rows, header: list[str], notes: list[str]) -> pd.DataFrame:
    chunks, n_rows, n_repeats, width = [], 0, 0, len(header)
    sizes.check_shape(0, width)
    while chunk := list(islice(rows, _CHUNK_CELLS // width)):
        sizes.check_shape(n_rows := n_rows + len(chunk), width)
        kept = {
            line: row if len(row) == width else _to_width(line, row, width)
            for line, row in chunk
            if row != header
        }
        n_repeats += len(chunk) - len(kept)
        chunks.append(pd.DataFrame(list(kept.values()), index=list(kept), columns=range(width), dtype="str"))
    if n_repeats:
        notes.append(f"Skipped {n_repeats} row(s) that repeat the column names.")
    if n_rows == n_repeats:
        raise InputError("The file has column names but no patients below them.")
    return pd.concat(chunks)


def _to_width(line: int, row: list[str], width: int) -> list[str]:
    """Only blank surplus cells and one-cell notes can be mended without guessing what shifted."""
    if len(row) > width and not _filled(row[width:]):
        return row[:width]
    if len(row) == 1 or row[0].strip().lower().rstrip(":") in _TOTALS:
        return (row + [""] * width)[:width]
    raise InputError(
        f"Line {line} has {len(row)} cells where the header has {width}. Look there for a missing or extra "
        "separator, or say which lines hold the table (“How the file is read”, or --header-line and --last-line)."
    )


def _without_footer(cells: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    end = len(cells)
    while end > max(1, len(cells) - SAMPLE_ROWS) and _is_footer(cells.iloc[: end - 1], cells.iloc[end - 1]):
        end -= 1
    if end < len(cells):
        texts = (
            next(cell for cell in row if cell.strip()) for row in cells.iloc[end:].itertuples(index=False)
        )
        notes.append(f"Skipped totals or notes from line {cells.index[end]} on: {quoted(texts, 3)}.")
    return cells.iloc[:end]


def _is_footer(above: pd.DataFrame, row: pd.Series) -> bool:
    filled = row[row.str.strip() != ""]
    if filled.empty or (above[filled.index[0]] == filled.iloc[0]).any():
        return False
    text = filled.iloc[0].strip()
    if len(filled) == 1 and re.fullmatch(r"\(\d+ rows?( affected)?\)", text):  # a database's own count
        return True
    is_note = (
        len(filled) == 1
        and len(row) > 2
        and " " in text
        and not above[filled.index[0]].str.contains(" ").all()
    )
    return is_note or text.lower().rstrip(":") in _TOTALS
