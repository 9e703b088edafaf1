"""``wflo resume``."""

from pathlib import Path
from typing import Any

import click

from wflo.cli import common
from wflo.cli.outcome import RUN_FILES, finish


@click.command("resume")
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
@click.option("--time-limit", type=float, metavar="S", help="More seconds.  [default: as before]")
@click.option(
    "--gap", type=float, metavar="G", help="Stop at this relative gap.  [default: as before]"
)
@click.option("--threads", type=int, metavar="N", help="[default: as before]")
@common.scheduler_option
@common.json_option
@common.quiet_option
def command(folder: Path, as_json: bool, quiet: bool, **options: Any) -> None:
    """Go on with a run that was stopped or killed.

    DIR is the --out folder of wflo solve. It holds the whole problem, so the case's own files are
    not needed. Its results are replaced by those of the longer run.
    """
    from wflo.solvers.runtime.checkpoint.format import load_problem
    from wflo.solvers.runtime.checkpoint.resume import resume

    problem = load_problem(folder)
    common.check_output(folder, RUN_FILES, overwrite=True)
    common.say_notes(problem.notes)
    with common.ProgressPrinter(quiet) as progress:
        result = resume(folder, progress=progress, **options)
    finish(problem, result, folder, as_json)
