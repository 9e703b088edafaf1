"""Compiler settings for kernels that allocate nothing, and so need not count references.

Such kernels take large tuples of arrays, and compiling the wrappers that unpack these from Python
takes longer than the kernels themselves. So each gets only the wrappers that it needs.
"""

from typing import Any, cast

from numba import njit

from wflo.models.jit import Function


def _compiled(function: Function, **changes: Any) -> Function:
    options: dict[str, Any] = {"cache": True, "nogil": True, "error_model": "numpy", "_nrt": False}
    options |= {"no_cfunc_wrapper": True, "fastmath": False, "forceinline": False}
    return cast(Function, njit(**(options | {"no_cpython_wrapper": False} | changes))(function))


def entry(function: Function) -> Function:
    """A kernel that Python may call."""
    return _compiled(function)


def inline(function: Function) -> Function:
    """An `entry` that is merged into the kernels that call it."""
    return _compiled(function, forceinline=True)


def inner(function: Function) -> Function:
    """A kernel that only other kernels may call."""
    return _compiled(function, no_cpython_wrapper=True)


def inner_inline(function: Function) -> Function:
    """An `inner` kernel that is merged into its callers."""
    return _compiled(function, no_cpython_wrapper=True, forceinline=True)


def vector(function: Function) -> Function:
    """An `inner_inline` kernel whose arithmetic may be reordered. It must meet no infinity."""
    return _compiled(function, no_cpython_wrapper=True, forceinline=True, fastmath=True)
