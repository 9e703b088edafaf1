"""Wake models for kernels, which reach one through its address and so are compiled once for all."""

from collections.abc import Callable
from functools import cache
from types import FunctionType
from typing import Any, NamedTuple

import numba
from numba import types
from numba.extending import intrinsic

from wflo.models.checks import TOLERANCE_M
from wflo.models.jit import addressed, callable_from_kernels, entry_inline
from wflo.models.wakes import superposition
from wflo.models.wakes.model import Pair
from wflo.models.wakes.wake import Wake

weight_of = entry_inline(superposition.weight_of)
deficit_of = entry_inline(superposition.deficit_of)

_REAL = types.float64
_PAIR = numba.typeof(Pair(0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, (0.0, 0.0)))
_LEAST, _REACH = _REAL(_REAL, _REAL, _REAL, _PAIR), types.UniTuple(_REAL, 2)(_PAIR)


class WakeKernel(NamedTuple):
    """A `Wake` in the form that kernels take. It holds addresses, so it stays in its process."""

    least: int
    reach: int
    k: float
    k_height_exponent: float
    turbulence: float
    settings: tuple[float, float]
    squares: bool


def kernel_of(wake: Wake, turbulence: float | None) -> WakeKernel:
    """Compile a wake model, or fetch it from the cache."""
    model = wake.formula
    addresses = _compiled(model.least, _LEAST)[1], _compiled(model.reach, _REACH)[1]
    numbers = wake.k, wake.k_height_exponent, float(turbulence or 0)
    return WakeKernel(*addresses, *numbers, model.settings(wake), wake.squares)


@cache
def _compiled(function: FunctionType, signature: Any) -> tuple[Any, int]:
    """The kernel, which must be kept alive, and its address."""
    callable_from_kernels(function)
    kernel: Any = addressed(function)
    kernel.compile(signature)
    code = kernel.overloads[signature.args]
    return kernel, code.library.get_pointer_to_function(code.fndesc.mangled_name)


def _caller(signature: Any) -> Callable[..., Any]:
    """The code that calls the kernel of this signature at an address."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        kind = context.call_conv.get_function_type(signature.return_type, signature.args)
        function = builder.inttoptr(values[0], kind.as_pointer())
        given = signature.return_type, signature.args, values[1:]
        return context.call_conv.call_function(builder, function, *given)[1]

    return emit


_intrinsic: Callable[[Any], Any] = intrinsic  # Its callers leave out the first argument.


@_intrinsic
def _call_least(_: Any, address: Any, x: Any, x_far: Any, y: Any, pair: Any) -> Any:
    return _LEAST.return_type(types.int64, *_LEAST.args), _caller(_LEAST)


@_intrinsic
def _call_reach(_: Any, address: Any, pair: Any) -> Any:
    return _REACH.return_type(types.int64, *_REACH.args), _caller(_REACH)


@entry_inline
def least(wake: WakeKernel, x: float, x_far: float, y: float, pair: Pair) -> float:
    """`WakeModel.least`, or 0 if the target may not be behind the source at all."""
    return _call_least(wake.least, x, x_far, y, pair) if x > TOLERANCE_M else 0.0


@entry_inline
def reach(wake: WakeKernel, pair: Pair) -> tuple[float, float]:
    """See `WakeModel.reach`."""
    return _call_reach(wake.reach, pair)
