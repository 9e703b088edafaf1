"""The command line.

Each command is a module of this package with a click command called `command`. All of them are
imported for ``--help``, so none may import anything heavy at module level.
"""

import atexit
import errno
import gc
import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from pkgutil import iter_modules
from typing import Any

import click
from click.exceptions import Exit

import wflo
from wflo.cli.common import BAD_INPUT, BROKEN_PIPE, INTERRUPTED
from wflo.cli.notes import say, warnings_last
from wflo.models.errors import InputError, unknown
from wflo.models.files import guarding_inputs

_UNWRITABLE = (errno.ENOSPC, errno.EFBIG, errno.EDQUOT, errno.EIO, errno.EBADF)


class _Commands(click.Group):
    """Finds the commands, and turns expected failures into a message and an exit status."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return [name for name in _modules() if self.get_command(ctx, name)]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _modules():
            return None
        return getattr(import_module(f"{__name__}.{cmd_name}"), "command", None)

    def resolve_command(self, ctx: click.Context, args: list[str]) -> tuple[Any, Any, list[str]]:
        name = args[0]
        if not (name.startswith("-") or ctx.resilient_parsing or self.get_command(ctx, name)):
            raise unknown("command", name, self.list_commands(ctx))
        return super().resolve_command(ctx, args)

    def make_context(self, *given: Any, **named: Any) -> click.Context:
        with _failures():
            return super().make_context(*given, **named)

    def invoke(self, ctx: click.Context) -> Any:
        with _failures(), guarding_inputs(), warnings_last():
            return super().invoke(ctx)


@contextmanager
def _failures() -> Iterator[None]:
    """Turn what can go wrong outside the program into one line and an exit status."""
    try:
        yield
    except KeyboardInterrupt:
        say("Interrupted.")
        raise Exit(INTERRUPTED) from None
    except BrokenPipeError:
        _abandon_output()
        raise Exit(BROKEN_PIPE) from None
    except (InputError, MemoryError, OSError) as error:
        say(f"Error: {_cause(error)}")
        raise Exit(BAD_INPUT) from None


def _cause(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return f"out of memory ({error or 'no more is to be had'}); make the case smaller"
    if not isinstance(error, OSError):
        return str(error)
    # Files are written through `write_atomically`, which names them.
    if error.filename is None and error.errno in _UNWRITABLE:
        _abandon_output()
        return f"standard output cannot be written: {error.strerror}"
    return ": ".join(str(part) for part in (error.filename, error.strerror or error) if part)


def _abandon_output() -> None:
    """Python flushes standard output once more as it exits, and would complain again."""
    with suppress(OSError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _modules() -> list[str]:
    return sorted(module.name for module in iter_modules(__path__))


@click.group(
    "wflo",
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="Exit status: 0 with a layout, 1 without one, 2 for bad input.",
)
@click.version_option(wflo.__version__, prog_name="wflo", message="%(prog)s %(version)s")
def main() -> None:
    """Find a wind farm layout, and prove how far from the best it can be.

    CASE is a file or the name of a built-in instance. Try: wflo solve n80-11x11
    """
    # Importing Numba makes objects by the hundred thousand. Searching them for cycles again and
    # again, and once more at exit, would take a third of a short run.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # A name that the terminal cannot spell.
