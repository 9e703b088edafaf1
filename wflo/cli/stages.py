"""``wflo stages``: building a farm in stages."""

from collections.abc import Callable
from typing import Any

import click

from wflo.cli import common
from wflo.cli.output import Output, output_options

_FILES = ("stages.json", "stages.csv", "layout.csv", "stages.png")


def _list_option(flag: str, kind: type, metavar: str, help_text: str) -> Callable[..., Any]:
    """An option that takes one value per stage, separated by commas."""

    def split(_: click.Context, __: click.Parameter, value: str | None) -> list[Any] | None:
        try:
            return None if value is None else [kind(part.strip()) for part in value.split(",")]
        except ValueError:
            wanted = "whole numbers" if kind is int else "numbers"
            raise click.BadParameter(f"{value!r} is not {wanted} separated by commas") from None

    return click.option(flag, callback=split, metavar=f"{metavar},{metavar},...", help=help_text)


@click.command("stages")
@click.argument("case")
@click.option(
    "--way", default="exact", metavar="WAY", help="exact, full-farm or weighted.  [default: exact]"
)
@click.option("--stages", type=int, metavar="N", help="Stages of equal size.  [default: 4]")
@_list_option("--sizes", int, "N", "Turbines added in each stage.")
@_list_option("--budgets", float, "B", "Money for each stage; what is left carries over.")
@click.option("--layout", metavar="LAYOUT", help="The full farm, if you have one.")
@click.option(
    "--method", metavar="M", help="Finds the full farm.  [default: auto, or eps on a grid's land]"
)
@_list_option("--weights", float, "W", "Each stage's weight, for --way weighted.  [default: equal]")
@_list_option("--plots", str, "ZONE", "Each stage's zone, for --way weighted.  [default: strips]")
@common.search_options()
@common.case_options()
@output_options
def command(
    case: str,
    layout: str | None,
    overrides: dict[str, Any],
    output: Output,
    **options: Any,
) -> None:
    """Plan a farm that is built in stages.

    \b
    exact      finds the full farm, then each earlier stage with a proof or a gap
    full-farm  finds the full farm, then each earlier stage with a micro-GA
    weighted   puts each stage on its own plot, and optimises all of them at once
    """
    from wflo.studies.stages.plan import plan_stages
    from wflo.studies.stages.report import summary, writers

    problem = common.load_case(case, overrides)
    farm = None if layout is None else common.read_layout(layout, problem)
    with output.replacing(_FILES):
        staging = plan_stages(problem, layout=farm, progress=output.progress, **options)
        name = _FILES[0] if staging.stages else None
        shown = summary(problem, staging)
        output.deliver(staging.to_dict(), shown, name, lambda: writers(problem, staging))
    if not staging.stages:
        raise SystemExit(common.NO_LAYOUT)
