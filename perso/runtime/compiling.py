"""How kernels are compiled and cached."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

Kernel = TypeVar("Kernel", bound=Callable[..., Any])

# Kernels release the GIL and start no threads of their own, so any number of callers can run at once.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}


@cache
def _digest(folder: Path) -> str:
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(folder.glob("*.py")))).hexdigest()[:8]


def kernel(function: Kernel) -> Kernel:
    # Numba's cache notices a change to a function's own file only. The name makes it notice its neighbours.
    function.__qualname__ += f"_{_digest(Path(function.__code__.co_filename).parent)}"
    try:
        return cast(Kernel, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # neither the package's folder nor the user's cache can be written
        return cast(Kernel, numba.njit(**_OPTIONS)(function))


def inlined(function: Kernel) -> Kernel:
    """A small helper that becomes part of the kernel that calls it."""
    return cast(Kernel, numba.njit(forceinline=True, **_OPTIONS)(function))


def _prefetch(_: Any, array: Any, at: Any) -> Any:
    """Start fetching a flat position from memory, for a read that is a few steps away. Any position is safe."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data, word = context.make_array(array)(context, builder, args[0]).data, ir.IntType(32)
        address = builder.bitcast(builder.gep(data, [args[1]]), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [address.type, word, word, word])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, word(0), word(3), word(1)])
        return context.get_dummy_value()

    return numba.types.void(array, numba.types.intp), build


prefetch: Any = intrinsic(_prefetch)
