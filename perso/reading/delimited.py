"""Delimited text: its encoding, its separator and its rows."""

import codecs
import csv
import io
import re
from functools import partial
from itertools import islice

from perso.errors import InputError
from perso.reading import pasted, sizes, well_formed
from perso.reading.code_pages import guess_code_page
from perso.reading.grid import SAMPLE_ROWS, Grid, Rows, find_table, is_blank, usual_width
from perso.reading.options import SEPARATORS, ReadOptions
from perso.reading.other_content import not_a_table, refuse_other_content

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def _as_utf8(data: bytes, encoding: str, notes: list[str]) -> bytes:
    try:
        text = data.decode(encoding).lstrip("\ufeff").rstrip("\x1a").encode()
    except LookupError as error:
        raise InputError(f"“{encoding}” is not a known text encoding. Try utf-8 or cp1252.") from error
    except UnicodeError as error:
        raise InputError(f"The file is not valid {encoding} text. Save it as CSV UTF-8.") from error
    refuse_other_content(text)
    text = pasted.tidied(text, notes)
    refuse_other_content(text)
    return text


def _guess_encoding(data: bytes, notes: list[str]) -> str:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    # Without a mark, UTF-16 shows as a zero in every other byte.
    head = data[:2000].rstrip(b"\0")
    odd, even = head[1::2].count(0), head[::2].count(0)
    if abs(odd - even) > len(head) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError as error:
        lenient = data.decode("utf-8", errors="replace")
        if len(re.findall("[^\x00-\x7f\ufffd]", lenient[:1_000_000])) > 5 * lenient.count("\ufffd"):
            line = data.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"The file is UTF-8, but line {line} is not. Correct it, or set the encoding."
            ) from error
        name = guess_code_page(data)
        notes.append(
            f"The file is not UTF-8 and was read as {name}. If letters look wrong, set the encoding."
        )
        return name
    return "utf-8"


def _rows(text: bytes, separator: str, strict: bool) -> Rows:
    lines = io.TextIOWrapper(io.BytesIO(text), encoding="utf-8", errors="replace")
    trimmed = (line.strip() + "\n" for line in lines) if separator == " " else lines
    reader = csv.reader(trimmed, delimiter=separator, skipinitialspace=True, strict=strict)
    last_line = 0
    try:
        for row in reader:
            yield last_line + 1, row
            last_line = reader.line_num
    except csv.Error as error:
        if strict:
            raise InputError(
                f"The row on line {last_line + 1} has a stray or unclosed quote, or a cell of over "
                f"{csv.field_size_limit():,} characters. Correct it, or save the file as CSV again."
            ) from error


def _guess_separator(text: bytes) -> str:
    def fit(separator: str) -> tuple[bool, bool, float, bool, int]:
        rows = (row for _, row in _rows(text[:1_000_000], separator, False) if not is_blank(row))
        width, share = usual_width(list(islice(rows, SAMPLE_ROWS)))
        splits = width > 1 and share > 0.5
        # Spaces and commas also occur inside cells, so they lose ties.
        return splits, splits and separator != " ", share * splits, splits and separator != ",", width

    best = max(SEPARATORS, key=fit)
    return best if fit(best)[0] else next((each for each in ";\t|," if each.encode() in text[:1000]), ",")


def read_text(data: bytes, options: ReadOptions, notes: list[str]) -> Grid:
    encoding = options.encoding or _guess_encoding(data, notes)
    text, separator = _as_utf8(data, encoding, notes), options.separator
    if declared := re.match(rb'"?sep=([!#-~\t ])"?[,;\t]*(?=[\r\n])', text):
        separator, text = separator or declared[1].decode(), text[declared.end() :]
    separator = separator or _guess_separator(text)
    sizes.check_shape(text.count(b"\n") - 1, 1)
    header, cells = find_table(
        _rows(text, separator, True), options, notes, partial(well_formed.cells_of, text, separator)
    )
    if len(header) == 1 and cells[0].head(SAMPLE_ROWS).str.count(" ").mean() > 5:
        raise not_a_table("running text")
    form = f"{encoding.removesuffix('-sig')} text separated by {SEPARATORS.get(separator, f'“{separator}”')}"
    return Grid(header, cells, form, separator)
