"""The compiler settings of every kernel. All release the interpreter lock.

| Decorator | May allocate | Python may call it | Merged into callers |
|---|---|---|---|
| `kernel` | yes | yes | no |
| `inline` | yes | yes | yes |
| `entry`, `entry_inline` | no | yes | no, yes |
| `inner`, `inner_inline`, `vector` | no | never | no, yes, yes |
| `addressed` | no | never | no |

A kernel that allocates nothing counts no references. The counts are atomic, and with dozens of
arrays passed from call to call they would cost more than the work. A kernel that Python never calls
needs no wrapper, which for large tuples of arrays takes longer to compile than the kernel itself.
It is cached on disk only as a part of its callers.
"""

from collections.abc import Callable
from functools import cache
from types import FunctionType
from typing import Any, TypeVar, cast

import numpy as np
from llvmlite import binding as llvm
from numba import njit
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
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


class _Unfinished(JITCodeLibrary):
    """Code that is only ever linked into its callers, and optimised there.

    numba would optimise and assemble it alone, and again within each caller up the chain. Its
    engine gets no more than the variable through which numba ties a function to its module.
    """

    def _optimize_final_module(self) -> None:
        self._finalized = True
        self._get_module_for_linking()
        names = [v.name for v in self._final_module.global_variables if "NumbaEnv" in v.name]
        stub = "".join(f'@"{name}" = common global i8* null\n' for name in names)
        self._final_module = llvm.parse_assembly(
            f"{self._codegen._create_empty_module(self.name)}\n{stub}"
        )


class _LinkOnly(Compiler):
    def compile_extra(self, func: Any) -> Any:
        self.state.library = _Unfinished(self.state.targetctx.codegen(), func.__qualname__)
        return super().compile_extra(func)


def _compiled(function: Function, **options: Any) -> Function:
    compiled: Any = njit(**(_OPTIONS | options))(function)
    if compiled is not function:  # NUMBA_DISABLE_JIT leaves the function as it is.
        compiled._cache = KernelCache(compiled.py_func, _OPTIONS | options)
    return cast(Function, compiled)


def _linked(function: Function, **options: Any) -> Function:
    options |= {"_nrt": False, "no_cpython_wrapper": True, "pipeline_class": _LinkOnly}
    return cast(Function, njit(**(_OPTIONS | options))(function))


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


def addressed(function: Function) -> Function:
    """An `entry` that only other kernels may call, through its address."""
    return _compiled(function, _nrt=False, no_cpython_wrapper=True)


def inner(function: Function) -> Function:
    """An `entry` that only other kernels may call."""
    return _linked(function)


def inner_inline(function: Function) -> Function:
    """An `inner` kernel that is merged into its callers."""
    return _linked(function, forceinline=True)


def vector(function: Function) -> Function:
    """An `inner_inline` kernel whose arithmetic may be reordered. It must meet no infinity."""
    return _linked(function, forceinline=True, fastmath=True)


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
