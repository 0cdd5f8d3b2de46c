"""Many seeded runs, in parallel, with each result written down as it arrives so that work can resume."""

import json
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from joblib import Parallel, delayed

from perso.errors import InputError
from perso.runtime import progress
from perso.runtime.parallel import results_as, without_library_threads

Record = dict[str, Any]


def replicate(
    run: Callable[..., Record], cases: Sequence[Record], journal: Path, n_jobs: int = -1
) -> pd.DataFrame:
    """A row for each case: its arguments, and what ``run(**case)`` returned."""
    try:
        journal.parent.mkdir(parents=True, exist_ok=True)
        log = journal.open("a+", encoding="utf-8")
    except OSError as error:
        raise InputError(f"Cannot write {journal}: {error.strerror}. Choose another place.") from error
    with log:
        log.seek(0)
        done = dict(filter(None, map(_entry, log)))
        pending = [case for case in cases if _key(case) not in done]
        pool = Parallel(n_jobs=n_jobs, return_as=results_as("generator_unordered"), batch_size=1)
        for count, (case, result) in enumerate(
            pool(delayed(_quietly)(run, case) for case in pending), start=1
        ):
            # The line break comes first, to close a line that an interruption cut short.
            log.write("\n" + json.dumps([case, result]))
            log.flush()
            done[_key(case)] = result
            finished = len(cases) - len(pending) + count
            progress.report(finished / len(cases), f"Run {finished:,} of {len(cases):,}")
    return pd.DataFrame([case | done[_key(case)] for case in cases])


def _key(case: Record) -> str:
    return json.dumps(case, sort_keys=True)


def _entry(line: str) -> tuple[str, Record] | None:
    try:
        case, result = json.loads(line)
    except ValueError:
        return None
    return _key(case), result


def _quietly(run: Callable[..., Record], case: Record) -> tuple[Record, Record]:
    with (
        warnings.catch_warnings(),
        progress.listening(lambda fraction, text: None),
        without_library_threads(),
    ):
        warnings.simplefilter("ignore")
        return case, run(**case)
