"""The lock on a folder, and the place of work that is to replace the folder's earlier output."""

import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from wflo.models.errors import InputError

PROBLEM_FILE, STATE_FILE = "problem.json", "checkpoint.npz"

_UNFINISHED = "wflo-unfinished-"
_lent: ContextVar[Path | None] = ContextVar("lent", default=None)


@contextmanager
def claimed(folder: Path, lend: bool = False) -> Iterator[None]:
    """Keep other runs out of a folder, where the system has locks. One dies with its process.

    With `lend`, the calls made inside the block may claim the folder too.
    """
    if sys.platform == "win32" or _lent.get() == folder or not os.access(folder, os.R_OK):
        yield
        return
    import fcntl

    handle, token = os.open(folder, os.O_RDONLY), _lent.set(folder if lend else _lent.get())
    try:
        try:
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"{folder}: another run is still writing here") from None
        except OSError:
            pass  # Some network file systems lock no folders.
        yield
    finally:
        _lent.reset(token)
        os.close(handle)


def matching(folder: Path, pattern: str) -> list[str]:
    """The names in a folder that a regular expression matches."""
    try:
        return sorted(name for name in os.listdir(folder) if re.fullmatch(pattern, name))
    except (OSError, ValueError):
        return []


def unfinished(folder: Path) -> list[Path]:
    """The subfolders of work that has not replaced the earlier output yet, oldest first."""
    return [folder / name for name in sorted(matching(folder, rf"{_UNFINISHED}\d+"), key=_number)]


def next_unfinished(folder: Path) -> Path:
    """The subfolder for new work."""
    last = max((_number(path.name) for path in unfinished(folder)), default=0)
    return folder / f"{_UNFINISHED}{last + 1}"


def latest_run(folder: Path) -> Path:
    """Where the folder's newest checkpoint is."""
    return [folder, *(path for path in unfinished(folder) if (path / STATE_FILE).exists())][-1]


def _number(name: str) -> int:
    return int(name.removeprefix(_UNFINISHED))
