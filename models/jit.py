"""The compiler settings that every kernel shares."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])

# The last three are stated because numba would otherwise take them from a kernel's first caller.
_OPTIONS: dict[str, Any] = {
    "cache": True,
    "nogil": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "fastmath": False,
    "forceinline": False,
    "_nrt": True,
}


def _compiled(function: Function, **options: Any) -> Function:
    return cast(Function, njit(**(_OPTIONS | options))(function))


def kernel(function: Function) -> Function:
    """Compile on first use and cache on disk. Kernels release the interpreter lock."""
    return _compiled(function)


def inline(function: Function) -> Function:
    """A kernel that is merged into its callers, which spares counting references to its arrays."""
    return _compiled(function, forceinline=True)


def lean(function: Function) -> Function:
    """A kernel that allocates nothing and returns no array, and so counts no references."""
    return _compiled(function, _nrt=False)


def lean_inline(function: Function) -> Function:
    """A `lean` kernel that is merged into its callers."""
    return _compiled(function, _nrt=False, forceinline=True)


def inner(function: Function) -> Function:
    """A `lean_inline` kernel that only kernels may call, and so compiles in half the time."""
    return _compiled(function, _nrt=False, forceinline=True, no_cpython_wrapper=True)


def vector_kernel(function: Function) -> Function:
    """A kernel whose sums may be reordered to use vector instructions. It must meet no infinity."""
    return _compiled(function, fastmath=True)
