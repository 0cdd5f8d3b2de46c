"""A workbook's merged cells, which hold their value in the first cell alone."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

Corner = tuple[int, int]  # a row and a column, from 0
_HEADER_ROWS = 10


def unmerge(rows: list[list[Any]], ranges: Sequence[tuple[Corner, Corner]], notes: list[str]) -> None:
    """Fill each block that is merged downwards, and make one row of names from a heading in two tiers."""
    inside = [(first, last) for first, last in ranges if first[0] < len(rows) and first[1] < len(rows[0])]
    names_at = _join_tiers(rows, inside, notes)
    filled = Counter[int]()
    for (top, left), (bottom, right) in inside:
        if left == right and top > names_at and rows[top][left] != "":
            for row in rows[top + 1 : bottom + 1]:
                row[left] = rows[top][left]
                filled[left] += 1
    for column, count in sorted(filled.items()):
        name = next(
            row[column]
            for row in rows[max(names_at, 0) :]
            if row[column] != "" and sum(cell != "" for cell in row) > 1
        )
        notes.append(f"“{name}”: {count:,} merged cell(s) were filled down from the first of their block.")


def _join_tiers(rows: list[list[Any]], ranges: Sequence[tuple[Corner, Corner]], notes: list[str]) -> int:
    """The row that now holds the names, or -1 if there is one tier."""
    for top in sorted({first[0] for first, _ in ranges if first[0] < min(_HEADER_ROWS, len(rows) - 2)}):
        upper, lower = rows[top], rows[top + 1]
        own = [(first[1], last[1]) for first, last in ranges if first[0] == top]
        is_words = all(
            isinstance(cell, str)
            for row in rows[: top + 2]
            for cell in row[1:]
            if row is upper or row is lower
        )
        is_first = all(sum(cell != "" for cell in row) <= 2 for row in rows[:top])
        is_title = sum(cell != "" for cell in upper) < 2
        if is_title or not (is_words and is_first):
            continue
        spans = {
            column: upper[left]
            for left, right in own
            if right > left
            for column in range(left, min(right + 1, len(lower)))
        }
        repeats = Counter(lower)
        for column, name in enumerate(lower):
            if column in spans and name:
                lower[column] = f"{spans[column]} {name}" if repeats[name] > 1 else name
            else:  # under a heading of one column, a second tier is its unit
                lower[column] = upper[column] or name
        rows[top] = [""] * len(upper)
        notes.append(
            f"The merged headings on lines {top + 1} and {top + 2} were joined into one row of names."
        )
        return top + 1
    return -1
