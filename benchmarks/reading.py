"""Time and memory to read files of growing size:  python -m benchmarks.reading"""

import multiprocessing
import resource
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import show
from perso.reading.tables import read

SIZES = (100_000, 300_000, 1_000_000)


def cohort(n_rows: int) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    numbers = {f"test {i}": rng.normal(100, 20, n_rows).round(2) for i in range(8)}
    labels = {f"answer {i}": rng.choice(["Yes", "No", "Unsure"], n_rows) for i in range(4)}
    return pd.DataFrame(numbers | labels).mask(rng.random((n_rows, 12)) < 0.05)


def write(n_rows: int, path: Path) -> None:
    table = cohort(n_rows)
    table.to_parquet(path) if path.suffix == ".parquet" else table.to_csv(path, index=False)


def measure(path: Path) -> tuple[float, float]:
    """Seconds, and the growth in megabytes of the peak resident memory, as Linux counts it."""
    before, start = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, time.perf_counter()
    read(path.read_bytes())
    return time.perf_counter() - start, (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) / 1024


def main() -> None:
    rows = []
    # Each job gets a new process, whose peak is its own.
    with (
        tempfile.TemporaryDirectory() as folder,
        multiprocessing.get_context("fork").Pool(1, maxtasksperchild=1) as pool,
    ):
        for kind in ("csv", "parquet"):
            path, first = Path(folder) / f"cohort.{kind}", None
            for n_rows in SIZES:
                pool.apply(write, (n_rows, path))
                figures = pool.apply(measure, (path,))
                first = first or figures
                cells = (
                    f"{own:.{digits}f} ({own / base:.1f}×)"
                    for own, base, digits in zip(figures, first, (1, 0), strict=True)
                )
                rows.append((kind, f"{n_rows:,}", f"{path.stat().st_size / 1e6:.0f}", *cells))
    show(pd.DataFrame(rows, columns=["Format", "Rows", "File, MB", "Seconds", "Memory, MB"]))


if __name__ == "__main__":
    main()
