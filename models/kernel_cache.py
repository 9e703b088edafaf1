"""Compiled kernels on disk, each under a digest of everything that went into it.

numba's own cache watches a kernel's file alone. After a wake formula is edited, its callers would
keep the old physics, and a bound would cover the wrong model. Here the digest takes in the code of
every kernel that is reached, the constants that they read and the fields of their tuples.
"""

import hashlib
import os
import pickle
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core import caching, compiler, event, serialize, types
from numba.core.dispatcher import Dispatcher
from numba.misc.appdirs import AppDirs

from wflo.models.errors import InputError
from wflo.models.files import write_atomically

_PATIENCE_S = 60.0
_unsaved: list[str] = []


def cache_note() -> str | None:
    """What to tell the user if a kernel could not be stored."""
    if not _unsaved:
        return None
    return (
        f"compiled kernels cannot be stored ({_unsaved[0]}), so every run compiles them again; "
        "set NUMBA_CACHE_DIR to a folder that can be written"
    )


@cache
def folders() -> list[Path]:
    """Where kernels are looked for. They are stored in the first that can be written."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen, "wflo")]
    home = AppDirs(appname="wflo", appauthor=False).user_cache_dir
    return [Path(__file__).with_name("__pycache__") / "kernels", Path(home)]


class KernelCache(caching.NullCache):
    """One kernel's entries. A missing, damaged or unwritable file costs only time."""

    def __init__(self, function: FunctionType, options: dict[str, Any]) -> None:
        self._function, self._options = function, options

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """The compiled kernel for these types, or None."""
        target_context.refresh()
        name = self._file_name(sig, target_context.codegen())
        content = _read(name) or _read_when_compiled(name)
        return content and compiler.CompileResult._rebuild(target_context, *pickle.loads(content))

    def save_overload(self, sig: Any, cres: Any) -> None:
        """Store a compiled kernel, unless it holds addresses of this process."""
        name = self._file_name(sig, cres.codegen)
        if not cres.library.has_dynamic_globals:
            _write(name, serialize.dumps(cres._reduce()))
        _claim(name, release=True)

    def _file_name(self, sig: Any, codegen: Any) -> str:
        given = sig if isinstance(sig, tuple) else (*sig.args, sig.return_type)
        machine = sys.version, numba.__version__, np.__version__, codegen.magic_tuple()
        parts = machine, self._options, _fingerprint(self._function), [*map(_type_text, given)]
        return f"{self._function.__name__}-{_digest(parts)[:32]}.kernel"


def _read(name: str) -> bytes | None:
    for folder in folders():
        with suppress(OSError):
            content = (folder / name).read_bytes()
            if hashlib.sha256(content[32:]).digest() == content[:32]:
                return content[32:]
    return None


def _read_when_compiled(name: str) -> bytes | None:
    """Wait a while for a process that is compiling this kernel, which counts as compiling."""
    with event.trigger_event("numba:compile"):
        end = time.monotonic() + _PATIENCE_S
        while not _claim(name) and time.monotonic() < end:
            time.sleep(0.02)
    if content := _read(name):
        _claim(name, release=True)
    return content


def _write(name: str, content: bytes) -> None:
    for folder in folders():
        try:
            return write_atomically(folder / name, hashlib.sha256(content).digest() + content)
        except InputError as error:
            cause = f"{folder}: {str(error).rpartition(': ')[2]}"
    _unsaved.append(cause)


def _claim(name: str, release: bool = False) -> bool:
    """Lock one byte of a shared file for a kernel. False only if another process holds it."""
    try:
        import fcntl

        action = fcntl.LOCK_UN if release else fcntl.LOCK_EX | fcntl.LOCK_NB
        fcntl.lockf(_claims(), action, 1, int(_digest(name)[:7], 16))
    except (ImportError, OSError) as error:
        return not isinstance(error, BlockingIOError)
    return True


@cache
def _claims() -> int:
    folders()[0].mkdir(parents=True, exist_ok=True)
    return os.open(folders()[0] / "claims", os.O_CREAT | os.O_WRONLY, 0o666)


def _digest(parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def _type_text(kind: Any) -> str:
    parts: Any = kind
    if isinstance(kind, types.BaseTuple):
        return f"{_fingerprint(getattr(kind, 'instance_class', None))}{[*map(_type_text, parts)]}"
    return str(kind)


def _fingerprint(value: Any) -> str:
    """Text that changes whenever what a kernel makes of this global value could."""
    if isinstance(value, Dispatcher):
        return _function_digest(value.py_func) + repr(sorted(value.targetoptions.items()))
    if isinstance(value, FunctionType) and not _is_library(value.__module__):
        return _function_digest(value)
    if isinstance(value, numba.core.extending._Intrinsic):
        return _module_digest(value._defn.__module__)
    if isinstance(value, np.ndarray):
        return _digest((value.dtype, value.shape, value.tobytes()))
    if isinstance(value, tuple):
        return f"{_fingerprint(type(value))}{[*map(_fingerprint, value)]}"
    if isinstance(value, type):
        fields = getattr(value, "_fields", ()), getattr(value, "_field_defaults", {})
        return f"{value.__module__}.{value.__qualname__}{fields}"
    if isinstance(value, int | float | str | np.generic | None):
        return repr(value)
    return getattr(value, "__name__", type(value).__name__)


def _is_library(module: str) -> bool:
    return module.partition(".")[0] in ("numba", "numpy", *sys.stdlib_module_names)


@cache
def _module_digest(name: str) -> str:
    return _digest(Path(sys.modules[name].__file__ or "").read_bytes())


@cache
def _function_digest(function: FunctionType) -> str:
    codes = list(_nested(function.__code__))
    names = sorted({name for code in codes for name in code.co_names} - {function.__name__})
    spaces = [function.__globals__]
    for name in names:
        module = function.__globals__.get(name)
        if isinstance(module, ModuleType) and not _is_library(module.__name__):
            spaces.append(vars(module))
    used = [space[name] for space in spaces for name in names if name in space]
    used += [cell.cell_contents for cell in function.__closure__ or ()]
    text = [
        (code.co_code, code.co_names, [c for c in code.co_consts if not isinstance(c, CodeType)])
        for code in codes
    ]
    place = function.__module__, function.__qualname__, function.__defaults__
    return _digest((place, text, [*map(_fingerprint, used)]))


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)
