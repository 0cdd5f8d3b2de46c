"""Independent tasks through joblib, so that the caller's ``parallel_config`` decides where they run."""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

from joblib import Parallel, delayed, effective_n_jobs, parallel_config
from joblib.parallel import get_active_backend
from threadpoolctl import ThreadpoolController

from perso.errors import InputError
from perso.runtime import progress

Result = TypeVar("Result")
_LIMIT_LOCK, _holders = threading.Lock(), list[Any]()


def run_all(tasks: Sequence[Callable[[], Result]], n_jobs: int | None) -> list[Result]:
    """The tasks' results in order, with progress. None means what ``parallel_config`` says, or else every core."""
    form = results_as("generator", prefer="threads")
    pool = Parallel(n_jobs=n_jobs or get_active_backend()[1] or -1, prefer="threads", return_as=form)
    results, abandoned = [], threading.Event()
    stops = _Stops((*progress.stops(), abandoned))
    with without_library_threads():
        try:
            for result in pool(delayed(_run_alone)(task, stops) for task in tasks):
                results.append(result)
                progress.report(len(results) / len(tasks))
        finally:
            abandoned.set()
    return results


def results_as(wanted: str, prefer: str | None = None) -> str:
    """For ``return_as``. A back end such as multiprocessing gives its results only at the end, as a list."""
    backend = get_active_backend(prefer=prefer)[0]
    return wanted if backend.supports_return_generator else "list"


def threads_for(n_jobs: int | None) -> int:
    return effective_n_jobs(n_jobs or get_active_backend()[1] or -1)


class _Stops(tuple[threading.Event, ...]):
    def __reduce__(self) -> tuple[Any, ...]:
        """An event cannot follow a task to another process."""
        return _Stops, ((),)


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


def _run_alone(task: Callable[[], Result], stops: _Stops) -> Result:
    with (
        progress.listening(lambda fraction, text: None),
        progress.stopping_on(*stops),
        without_library_threads(),
    ):
        progress.report(0)
        return task()


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()


@contextmanager
def without_library_threads() -> Iterator[None]:
    """The models here are small, and BLAS and OpenMP threads would only fight the tasks for cores.

    BLAS has one setting for the process, so the first caller in sets it and the last one out restores it.
    """
    with _LIMIT_LOCK:
        _holders.append(_holders[0] if _holders else _libraries().limit(limits=1, user_api="blas"))
    try:
        with _libraries().select(user_api="openmp").limit(limits=1):  # which has one for each thread
            yield
    finally:
        with _LIMIT_LOCK:
            limit = _holders.pop()
            if not _holders:
                limit.restore_original_limits()
