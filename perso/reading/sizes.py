"""The largest tables that perso takes. docs/files.md lists them."""

from perso.errors import InputError
from perso.runtime.files import MAX_FILE_BYTES

MAX_UNPACKED_BYTES = 4 * MAX_FILE_BYTES
MAX_ROWS = 5_000_000
MAX_COLUMNS = 2_000
MAX_CELLS = 200_000_000


def check_shape(n_rows: int, n_columns: int) -> None:
    for what, count, most in (
        ("columns", n_columns, MAX_COLUMNS),
        ("rows", n_rows, MAX_ROWS),
        ("cells", n_rows * n_columns, MAX_CELLS),
    ):
        if count > most:
            raise InputError(
                f"The table has more than {most:,} {what}, which is the limit. Export a part of it."
            )


def check_unpacked(n_bytes: int, most: int | None = None) -> None:
    if n_bytes > (most := most or MAX_UNPACKED_BYTES):
        raise InputError(
            f"Unpacked, the file is over {most // 10**6:,} MB, which is the limit. Export a part of it."
        )
