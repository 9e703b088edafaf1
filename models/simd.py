"""`Eight`: eight single-precision numbers that a kernel works on at once.

The compiler vectorises only long loops over arrays that it can tell apart. This type serves short
and scattered runs. It has ``+ - * /``, `abs`, `min`, `max`, `math.sqrt` and `math.floor`, and any
plain number mixes with it. Arithmetic may be reordered.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

Eight: TypeAlias = Any
Singles: TypeAlias = NDArray[np.float32]

_VECTOR, _INDEX = ir.VectorType(ir.FloatType(), 8), ir.IntType(32)
_FAST = ("contract", "reassoc", "nsz")
_intrinsic: Callable[[Any], Any] = intrinsic  # Its callers leave out the first argument.


class _EightType(types.Type):
    pass


_EIGHT = _EightType("eight")
register_model(_EightType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def aligned(*shape: int) -> Singles:
    """Zeros that start on a cache line."""
    memory = np.zeros(math.prod(shape) + 16, np.float32)
    start = -memory.ctypes.data % 64 // 4
    return memory[start : start + len(memory) - 16].reshape(shape)


def _vectors(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    """The values, with each plain number repeated eight times."""
    for kind, value in zip(kinds, values, strict=True):
        if kind != _EIGHT:
            single = context.cast(builder, value, kind, types.float32)
            first = builder.insert_element(_VECTOR(None), single, _INDEX(0))
            value = builder.shuffle_vector(first, first, ir.VectorType(_INDEX, 8)(None))
        yield value


def _define(function: Any, count: int, emit: Callable[..., Any]) -> None:
    def one(a: Any) -> Any:
        return _EIGHT if a == _EIGHT else None

    def two(a: Any, b: Any) -> Any:
        return one(a) or one(b)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, *_vectors(context, builder, signature.args, values))

    type_callable(function)(lambda _: one if count == 1 else two)
    mixed = [(_EightType, types.Number), (types.Number, _EightType)] * (count - 1)
    for kinds in [(_EightType,) * count, *mixed]:
        lower_builtin(function, *kinds)(lower)


def _builtin(name: str) -> Callable[..., Any]:
    def emit(builder: Any, a: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR])
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v8f32")
        return builder.call(function, [a], fastmath=_FAST)

    return emit


for _name, _code in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _function in (getattr(operator, _name), getattr(operator, f"i{_name}")):
        _define(_function, 2, lambda to, a, b, code=_code: getattr(to, code)(a, b, flags=_FAST))
for _function, _code in ((abs, "fabs"), (math.sqrt, "sqrt"), (math.floor, "floor")):
    _define(_function, 1, _builtin(_code))
_define(min, 2, lambda to, a, b: to.select(to.fcmp_ordered("<", a, b), a, b))
_define(max, 2, lambda to, a, b: to.select(to.fcmp_ordered(">", a, b), a, b))


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """That of the group of eight whose array and number are the first two arguments."""
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [values[1]])


@_intrinsic
def load(_: Any, singles: Any, group: Any) -> Any:
    """Entries ``8 group`` to ``8 group + 7`` of a contiguous array, counted as if it were flat."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=4)

    return _EIGHT(singles, types.int64), emit


@_intrinsic
def store(_: Any, singles: Any, group: Any, value: Any) -> Any:
    """Write what `load` reads."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        (vector,) = _vectors(context, builder, signature.args[2:], values[2:])
        builder.store(vector, _address(context, builder, signature, values), align=4)

    return types.none(singles, types.int64, value), emit


@_intrinsic
def gather(_: Any, singles: Any, offset: Any, index: Any) -> Any:
    """The entries at `offset` plus each `index`, of an array counted as if it were flat."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(singles)(context, builder, values[0]).data
        data, found = builder.gep(data, [values[1]]), _VECTOR(None)
        whole = builder.fptosi(values[2], ir.VectorType(_INDEX, 8))
        for lane in map(_INDEX, range(8)):
            value = builder.load(builder.gep(data, [builder.extract_element(whole, lane)]))
            found = builder.insert_element(found, value, lane)
        return found

    return _EIGHT(singles, types.int64, _EIGHT), emit


@_intrinsic
def if_positive(_: Any, test: Any, then: Any, otherwise: Any) -> Any:
    """`then` where `test` is above 0, and `otherwise` elsewhere."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        test, *choices = _vectors(context, builder, signature.args, values)
        return builder.select(builder.fcmp_ordered(">", test, _VECTOR(None)), *choices)

    return _EIGHT(test, then, otherwise), emit


@_intrinsic
def spread(_: Any, number: Any) -> Any:
    """One number eight times."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return next(_vectors(context, builder, signature.args, values))

    return _EIGHT(number), emit


@_intrinsic
def total(_: Any, value: Any) -> Any:
    """The sum of the eight, in double precision."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        sums = builder.fpext(values[0], ir.VectorType(ir.DoubleType(), 8))
        for half in (4, 2, 1):
            turned = ir.VectorType(_INDEX, 8)([lane ^ half for lane in range(8)])
            sums = builder.fadd(sums, builder.shuffle_vector(sums, sums, turned))
        return builder.extract_element(sums, _INDEX(0))

    return types.float64(_EIGHT), emit
