"""Messages on standard error: routine notes folded into a line or two, and warnings last."""

import shutil
import sys
import textwrap
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any

import click

from wflo.report.text import printable


@dataclass
class _Said:
    """What one command has told so far, and whether it lists its notes one by one."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    listed: bool = False


def _said() -> _Said:
    said: _Said = click.get_current_context().meta.setdefault("wflo.said", _Said())
    return said


notes_option = click.option(
    "--notes",
    is_flag=True,
    expose_value=False,
    callback=lambda _, __, value: setattr(_said(), "listed", value),
    help="List every routine note on a line of its own.",
)


def say(message: str) -> None:
    """Print to standard error. A closed one must not end a run."""
    with suppress(OSError):
        click.echo(printable(message, lines=True), file=sys.stderr)


def say_notes(notes: Iterable[str], warnings: Iterable[str] = ()) -> None:
    """Print the routine notes that are new, and hold the warnings back for the end."""
    said = _said()
    said.warnings = list(dict.fromkeys([*said.warnings, *warnings]))
    new = [note for note in dict.fromkeys(notes) if note not in {*said.notes, *said.warnings}]
    said.notes += new
    if said.listed or len(new) < 2:
        for note in new:
            say(f"Note: {note}")
        return
    line = f"Notes: {' | '.join(new)}"
    if sys.stderr and sys.stderr.isatty():
        width, rest = max(shutil.get_terminal_size().columns, 60), " ... (--notes lists them)"
        line = textwrap.fill(line, width - 1, max_lines=2, placeholder=rest)
    say(line)


def said_so_far() -> dict[str, Any]:
    """The `notes` and `warnings` of all that the command has read, as fields of a `Problem`."""
    return {"notes": tuple(_said().notes), "warnings": tuple(_said().warnings)}


@contextmanager
def warnings_last() -> Iterator[None]:
    """Print the warnings when the block ends, however it ends."""
    said = _said()
    try:
        yield
    finally:
        # Only a command that ran kernels has loaded their cache.
        cache = sys.modules.get("wflo.models.kernel_cache")
        if cache and (note := cache.cache_note()):
            say(f"Note: {note}")
        for warning in said.warnings:
            say(f"Warning: {warning}")
