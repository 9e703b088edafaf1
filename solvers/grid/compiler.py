"""Compiler settings for kernels that allocate nothing.

Such kernels need not count references. The counts are atomic and shared between threads, and with
some thirty arrays passed from call to call they would cost more than the moves themselves.
"""

from typing import Any, cast

from numba import njit

from wflo.models.jit import Function

_OPTIONS: dict[str, Any] = {
    "cache": True,
    "nogil": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "_nrt": False,
}


def entry(function: Function) -> Function:
    """A kernel that Python may call."""
    return cast(Function, njit(**_OPTIONS)(function))


def part(function: Function) -> Function:
    """A small kernel that is merged into the kernels that call it."""
    return cast(Function, njit(**_OPTIONS, forceinline=True)(function))
