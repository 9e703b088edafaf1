"""Compiler settings for kernels that allocate nothing.

Such kernels need not count references. The counts are atomic and shared between threads, and with
some thirty arrays passed from call to call they would cost more than the moves themselves.
"""

from typing import Any, cast

import numpy as np
from numba import njit

from wflo.models.jit import Function

_OPTIONS: dict[str, Any] = {
    "cache": True,
    "nogil": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "_nrt": False,
    "fastmath": {"contract", "reassoc", "nsz"},
}
_INNER: dict[str, Any] = {**_OPTIONS, "no_cpython_wrapper": True}


def constant(value: int) -> int:
    """A number to pass between kernels. For a plain one, numba compiles the callee once more."""
    return cast(int, np.int64(value))


def entry(function: Function) -> Function:
    """A kernel that Python may call."""
    return cast(Function, njit(**_OPTIONS)(function))


def inner(function: Function) -> Function:
    """A kernel for other kernels only. It compiles sooner, and Python must never call it."""
    return cast(Function, njit(**_INNER)(function))


def part(function: Function) -> Function:
    """A small `inner` kernel that is merged into its callers."""
    return cast(Function, njit(**_INNER, forceinline=True)(function))
