"""The compiler settings that every kernel shares."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"cache": True, "nogil": True, "error_model": "numpy"}


def kernel(function: Function) -> Function:
    """Compile on first use and cache on disk. Kernels release the interpreter lock."""
    return cast(Function, njit(**_OPTIONS)(function))


def inline(function: Function) -> Function:
    """A kernel that is merged into its callers, which spares counting references to its arrays."""
    return cast(Function, njit(**_OPTIONS, forceinline=True)(function))


def vector_kernel(function: Function) -> Function:
    """A kernel whose sums may be reordered to use vector instructions. It must meet no infinity."""
    return cast(Function, njit(**_OPTIONS, fastmath=True)(function))
