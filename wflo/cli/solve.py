"""``wflo solve``."""

import os
from contextlib import nullcontext
from typing import TYPE_CHECKING, Any

import click

from wflo.cli import common
from wflo.cli.outcome import finish, run_files
from wflo.cli.output import Output, output_options
from wflo.models.errors import unknown
from wflo.solvers.methods import METHODS, method_named

if TYPE_CHECKING:
    from wflo.models.layout import Layout
    from wflo.models.problem import Problem


@click.command("solve")
@click.argument("case")
@click.option(
    "--method", default="auto", metavar="M", help=f"{', '.join(METHODS)}.  [default: auto]"
)
@common.search_options()
@common.case_options()
@click.option(
    "--warm-start",
    metavar="LAYOUT",
    help="A layout file, or a heuristic to run first, such as eps.",
)
@click.option(
    "--keep-positions", is_flag=True, help="Add the warm start's positions to the candidates."
)
@click.option("--polish", is_flag=True, help="Also free the final layout from the candidates.")
@common.scheduler_option
@common.certificate_option
@output_options
def command(
    case: str,
    method: str,
    overrides: dict[str, Any],
    warm_start: str | None,
    output: Output,
    **options: Any,
) -> None:
    """Find a layout, with a bound on the best one.

    CASE is a file or the name of a built-in instance. The bound covers every layout on the land
    if turbines may stand anywhere, and otherwise on the case's candidates. Ctrl-C ends the run
    early, with the best layout so far.
    """
    method_named(method)
    problem = common.load_case(case, overrides)
    start = None if warm_start is None else _start(warm_start, problem)

    from wflo.solvers.precompile import compiling_ahead
    from wflo.solvers.runtime.options import Options
    from wflo.solvers.solve import solved

    extras = {name: options.pop(name) for name in ("keep_positions", "polish", "certificate")}
    limits = Options.given(**options)
    with output.replacing(run_files(problem, output.folder)):
        extras |= {"checkpoint": output.work, "progress": output.progress, "baseline": True}
        with compiling_ahead(problem) if method == "auto" and limits.threads > 1 else nullcontext():
            problem, result = solved(problem, method, limits, warm_start=start, **extras)
        finish(problem, result, output)


def _start(given: str, problem: "Problem") -> "Layout | str":
    """The heuristic of this name, or the layout in this file."""
    heuristics = [name for name, method in METHODS.items() if method.kind != "exact"]
    if given in heuristics:
        return given
    if given.replace("-", "").isalnum() and not os.path.exists(given):
        raise unknown("warm start (neither a file nor a heuristic)", given, heuristics)
    return common.read_layout(given, problem)
