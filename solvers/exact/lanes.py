"""Vectors of 16 single-precision numbers for kernels. LLVM maps them onto any processor.

numba's own vectoriser gives up on loops as short as a tile, so these are spelled out.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

LANES = 16

_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_BITS = ir.VectorType(ir.IntType(32), LANES)
_FLAGS = ir.VectorType(ir.IntType(1), LANES)


class _Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, front: Any) -> None:
        super().__init__(manager, front, _VECTOR)


_V, _REAL, _INT = _Lanes(), types.float32, types.int64
_intrinsic: Callable[[Any], Any] = intrinsic  # Its callers leave out the first argument.


def vectors(count: int) -> np.ndarray:
    """A flat array of `count` zero vectors, aligned to a cache line."""
    room = np.zeros((count + 1) * LANES, np.float32)
    return room[-room.ctypes.data % 64 // 4 :][: count * LANES]


def _operation(result: Any, *given: Any) -> Callable[[Callable[..., Any]], Any]:
    """Make an intrinsic of a function from a builder and one to three LLVM values to a value."""

    def define(emit: Callable[..., Any]) -> Any:
        typed = result(*given), lambda _, builder, __, values: emit(builder, *values)
        arity = {1: lambda _, a: typed, 2: lambda _, a, b: typed, 3: lambda _, a, b, c: typed}
        return _intrinsic(arity[len(given)])

    return define


def _call(builder: Any, name: str, result: Any, *values: Any) -> Any:
    kind = ir.FunctionType(result, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [values[1]])


@_intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """Vector number `index` of a flat array."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=4)

    return _V(array, _INT), emit


@_intrinsic
def store(_: Any, array: Any, index: Any, vector: Any) -> Any:
    """Set vector number `index` of a flat array."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, signature, values), align=4)
        return context.get_dummy_value()

    return types.void(array, _INT, _V), emit


@_operation(_V, _REAL)
def splat(builder: Any, value: Any) -> Any:
    """One number in every lane."""
    first = builder.insert_element(_VECTOR(None), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _BITS(None))


@_operation(_V, _V, _V)
def lesser(builder: Any, a: Any, b: Any) -> Any:
    """The lesser number in each lane."""
    return builder.select(builder.fcmp_ordered("<", a, b), a, b)


@_operation(_V, _V, _V)
def greater(builder: Any, a: Any, b: Any) -> Any:
    """The greater number in each lane."""
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


@_operation(_V, _V, _V)
def lesser_unsigned(builder: Any, a: Any, b: Any) -> Any:
    """Like `lesser` for numbers from 0 up, except that minus zero ranks above them all."""
    below = builder.icmp_unsigned("<", builder.bitcast(a, _BITS), builder.bitcast(b, _BITS))
    return builder.select(below, a, b)


@_operation(_V, _V)
def root(builder: Any, a: Any) -> Any:
    """The square root of each lane."""
    return _call(builder, "llvm.sqrt.v16f32", _VECTOR, a)


@_operation(_V, _V, _V, _V)
def fused(builder: Any, a: Any, b: Any, c: Any) -> Any:
    """``a * b + c``."""
    return _call(builder, "llvm.fmuladd.v16f32", _VECTOR, a, b, c)


@_operation(_REAL, _V)
def least(builder: Any, a: Any) -> Any:
    """The least of the lanes."""
    for step in (8, 4, 2, 1):
        other = builder.shuffle_vector(a, a, _BITS([lane ^ step for lane in range(LANES)]))
        a = builder.select(builder.fcmp_ordered("<", a, other), a, other)
    return builder.extract_element(a, ir.IntType(32)(0))


@_operation(_INT, _V, _V)
def mask_below(builder: Any, a: Any, b: Any) -> Any:
    """A bit for each lane in which `a` is below `b`."""
    bits = builder.bitcast(builder.fcmp_ordered("<", a, b), ir.IntType(LANES))
    return builder.zext(bits, ir.IntType(64))


@_operation(_V, _INT, _V, _V)
def choose(builder: Any, mask: Any, a: Any, b: Any) -> Any:
    """`a` in the lanes whose bit is set, and `b` in the others."""
    return builder.select(builder.bitcast(builder.trunc(mask, ir.IntType(LANES)), _FLAGS), a, b)


@_operation(_INT, _INT)
def lowest_bit(builder: Any, bits: Any) -> Any:
    """The position of the lowest bit that is set."""
    return builder.cttz(bits, ir.IntType(1)(0))


@_operation(_INT, _INT)
def bit_count(builder: Any, bits: Any) -> Any:
    """The number of bits that are set."""
    return builder.ctpop(bits)


def _overload(symbol: Callable[..., Any], instruction: str) -> None:
    apply = _operation(_V, _V, _V)(lambda builder, a, b: getattr(builder, instruction)(a, b))
    overload(symbol)(lambda a, b: (lambda a, b: apply(a, b)) if a == b == _V else None)


_overload(operator.add, "fadd")
_overload(operator.sub, "fsub")
_overload(operator.mul, "fmul")
