"""The compiler settings of every kernel. All are cached on disk and release the interpreter lock.

| Decorator | May allocate | Python may call it | Merged into callers |
|---|---|---|---|
| `kernel` | yes | yes | no |
| `inline` | yes | yes | yes |
| `entry`, `entry_inline` | no | yes | no, yes |
| `inner`, `inner_inline`, `vector` | no | never | no, yes, yes |

A kernel that allocates nothing counts no references. The counts are atomic, and with dozens of
arrays passed from call to call they would cost more than the work. A kernel that Python never calls
needs no wrapper, which for large tuples of arrays takes longer to compile than the kernel itself.
"""

from collections.abc import Callable
from functools import cache
from types import FunctionType
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit
from numba.extending import register_jitable

from wflo.models.kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

# The last three are stated because numba would otherwise take them from a kernel's first caller.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "fastmath": False,
    "forceinline": False,
    "_nrt": True,
}


def _compiled(function: Function, **options: Any) -> Function:
    compiled: Any = njit(**(_OPTIONS | options))(function)
    if compiled is not function:  # NUMBA_DISABLE_JIT leaves the function as it is.
        compiled._cache = KernelCache(compiled.py_func, _OPTIONS | options)
    return cast(Function, compiled)


def kernel(function: Function) -> Function:
    """A kernel with no restrictions."""
    return _compiled(function)


def inline(function: Function) -> Function:
    """A `kernel` that is merged into the kernels that call it."""
    return _compiled(function, forceinline=True)


def entry(function: Function) -> Function:
    """A kernel that allocates nothing and returns no array."""
    return _compiled(function, _nrt=False)


def entry_inline(function: Function) -> Function:
    """An `entry` that is merged into the kernels that call it."""
    return _compiled(function, _nrt=False, forceinline=True)


def inner(function: Function) -> Function:
    """An `entry` that only other kernels may call."""
    return _compiled(function, _nrt=False, no_cpython_wrapper=True)


def inner_inline(function: Function) -> Function:
    """An `inner` kernel that is merged into its callers."""
    return _compiled(function, _nrt=False, no_cpython_wrapper=True, forceinline=True)


def vector(function: Function) -> Function:
    """An `inner_inline` kernel whose arithmetic may be reordered. It must meet no infinity."""
    return _compiled(function, _nrt=False, no_cpython_wrapper=True, forceinline=True, fastmath=True)


def constant(value: int) -> int:
    """A number to pass between kernels. For a plain one, numba compiles the callee once more."""
    return cast(int, np.int64(value))


@cache
def callable_from_kernels(function: FunctionType) -> None:
    """Let kernels call the plain functions that this one calls, so its module needs no numba."""
    for name in function.__code__.co_names:
        helper = function.__globals__.get(name)
        if isinstance(helper, FunctionType) and helper is not function:
            _register(helper)


@cache
def _register(helper: FunctionType) -> None:
    options = {"error_model": "numpy", "_nrt": False, "forceinline": True}
    register_jitable(no_cfunc_wrapper=True, no_cpython_wrapper=True, **options)(helper)
    callable_from_kernels(helper)
