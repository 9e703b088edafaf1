"""What the commands share: options, loading a case, and printing."""

import json
import math
import os
import tempfile
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import reduce, wraps
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from wflo.cli.notes import notes_option, say, say_notes
from wflo.models.errors import InputError
from wflo.models.files import refuse_input

if TYPE_CHECKING:
    from wflo.models.layout import Layout
    from wflo.models.problem import Problem

__all__ = ["say", "say_notes"]

NO_LAYOUT, BAD_INPUT, INTERRUPTED, BROKEN_PIPE = 1, 2, 130, 141

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]

_SEARCH = {
    "time_limit": click.option(
        "--time-limit",
        type=float,
        default=60.0,
        metavar="S",
        help="Seconds, with set-up but without the one-off compilation.  [default: 60]",
    ),
    "gap": click.option(
        "--gap", type=float, default=0.0, metavar="G", help="Stop at this gap; 0.01 is 1 %."
    ),
    "threads": click.option("--threads", type=int, metavar="N", help="[default: all cores]"),
    "seed": click.option("--seed", type=int, default=0, metavar="N", help="[default: 0]"),
    "max_evaluations": click.option(
        "--max-evaluations",
        type=int,
        metavar="N",
        help="Stop a heuristic after N evaluations, which makes it repeatable.",
    ),
}
scheduler_option = click.option(
    "--scheduler", metavar="ADDRESS", help="Share the tree search with a Dask cluster."
)
overwrite_option = click.option("--overwrite", is_flag=True, help="Replace earlier output.")
json_option = click.option(
    "--json", "as_json", is_flag=True, help="Print the result as JSON, alone on standard output."
)
quiet_option = click.option("--quiet", "-q", is_flag=True, help="Show no progress.")

tolerance_option = click.option(
    "--tolerance",
    type=float,
    default=0.0,
    metavar="M",
    help="Metres by which a turbine may miss the land or the spacing.  [default: 0]",
)
certificate_option = click.option(
    "--certificate", is_flag=True, help="Record the proof of the bound, for 'wflo verify'."
)


class _Listing(click.Option):
    """An option whose help lists the names in a table, which is imported only to show them."""

    def get_help_record(self, ctx: click.Context) -> tuple[str, str] | None:
        module, table = _TABLES[self.name or ""]
        self.help = ", ".join(getattr(import_module(f"wflo.models.{module}"), table)) + "."
        return super().get_help_record(ctx)


_TABLES = {
    "objective": ("economics.objective", "GOALS"),
    "wake_model": ("wakes", "MODELS"),
    "superposition": ("wakes.superposition", "SUMS"),
}
_OVERRIDES: dict[str, tuple[str, type | click.ParamType, str, str]] = {
    "anywhere": ("--anywhere/--no-anywhere", bool, "", "Anywhere on the land, or on a grid only."),
    "count": ("--count", int, "N", "Number of new turbines."),
    "objective": ("--objective", str, "O", ""),
    "min_spacing_m": ("--min-spacing", float, "M", "Least distance between turbines, in metres."),
    "grid_step_m": ("--grid-step", float, "M", "Distance between candidates, in metres."),
    "wake_model": ("--wake-model", str, "NAME", ""),
    "wake_k": ("--wake-k", float, "K", "Wake decay constant."),
    "superposition": ("--superposition", str, "SUM", ""),
    "thrust": ("--thrust", click.Choice(["free", "local"]), "", "At the free or the waked speed."),
    "turbulence_intensity": ("--turbulence", float, "TI", "Ambient intensity; 0.07 is 7 %."),
    "direction_step_deg": ("--direction-step", float, "DEG", "Split sectors into such steps."),
}


def search_options(*, without: Iterable[str] = ()) -> Decorator:
    """The flags that limit a search, but for those named."""
    options = [option for name, option in _SEARCH.items() if name not in without]
    return lambda command: reduce(lambda inner, option: option(inner), reversed(options), command)


def case_options(*, without: Iterable[str] = ()) -> Decorator:
    """The flags that override a case, but for those named. They arrive as one dict, `overrides`."""
    names = [name for name in _OVERRIDES if name not in without]

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        @wraps(function)
        def gathered(**given: Any) -> Any:
            values = {name: given.pop(name) for name in names}
            return function(**given, overrides={k: v for k, v in values.items() if v is not None})

        command: Callable[..., Any] = notes_option(gathered)
        for name in reversed(names):
            flag, kind, metavar, text = _OVERRIDES[name]
            shown: dict[str, Any] = {"metavar": metavar or None, "help": text, "default": None}
            cls = _Listing if name in _TABLES else click.Option
            command = click.option(flag, name, type=kind, cls=cls, **shown)(command)
        return command

    return decorate


def load_case(case: str, overrides: dict[str, Any] | None = None) -> "Problem":
    """Load a case, and print the assumptions that were made in reading it."""
    from wflo.instances.loading import load

    problem = load(case, **(overrides or {}))
    say_notes(problem.notes, problem.warnings)
    return problem


def read_layout(path: str | Path, problem: "Problem") -> "Layout":
    """Load a layout, and print the assumptions that were made in reading it."""
    from wflo.instances.loading import load_layout
    from wflo.instances.notes import Caution

    notes: list[str] = []
    layout = load_layout(path, problem, notes=notes)
    warnings = [note for note in notes if isinstance(note, Caution)]
    say_notes(notes, warnings)
    return layout


def json_text(data: Any) -> str:
    """Strict JSON, in which a number that is not finite becomes null."""
    return json.dumps(_plain(data), indent=2, allow_nan=False) + "\n"


def print_json(data: Any) -> None:
    """Print strict JSON to standard output."""
    click.echo(json_text(data), nl=False)


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def check_output(folder: Path, names: Iterable[str], overwrite: bool) -> None:
    """Refuse a folder that cannot be written, or holds one of these files. Nothing is changed.

    Call it after loading, when it is known which files are inputs.
    """
    try:
        taken = [name for name in names if os.path.lexists(folder / name)]
        for name in taken:
            refuse_input(folder / name)
            if (folder / name).is_dir():
                raise InputError(f"{folder / name}: cannot be written: it is a folder")
        if taken and not overwrite:
            raise InputError(
                f"{folder / taken[0]} exists already; write elsewhere, or add --overwrite"
            )
        nearest = next(p for p in (folder, *folder.absolute().parents) if os.path.lexists(p))
        if not nearest.is_dir():
            raise InputError(f"{folder}: cannot be written: {nearest} is not a folder")
        with suppress(FileNotFoundError):
            folder.stat()  # Raises for a name that the file system cannot hold.
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {error.strerror or error}") from None
