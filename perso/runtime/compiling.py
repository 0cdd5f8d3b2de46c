"""How kernels are compiled and cached."""

import hashlib
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

Kernel = TypeVar("Kernel", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parent.parent

# Kernels release the GIL and start no threads of their own, so any number of callers can run at once.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


@cache
def _source(path: Path) -> tuple[str, list[Path]]:
    """A module's text, and the modules of ours that it imports from."""
    text = path.read_text(encoding="utf-8")
    names = [
        f"{module}.{name}"
        for module, taken in re.findall(r"^from perso\.([\w.]+) import (.*)", text, re.MULTILINE)
        for name in ("", *re.findall(r"\w+", taken))
    ]
    paths = (_PACKAGE.joinpath(*name.split(".")).with_suffix(".py") for name in names)
    return text, [each for each in paths if each.is_file()]


@cache
def digest_of(path: Path) -> str:
    """Of a module and all of ours that it draws on, since their constants and helpers are compiled into it."""
    found = [path]
    for each in found:
        found += [own for own in dict.fromkeys(_source(each)[1]) if own not in found]
    return hashlib.sha256("".join(_source(each)[0] for each in found).encode()).hexdigest()[:8]


def kernel(function: Kernel) -> Kernel:
    # Numba's cache notices a change to a function's own file only. The name makes it notice the others.
    function.__qualname__ += f"_{digest_of(Path(function.__code__.co_filename))}"
    try:
        return cast(Kernel, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # neither the package's folder nor the user's cache can be written
        return cast(Kernel, numba.njit(**_OPTIONS)(function))


def inlined(function: Kernel) -> Kernel:
    """A helper that becomes part of the kernel that calls it. Python cannot call it, which saves compiling."""
    options: dict[str, Any] = _OPTIONS | {"forceinline": True, "no_cpython_wrapper": True}
    return cast(Kernel, numba.njit(**options)(function))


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
