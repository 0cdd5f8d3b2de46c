"""Short vectors of floats for kernels, which LLVM maps to the processor's SIMD registers.

The hot loops are too short, and their lengths too variable, for automatic vectorization. Positions are
flat offsets into a C-contiguous float64 array, and are not checked.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model

from perso.runtime.compiling import inlined

LANES = 8  # questions evaluated side by side
GROUP = 4  # statistics of one row, added side by side


class Lanes(types.Type):
    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(name=f"Lanes{width}")


def _vector(width: int) -> ir.VectorType:
    return ir.VectorType(ir.DoubleType(), width)


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        super().__init__(manager, lanes, _vector(lanes.width))


def _address(context: Any, builder: Any, signature: Any, args: Any, width: int) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    return builder.bitcast(builder.gep(data, [args[1]]), _vector(width).as_pointer())


def _pick(builder: Any, vector: Any, positions: list[int]) -> Any:
    mask = ir.Constant(ir.VectorType(ir.IntType(32), len(positions)), positions)
    return builder.shuffle_vector(vector, vector, mask)


def _loader(width: int, stride: int = 1) -> Any:
    @intrinsic
    def load(_: Any, array: Any, at: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            span = builder.load(_address(context, builder, signature, args, width * stride), align=8)
            return _pick(builder, span, list(range(0, width * stride, stride)))

        return Lanes(width)(array, types.intp), build

    return load


load = _loader(LANES)
load_group = _loader(GROUP)
load_pair = _loader(2)
load_across_groups = _loader(LANES, stride=GROUP)  # one statistic from each of LANES groups


def _typed(function: Callable[..., Any]) -> Any:
    """An intrinsic, which callers write without its first argument."""
    return intrinsic(function)


@_typed
def store(_: Any, array: Any, at: Any, value: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _address(context, builder, signature, args, value.width), align=8)
        return context.get_dummy_value()

    return types.void(array, types.intp, value), build


@_typed
def spread(_: Any, number: Any) -> Any:
    """The same number in every lane."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first = builder.insert_element(ir.Constant(_vector(LANES), None), args[0], ir.IntType(32)(0))
        return _pick(builder, first, [0] * LANES)

    return Lanes(LANES)(types.float64), build


@_typed
def where_less(_: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", args[0], args[1]), args[2], args[3])

    return then(left, right, then, otherwise), build


@inlined
def lower(one: Any, other: Any) -> Any:
    return where_less(one, other, one, other)


@inlined
def higher(one: Any, other: Any) -> Any:
    return where_less(other, one, one, other)


@_typed
def lowest(_: Any, value: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector, width = args[0], value.width
        while width := width // 2:
            low, high = (_pick(builder, vector, list(range(at, at + width))) for at in (0, width))
            vector = builder.select(builder.fcmp_ordered("<", low, high), low, high)
        return builder.extract_element(vector, ir.IntType(32)(0))

    return types.float64(value), build


def _define(operation: Callable[[Any, Any], Any], instruction: str) -> None:
    @_typed
    def apply(_: Any, left: Any, right: Any) -> Any:
        return left(left, right), lambda context, builder, signature, args: getattr(builder, instruction)(
            *args
        )

    @overload(operation)
    def implement(left, right):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202 (Numba compares signatures)
        return (lambda left, right: apply(left, right)) if isinstance(left, Lanes) and left == right else None


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")
