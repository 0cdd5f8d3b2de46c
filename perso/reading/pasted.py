"""What text picks up on its way from a terminal, a chat or a damaged disk. Every line keeps its number."""

import re

from perso.errors import InputError
from perso.reading.other_content import not_a_table

# ECMA-48's control sequences and operating system commands, and the reset of the character set.
_ESCAPES = re.compile(rb"\x1b\[[0-?]*[ -/]*[@-~]|\x1b\][^\x07\x1b\r\n]*(?:\x07|\x1b\\)|\x1b\(B")
_FENCE = re.compile(rb"(?<![^\r\n]) {0,3}(?:`{3,}|~{3,})[^\r\n,;|`]*(?![^\r\n])")
_NUL_IN_A_CELL = re.compile(rb'(?<![\0\r\n])(?<!\A)\0++(?![,;|\t\r\n"]|\Z)')
_HEAD = 10_000


def tidied(text: bytes, notes: list[str]) -> bytes:
    if b"\x1b" in text:
        text, count = _ESCAPES.subn(b"", text)
        if count:
            notes.append("A terminal's colour codes were removed.")
    head = text[:_HEAD]
    if len(re.findall(rb"[\x01-\x08\x0e-\x19]", head)) > 5 + len(head) / 100:
        raise not_a_table("binary data of an unknown kind")
    if b"\0" in text:
        text = _without_padding(text, notes)
    return _inside_fence(text, notes) if b"```" in head or b"~~~" in head else text


def _without_padding(text: bytes, notes: list[str]) -> bytes:
    """NUL bytes after a cell or between lines are padding. Within a cell they stand where something was lost."""
    if not text.strip(b"\0"):
        raise InputError("The file holds nothing but NUL bytes, as after a failed copy. Export it again.")
    if found := _NUL_IN_A_CELL.search(text):
        line = len(text[: found.end()].splitlines())
        raise InputError(
            f"Line {line} has NUL bytes inside a cell, so the file is damaged or is not text. Export it again."
        )
    count = text.count(b"\0")
    notes.append(
        f"{count:,} NUL byte(s) of padding were removed. If the file was copied, check that it is whole."
    )
    return text.replace(b"\0", b"")


def _inside_fence(text: bytes, notes: list[str]) -> bytes:
    fences = list(_FENCE.finditer(text))
    # A fence after an odd number of quotes is within a cell, such as a note.
    if not fences or text.count(b'"', 0, fences[0].start()) % 2:
        return text
    if len(fences) > 2:
        raise InputError("The file has several Markdown code fences (```). Keep only the one with the table.")
    before, after = text[: fences[0].start()], text[fences[0].end() :]
    notes.append("The table was taken out of a Markdown code fence (```).")
    if len(fences) == 1 and len(before) > len(after):  # only the closing one was copied
        return before
    end = fences[1].start() if len(fences) == 2 else len(text)
    return re.sub(rb"[^\r\n]", b"", before) + text[fences[0].end() : end]
