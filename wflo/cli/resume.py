"""``wflo resume``."""

from pathlib import Path
from typing import Any

import click

from wflo.cli import common
from wflo.cli.outcome import finish, run_files
from wflo.cli.output import Output
from wflo.solvers.runtime.checkpoint.folder import latest_run


@click.command("resume")
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
@click.option("--time-limit", type=float, metavar="S", help="More seconds.  [default: as before]")
@click.option(
    "--gap", type=float, metavar="G", help="Stop at this relative gap.  [default: as before]"
)
@click.option("--threads", type=int, metavar="N", help="[default: as before]")
@common.scheduler_option
@common.certificate_option
@common.json_option
@common.quiet_option
def command(folder: Path, as_json: bool, quiet: bool, **options: Any) -> None:
    """Go on with a run that was stopped or killed.

    DIR is the --out folder of wflo solve. It holds the whole problem, so the case's own files are
    not needed. Its results are replaced by those of the longer run.
    """
    from wflo.solvers.runtime.checkpoint.format import load_problem
    from wflo.solvers.runtime.checkpoint.resume import resume

    output, work = Output(folder, True, as_json, quiet), latest_run(folder)
    problem = load_problem(work)
    common.say_notes(problem.notes, problem.warnings)
    aside = None if work == folder else work
    with output.replacing(run_files(problem, folder, state=bool(aside)), aside):
        result = resume(folder, progress=output.progress, baseline=True, **options)
        # A warm start may have added its positions to the problem meanwhile.
        finish(load_problem(work), result, output)
