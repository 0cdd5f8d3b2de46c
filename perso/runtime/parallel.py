"""Independent tasks through joblib, so that the caller's ``parallel_config`` decides where they run."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import TypeVar

from joblib import Parallel, delayed, parallel_config
from threadpoolctl import ThreadpoolController

from perso.errors import InputError
from perso.runtime import progress

Result = TypeVar("Result")


def run_all(tasks: Sequence[Callable[[], Result]], n_jobs: int | None) -> list[Result]:
    """The tasks' results in order, with progress. None means a thread for each core."""
    pool = Parallel(n_jobs=-1 if n_jobs is None else n_jobs, prefer="threads", return_as="generator")
    results = []
    # BLAS has one setting for the process, so it is held here for as long as any task runs.
    with without_library_threads():
        for result in pool(delayed(_run_alone)(task) for task in tasks):
            results.append(result)
            progress.report(len(results) / len(tasks))
    return results


@contextmanager
def on_cluster(address: str | None) -> Iterator[None]:
    """Send the enclosed tasks, and the patients' data with them, to a Dask scheduler's workers."""
    if address is None:
        yield
        return
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError('--scheduler needs Dask. In the checkout, run: pip install ".[dask]"') from error
    try:
        client = Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address}. Check the address.") from error
    with client, parallel_config(backend="dask"):
        yield


def _run_alone(task: Callable[[], Result]) -> Result:
    with progress.listening(lambda fraction, text: None), without_library_threads():
        return task()


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()


@contextmanager
def without_library_threads() -> Iterator[None]:
    """The models here are small, and BLAS and OpenMP threads would only fight the tasks for cores."""
    with _libraries().limit(limits=1):
        yield
