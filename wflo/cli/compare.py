"""``wflo compare``."""

import shutil
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from wflo.cli import common
from wflo.cli.outcome import deliver
from wflo.solvers.methods import METHODS

if TYPE_CHECKING:
    from wflo.solvers.runtime.run import Progress

_DEFAULT_METHODS = "checkerboard,random,greedy,auto"
_DATA = "compare.json"
_DERIVED = ("compare.csv", "compare.png", *(f"layout-{method}.csv" for method in METHODS))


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
@common.threads_option
@common.seed_option
@common.max_evaluations_option
@common.case_options()
@common.out_option
@common.overwrite_option
@common.json_option
@common.quiet_option
def command(
    case: str,
    lists: tuple[str, ...],
    overrides: dict[str, Any],
    out: Path | None,
    overwrite: bool,
    as_json: bool,
    quiet: bool,
    **options: Any,
) -> None:
    """Run several methods for equal time, side by side."""
    if out:
        common.check_output(out, [_DATA, *_DERIVED], overwrite)
    problem = common.load_case(case, overrides)

    from wflo.report.comparison import comparison_text, writers
    from wflo.studies.compare import compare

    methods = [name for listed in lists for name in listed.replace(",", " ").split()]
    with common.ProgressPrinter(quiet) as printer:

        def show(method: str, state: "Progress") -> None:
            printer.label = method
            printer(state)

        comparison = compare(problem, methods, progress=show, **options)
    for result in comparison.results:
        common.say_notes(f"{result.method}: {n}" for n in result.notes if n not in problem.notes)
    content = common.json_text(comparison.to_dict())
    width = shutil.get_terminal_size((120, 24)).columns
    shown = content if as_json else comparison_text(comparison, width) + "\n"
    deliver(shown, out, (_DATA, content), _DERIVED, lambda: writers(comparison))
    if all(result.layout is None for result in comparison.results):
        raise click.exceptions.Exit(common.NO_LAYOUT)
