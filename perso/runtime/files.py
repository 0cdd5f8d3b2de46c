"""Reading and writing whole files, with errors that a user can act on."""

import os
import re
import uuid
from collections.abc import Mapping
from itertools import accumulate
from pathlib import Path

from perso.errors import InputError

PathLike = str | os.PathLike[str]
MAX_NESTING = 150  # the deepest tree, and what surrounds it
MAX_FILE_BYTES = 1000 * 10**6


def check_size(n_bytes: int, name: object, most: int | None = None) -> None:
    if n_bytes > (most := most or MAX_FILE_BYTES):
        raise InputError(f"{name} is over {most // 10**6:,} MB, which is the limit.")


def read_bytes(path: PathLike, most: int | None = None) -> bytes:
    try:
        check_size(Path(path).stat().st_size, path, most)
        return Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error


def write_whole(contents: Mapping[Path, bytes]) -> None:
    """Write every file in full before any of them takes its name."""
    drafts = {path: path.with_name(f".{uuid.uuid4().hex}.part") for path in contents}
    try:
        for path, draft in drafts.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(contents[path])
        for path, draft in drafts.items():
            draft.replace(path)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another place.") from error
    finally:
        for draft in drafts.values():
            if draft.exists():
                draft.unlink()


def check_nesting(data: bytes, what: str) -> None:
    """Of JSON, before a parser runs out of stack on it and blames its syntax."""
    brackets = re.findall(rb"[\[\]{}]", re.sub(rb'"(?:[^"\\]++|\\.)*+"?', b"", data))
    if any(depth > MAX_NESTING for depth in accumulate(1 if each in b"[{" else -1 for each in brackets)):
        raise InputError(
            f"This is not a saved {what}, or it is damaged: its JSON is nested over {MAX_NESTING} levels deep."
        )
