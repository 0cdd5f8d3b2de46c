"""Running kernels in threads while the calling thread reports progress and keeps the time limit."""

import math
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

import numpy as np

from perso.runtime import progress
from perso.search.kernels.signals import STOP

Result = TypeVar("Result")
_POLL_SECONDS = 0.1


def run_watched(
    tasks: Sequence[Callable[[], Result]],
    n_threads: int,
    signals: np.ndarray,
    share_done: Callable[[], float] | None = None,
    deadline: float = math.inf,
) -> list[Result]:
    """The tasks' results, in order. Past the deadline, or if the listener raises, they are told to stop."""
    with ThreadPoolExecutor(n_threads) as pool:
        futures = [pool.submit(task) for task in tasks]
        try:
            while True:
                remaining = deadline - time.monotonic()
                pending = wait(futures, max(min(_POLL_SECONDS, remaining), 0.002)).not_done
                if not pending:
                    return [future.result() for future in futures]
                if remaining <= 0:
                    signals[STOP] = 1
                progress.report(share_done() if share_done else 1 - len(pending) / len(futures))
        except BaseException:
            signals[STOP] = 1
            raise
