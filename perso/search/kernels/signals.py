"""The two integers through which a running kernel and its caller talk."""

import numpy as np

STOP = 0  # set by the caller: return early
DONE = 1  # raised by the kernel: units of work finished


def new_signals() -> np.ndarray:
    return np.zeros(2, dtype=np.int64)
