"""``wflo solve``."""

import os
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from wflo.cli import common
from wflo.cli.outcome import RUN_FILES, finish
from wflo.cli.output import Output, output_options
from wflo.models.errors import InputError, unknown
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

    CASE is a file or the name of a built-in instance. The bound covers every layout on the case's
    candidates. Ctrl-C ends the run early, with the best layout so far.
    """
    method_named(method)
    problem = common.load_case(case, overrides)
    start = None if warm_start is None else _start(warm_start, problem)

    from wflo.solvers.precompile import compiling_ahead
    from wflo.solvers.runtime.options import all_threads
    from wflo.solvers.solve import solve

    with output.replacing(RUN_FILES):
        options |= {"checkpoint": output.work, "progress": output.progress}
        ahead = method == "auto" and (options["threads"] or all_threads()) > 1
        with compiling_ahead(problem) if ahead else nullcontext():
            result = solve(problem, method, warm_start=start, **options)
        if output.work and options["keep_positions"]:
            problem = _as_solved(problem, output.work)
        finish(problem, result, output)


def _as_solved(problem: "Problem", out: Path) -> "Problem":
    """The problem with the candidates that the warm start added, unless storing it failed."""
    from wflo.solvers.runtime.checkpoint.format import load_problem

    try:
        return load_problem(out)
    except InputError:
        return problem


def _start(given: str, problem: "Problem") -> "Layout | str":
    """The heuristic of this name, or the layout in this file."""
    heuristics = [name for name, method in METHODS.items() if method.kind != "exact"]
    if given in heuristics:
        return given
    if given.replace("-", "").isalnum() and not os.path.exists(given):
        raise unknown("warm start (neither a file nor a heuristic)", given, heuristics)
    return common.read_layout(given, problem)
