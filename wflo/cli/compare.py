"""``wflo compare``."""

import shutil
from typing import TYPE_CHECKING, Any

import click

from wflo.cli import common
from wflo.cli.output import Output, output_options
from wflo.solvers.methods import METHODS

if TYPE_CHECKING:
    from wflo.solvers.runtime.run import Progress

_DEFAULT_METHODS = "checkerboard,random,greedy,auto"
_FILES = ("compare.json", "compare.csv", "compare.png", *(f"layout-{m}.csv" for m in METHODS))


@click.command("compare")
@click.argument("case")
@click.option(
    "--methods",
    "lists",
    multiple=True,
    default=[_DEFAULT_METHODS],
    metavar="A,B,...",
    help=f"Any methods of 'wflo solve'.  [default: {_DEFAULT_METHODS}]",
)
@click.option(
    "--time-limit", type=float, default=10.0, metavar="S", help="Seconds for each.  [default: 10]"
)
@common.search_options(without=("time_limit", "gap"))
@common.case_options()
@output_options
def command(
    case: str,
    lists: tuple[str, ...],
    overrides: dict[str, Any],
    output: Output,
    **options: Any,
) -> None:
    """Run several methods for equal time, side by side."""
    problem = common.load_case(case, overrides)

    from wflo.studies.compare.report import comparison_text, writers
    from wflo.studies.compare.study import compare

    def show(method: str, state: "Progress") -> None:
        output.progress.label = method
        output.progress(state)

    methods = [name for listed in lists for name in listed.replace(",", " ").split()]
    with output.replacing(_FILES):
        comparison = compare(problem, methods, progress=show, **options)
        output.progress.clear()
        for result in comparison.results:
            common.say_notes(
                f"{result.method}: {n}" for n in result.notes if n not in problem.notes
            )
        shown = comparison_text(comparison, shutil.get_terminal_size((120, 24)).columns)
        output.deliver(comparison.to_dict(), shown, _FILES[0], lambda: writers(comparison))
    if all(result.layout is None for result in comparison.results):
        raise click.exceptions.Exit(common.NO_LAYOUT)
