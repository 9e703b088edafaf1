"""``wflo pareto``: energy against area plus count."""

from typing import Any

import click

from wflo.cli import common
from wflo.cli.output import Output, output_options

_FILES = ("pareto.json", "pareto.csv", "pareto.png", "point-{}.csv")


@click.command("pareto")
@click.argument("case")
@click.option(
    "--repair",
    default="worst-first",
    metavar="R",
    help="worst-first or first-come.  [default: worst-first]",
)
@click.option("--runs", type=int, default=5, metavar="N", help="Runs to merge.  [default: 5]")
@click.option("--particles", type=int, default=100, metavar="N", help="[default: 100]")
@click.option("--iterations", type=int, default=200, metavar="N", help="[default: 200]")
@common.search_options(without=("gap",))
@common.case_options(without=("objective", "grid_step_m", "anywhere"))
@output_options
def command(
    case: str,
    overrides: dict[str, Any],
    output: Output,
    **options: Any,
) -> None:
    """Trade energy against area plus count.

    Merges the fronts of several runs of a particle swarm. Turbines may stand anywhere on the
    site's land, and no bound applies.
    """
    problem = common.load_case(case, overrides)

    from wflo.studies.pareto.report import summary, writers
    from wflo.studies.pareto.study import pareto_front

    with output.replacing(_FILES):
        front = pareto_front(problem, progress=output.progress, **options)
        name = _FILES[0] if front.points else None
        output.deliver(front.to_dict(), summary(front), name, lambda: writers(problem, front))
    if not front.points:
        raise SystemExit(common.NO_LAYOUT)
