"""A fast way through delimited text in which every line is one whole row. Anything else is left to the careful way."""

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import compute, csv

from perso.reading import sizes

_QUOTE, _SPACE, _NEW_LINE, _RETURN = b'" \n\r'
_MINUS, _POINT, _ZERO, _NINE = b"-.09"
_LONGEST_LINE = 100_000  # beyond it, a cell may be too long


def cells_of(text: bytes, separator: str, first_line: int, header: list[str]) -> pd.DataFrame | None:
    """The text cells from ``first_line`` on, indexed by line; None unless the careful way would give the same."""
    if separator == " " or not separator.isascii() or len(header) < 2:
        return None
    text = text.replace(b"\r\n", b"\n") if _RETURN in text else text
    octets = np.frombuffer(text, np.uint8)
    ends = np.flatnonzero(octets == _NEW_LINE)
    n_rows = len(ends) + (text[-1] != _NEW_LINE) - (first_line - 1)
    if _RETURN in text or n_rows < 1 or np.diff(ends, prepend=0, append=len(text)).max() > _LONGEST_LINE:
        return None
    start = int(ends[first_line - 2]) + 1
    if (_SPACE in text or _QUOTE in text) and not _is_unambiguous(octets[start - 1 :], ord(separator)):
        return None
    sizes.check_shape(n_rows, len(header))
    names = [str(at) for at in range(len(header))]
    try:
        table = csv.read_csv(
            pa.BufferReader(memoryview(text)[start:]),
            csv.ReadOptions(column_names=names, block_size=1 << 22),
            csv.ParseOptions(delimiter=separator, newlines_in_values=True, ignore_empty_lines=False),
            csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
        )
    except pa.ArrowException:
        return None
    if len(table) != n_rows or text.startswith(b"\xef\xbb\xbf", start) or _has_rows_to_skip(table, header):
        return None
    cells = table.to_pandas().astype("str").set_axis(range(len(header)), axis=1)
    return cells.set_axis(np.arange(first_line, first_line + n_rows))


def _is_unambiguous(octets: np.ndarray, separator: int) -> bool:
    """No cell starts with a space, and quotes only enclose whole cells. ``octets`` start with a line's end."""
    if np.isin(octets[np.flatnonzero(octets == _SPACE) - 1], [separator, _NEW_LINE]).any():
        return False
    quotes, beside = np.flatnonzero(octets == _QUOTE), [separator, _NEW_LINE, _QUOTE]
    before, after = octets[quotes[::2] - 1], octets.take(quotes[1::2] + 1, mode="clip")
    return len(quotes) % 2 == 0 and bool(np.isin(before, beside).all() and np.isin(after, beside).all())


def _has_rows_to_skip(table: pa.Table, header: list[str]) -> bool:
    """Blank rows, or the column names again."""
    blank, repeated = table, table
    for at, name in enumerate(header):
        blank = blank.filter(compute.invert(compute.match_substring_regex(blank[at], r"[^\pZ\pC]")))
        repeated = repeated.filter(compute.equal(repeated[at], name))
    return bool(len(blank) or len(repeated))


def are_short_decimals(text: pd.Series) -> bool:
    """Whether each recorded cell that parses as a float at all is a plain decimal of at most 15 characters.

    Looking at the bytes is five times as fast as a pattern.
    """
    for chunk in pa.chunked_array(pa.array(text, pa.large_string())).drop_null().chunks:
        if not len(chunk):
            continue
        ends = np.frombuffer(chunk.buffers()[1], np.int64)[chunk.offset :][: len(chunk) + 1]
        if not 0 < (lengths := np.diff(ends)).min() <= lengths.max() <= 15:
            return False
        octets = np.frombuffer(chunk.buffers()[2], np.uint8)[: ends[-1]]
        starts = ends[:-1] + (octets[ends[:-1]] == _MINUS)
        first, second = octets.take(starts, mode="clip"), octets.take(starts + 1, mode="clip")
        is_padded = (first == _ZERO) & (second != _POINT) & (starts + 1 < ends[1:])
        is_numeric = octets[ends[0] :].min() >= _MINUS and octets[ends[0] :].max() <= _NINE
        if not is_numeric or is_padded.any() or min(first.min(), octets[ends[1:] - 1].min()) < _ZERO:
            return False
    return True
