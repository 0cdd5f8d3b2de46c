"""Reading and writing whole files, with errors that a user can act on."""

import os
import uuid
from collections.abc import Mapping
from pathlib import Path

from perso.errors import InputError

PathLike = str | os.PathLike[str]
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
