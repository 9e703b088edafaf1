"""The command line.

Each command is a module of this package with a click command called `command`. All of them are
imported for ``--help``, so none may import anything heavy at module level.
"""

import atexit
import gc
import os
import sys
from contextlib import suppress
from importlib import import_module
from pkgutil import iter_modules
from typing import Any

import click

import wflo
from wflo.cli.common import BAD_INPUT, BROKEN_PIPE, INTERRUPTED, say
from wflo.models.errors import InputError, unknown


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

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except InputError as error:
            say(f"Error: {error}")
            ctx.exit(BAD_INPUT)
        except KeyboardInterrupt:
            say("Interrupted.")
            ctx.exit(INTERRUPTED)
        except BrokenPipeError:
            # Python flushes standard output once more as it exits, and would complain again.
            with suppress(OSError):
                os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            ctx.exit(BROKEN_PIPE)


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
