"""How kernels are compiled and cached."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Kernel = TypeVar("Kernel", bound=Callable[..., Any])

_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
_DIGEST = hashlib.sha256(_SOURCES).hexdigest()[:8]
# Kernels release the GIL and start no threads of their own, so any number of callers can run at once.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}


def kernel(function: Kernel) -> Kernel:
    # Numba's cache notices a change to a function's own file only. The name makes it notice them all.
    function.__qualname__ += f"_{_DIGEST}"
    try:
        return cast(Kernel, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # neither the package's folder nor the user's cache can be written
        return cast(Kernel, numba.njit(**_OPTIONS)(function))


def inlined(function: Kernel) -> Kernel:
    """A small helper that becomes part of the kernel that calls it."""
    return cast(Kernel, numba.njit(forceinline=True, **_OPTIONS)(function))
