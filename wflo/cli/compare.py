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
_DEFAULT_ANYWHERE = "array,greedy,continuous,auto"
_FILES = ("compare.json", "compare.csv", "compare.png", *(f"layout-{m}.csv" for m in METHODS))


@click.command("compare")
@click.argument("case")
@click.option(
    "--methods",
    "lists",
    multiple=True,
    metavar="A,B,...",
    help=f"Any methods of 'wflo solve'.  [default: {_DEFAULT_METHODS}; "
    f"anywhere on the land: {_DEFAULT_ANYWHERE}]",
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

    lists = lists or (_DEFAULT_ANYWHERE if problem.require_site().anywhere else _DEFAULT_METHODS,)
    methods = [name for listed in lists for name in listed.replace(",", " ").split()]
    with output.replacing(_FILES):
        comparison = compare(problem, methods, progress=show, **options)
        output.progress.clear()
        for result in comparison.results:
            common.say_notes((), result.warnings)
            common.say_notes(
                f"{result.method}: {n}"
                for n in result.notes
                if n not in (*problem.notes, *result.warnings)
            )
        shown = comparison_text(comparison, shutil.get_terminal_size((120, 24)).columns)
        output.deliver(comparison.to_dict(), shown, _FILES[0], lambda: writers(comparison))
    if all(result.layout is None for result in comparison.results):
        raise click.exceptions.Exit(common.NO_LAYOUT)
