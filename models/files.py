"""Writing files so that none is ever left half-written, and no input is replaced."""

import csv
import io
import os
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import TypeAlias

from wflo.models.errors import InputError

Writers: TypeAlias = Mapping[str, Callable[[Path], None]]
"""For each file's name, a function that writes it to a given path."""

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")

_inputs: ContextVar[set[tuple[int, int]] | None] = ContextVar("inputs", default=None)


def write_atomically(path: Path, content: str | bytes) -> None:
    """Replace `path` with the whole content, or leave it as it was and raise `InputError`."""
    refuse_input(path)
    partial = path.with_name(f".{path.name}.{uuid.uuid4().hex}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("xb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}") from None
    finally:
        with suppress(OSError):
            partial.unlink()


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write a table. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    write_atomically(path, "".join(map(_csv_line, (header, *rows))))


def _csv_line(row: Sequence[object]) -> str:
    # The writer quotes a line break only if it is part of its own terminator.
    text = io.StringIO()
    csv.writer(text, lineterminator="\r\n").writerow(
        f"'{cell}" if isinstance(cell, str) and cell.startswith(FORMULA_STARTS) else cell
        for cell in row
    )
    return text.getvalue().removesuffix("\r\n") + "\n"


@contextmanager
def guarding_inputs() -> Iterator[None]:
    """Within this block, no file that was passed to `note_input` can be replaced."""
    token = _inputs.set(set())
    try:
        yield
    finally:
        _inputs.reset(token)


def note_input(path: str | Path) -> None:
    """Record that a file of the user's was read."""
    if (inputs := _inputs.get()) is not None and (identity := _identity(path)):
        inputs.add(identity)


def refuse_input(path: Path) -> None:
    """Raise `InputError` if writing here would replace an input, under whatever name."""
    if (inputs := _inputs.get()) and _identity(path) in inputs:
        raise InputError(f"{path}: is an input, and would be replaced; write elsewhere")


def _identity(path: str | Path) -> tuple[int, int] | None:
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return None
    return status.st_dev, status.st_ino
