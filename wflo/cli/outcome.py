"""The files of a run, and how `solve` and `resume` end."""

from functools import partial
from typing import TYPE_CHECKING

import click

from wflo.cli import common
from wflo.cli.output import Output
from wflo.solvers.runtime.checkpoint.folder import PROBLEM_FILE, STATE_FILE

if TYPE_CHECKING:
    from wflo.models.problem import Problem
    from wflo.solvers.runtime.result import Result

RESULT, REPORT = "result.json", "report.html"
RESULT_FILES = (RESULT, "layout.csv", "polished.csv", "layout.geojson", "layout.png", REPORT)
RUN_FILES = (*RESULT_FILES, PROBLEM_FILE, STATE_FILE)


def finish(problem: "Problem", result: "Result", output: Output) -> None:
    """Print and write a result, and exit with its status."""
    from wflo.report.folder import writers
    from wflo.report.summary import result_text

    output.deliver(result.to_dict(), result_text(result), RESULT, partial(writers, problem, result))
    if result.power_kw is None:
        raise click.exceptions.Exit(common.NO_LAYOUT)
