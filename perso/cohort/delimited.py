"""From the bytes of a delimited text file to a header and a grid of text cells."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

import charset_normalizer
import pandas as pd

from perso.errors import InputError

SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE_ROWS = 200
_CHUNK_ROWS = 20_000


def decode(data: bytes, encoding: str | None, notes: list[str]) -> str:
    chosen = encoding or _guess_encoding(data, notes)
    try:
        text = data.decode(chosen)
    except LookupError as error:
        raise InputError(f"“{chosen}” is not a known text encoding. Try utf-8 or cp1252.") from error
    except UnicodeError as error:
        raise InputError(f"The file is not valid {chosen} text. Save it as CSV UTF-8.") from error
    if "\0" in text or data.startswith((b"PK\3\4", b"PAR1", b"%PDF")):
        raise InputError("This is not a text file. Save the spreadsheet as CSV and open that.")
    return text.lstrip("\ufeff").rstrip("\x1a")


def _guess_encoding(data: bytes, notes: list[str]) -> str:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    # Without a mark, UTF-16 shows as a zero in every other byte.
    head = data[:2000]
    for zeros, name in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > len(head) / 4:
            return name
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        name = _guess_code_page(data)
        notes.append(
            f"The file is not UTF-8 and was read as {name}. If letters look wrong, set the encoding."
        )
        return name
    return "utf-8"


def _guess_code_page(data: bytes) -> str:
    # Lone accents among plain letters are too little for a detector, and are nearly always Western.
    if not re.search(rb"[\x80-\xff]{4}", data):
        return "latin-1" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", data) else "cp1252"
    match = charset_normalizer.from_bytes(data).best()
    return match.encoding if match else "latin-1"


def _rows(text: str, separator: str, strict: bool) -> Iterator[tuple[int, list[str]]]:
    """Rows that are not blank, each with its line number."""
    lines = io.StringIO(text, newline=None)
    trimmed = (line.strip() + "\n" for line in lines) if separator == " " else lines
    reader = csv.reader(trimmed, delimiter=separator, skipinitialspace=True, strict=strict)
    last_line = 0
    try:
        for row in reader:
            if "".join(row).strip():
                yield last_line + 1, row
            last_line = reader.line_num
    except csv.Error as error:
        if strict:
            raise InputError(
                f"The row on line {last_line + 1} has a stray or unclosed quote. Correct it, or save the "
                "file as CSV again."
            ) from error


def _usual_width(rows: list[list[str]]) -> tuple[int, float]:
    """The most frequent number of cells, and the share of rows that have it."""
    widths = Counter(len(row) for row in rows)
    width = max(widths, key=lambda each: (widths[each], each), default=0)
    return width, widths[width] / max(len(rows), 1)


def _guess_separator(text: str) -> str:
    def fit(separator: str) -> tuple[bool, bool, float, bool, int]:
        rows = [row for _, row in islice(_rows(text[:1_000_000], separator, False), _SAMPLE_ROWS)]
        width, share = _usual_width(rows)
        splits = width > 1 and share > 0.5
        # Spaces and commas also occur inside cells, so they lose ties.
        return splits, splits and separator != " ", share * splits, splits and separator != ",", width

    best = max(SEPARATORS, key=fit)
    return best if fit(best)[0] else next((each for each in ";\t|," if each in text[:1000]), ",")


def _filled(row: list[str]) -> int:
    return sum(bool(cell.strip()) for cell in row)


def split(text: str, notes: list[str]) -> tuple[list[str], pd.DataFrame, str]:
    """The header, the cells indexed by line number, and the separator."""
    if declared := re.match(r'"?sep=(.)"?(?=[\r\n])', text):
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = _guess_separator(text)
    sample = [row for _, row in islice(_rows(text, separator, True), _SAMPLE_ROWS)]
    if len(sample) < 2:
        raise InputError("The file holds no patients. It needs a row of column names, then a row a patient.")
    width, _ = _usual_width(sample[1:])
    fullest = max(_filled(row) for row in sample)
    titles = next(i for i, row in enumerate(sample) if _filled(row) >= min(fullest, max(2, fullest / 2)))
    if titles:
        notes.append(f"Skipped {titles} title row(s) above the column names.")
    rows = islice(_rows(text, separator, True), titles, None)
    _, header = next(rows)
    if len(header) == width - 1 and _starts_with_row_names(sample[titles + 1 :]):
        header = ["", *header]
        notes.append("The first column has no name and was taken for row names.")

    chunks = []
    while chunk := list(islice(rows, _CHUNK_ROWS)):
        cells = [row if len(row) == len(header) else _to_width(line, row, len(header)) for line, row in chunk]
        chunks.append(pd.DataFrame(cells, index=[line for line, _ in chunk], dtype="str"))
    if not chunks:
        raise InputError("The file has column names but no patients below them.")
    return header, pd.concat(chunks), separator


def _starts_with_row_names(rows: list[list[str]]) -> bool:
    """R leaves the row names out of the header; a separator at each line's end looks the same."""
    return any(row[-1].strip() for row in rows) and len({row[0] for row in rows}) == len(rows)


def _to_width(line: int, row: list[str], width: int) -> list[str]:
    """Only blank surplus cells and one-cell notes can be mended without guessing what shifted."""
    if len(row) > width and not _filled(row[width:]):
        return row[:width]
    if len(row) == 1:
        return row + [""] * (width - 1)
    raise InputError(
        f"Line {line} has {len(row)} cells where the header has {width}. Look there for a missing or "
        "extra separator, or save the file as CSV again."
    )
