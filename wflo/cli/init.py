"""``wflo init``."""

import os
import shlex
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from wflo.cli import common
from wflo.models.errors import InputError

_FILE = click.Path(path_type=Path)


def _part(name: str, text: str) -> Callable[..., Any]:
    return click.option(f"--{name}", type=_FILE, multiple=True, metavar="FILE", help=text)


@click.command("init")
@click.argument("files", nargs=-1, type=_FILE)
@_part("boundary", "Land on which turbines may stand.")
@_part("exclusions", "Land on which they may not.")
@_part("parcels", "Land with its owners.")
@_part("points", "Candidate positions.")
@click.option("--count", type=click.IntRange(1), metavar="N", help="Number of new turbines.")
@click.option(
    "--sound-power",
    type=click.FloatRange(0, 140, min_open=True),
    metavar="DB",
    help="Of every turbine type in dB(A), for noise limits.",
)
@click.option("--out", type=_FILE, default="case.yaml", metavar="FILE", help="[default: case.yaml]")
@common.overwrite_option
def command(
    files: tuple[Path, ...],
    count: int | None,
    sound_power: float | None,
    out: Path,
    overwrite: bool,
    **named: Any,
) -> None:
    """Write a commented case file from your files.

    FILES are turbines, a wind climate or map, a site, noise receptors and depths, in any order. A
    part with no file gets example values, so that with no files at all the result is a small
    starter case.
    """
    from wflo.instances.readers.parts import sorted_files
    from wflo.instances.writers.case import case_text, example_parts
    from wflo.models.files import write_atomically

    if out.suffix.lower() not in (".yaml", ".yml"):
        raise InputError(f"{out}: the name of a case file ends in .yaml")
    common.check_output(out.parent, [out.name], overwrite)
    parts = sorted_files(list(files), named)
    for part, sources in parts.items():
        for source in sources:
            if not os.path.isfile(path := source.path):
                raise InputError(f"{path}: no such file")
            if path.resolve() == out.resolve():
                raise InputError(f"{out} is one of the files given; write elsewhere")
            if part not in ("plant", "farm"):
                common.say(f"{part}: {source}")
    write_atomically(out, case_text(parts, out, count, sound_power))
    stand_ins = [
        f"{part}: no file is given, so example values stand in" for part in example_parts(parts)
    ]
    common.say_notes(stand_ins, stand_ins)
    try:
        common.load_case(str(out))
    except InputError as error:
        raise InputError(f"{out} is written, but does not load yet: {error}") from None
    click.echo(f"Wrote {out}. Check it, then run: wflo solve {shlex.quote(str(out))} --out results")
