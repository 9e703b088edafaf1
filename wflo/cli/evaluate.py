"""``wflo evaluate``."""

from pathlib import Path
from typing import Any

import click

from wflo.cli import common


@click.command("evaluate")
@click.argument("case")
@click.argument("layout_file", metavar="LAYOUT")
@click.option(
    "--thrust",
    type=click.Choice(["free", "local"]),
    help="Take thrust at the free-stream speed or at the waked one.  [default: as in the case]",
)
@common.case_options()
@click.option(
    "--write",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Also save the layout as .csv, .xlsx, .geojson or .yaml (windIO).",
)
@common.overwrite_option
@common.json_option
def command(
    case: str,
    layout_file: str,
    thrust: str | None,
    overrides: dict[str, Any],
    write: Path | None,
    overwrite: bool,
    as_json: bool,
) -> None:
    """Score a layout, and check it against the rules.

    LAYOUT is a table with x_m and y_m, another layout file, or a result.json. The exit status is 0
    for any layout that can be read, whether or not it keeps the rules.
    """
    from wflo.models.cross_checks import with_thrust
    from wflo.models.evaluation import evaluate
    from wflo.report.folder import write_evaluated
    from wflo.report.scores import evaluation_data, evaluation_text

    problem = common.load_case(case, overrides)
    if thrust:
        problem = with_thrust(problem, thrust)
    evaluation = evaluate(problem, common.read_layout(layout_file, problem))
    if write:
        common.check_output(write.parent, [write.name], overwrite)
        write_evaluated(problem, evaluation, write)
        common.say(f"Wrote {write}")
    if as_json:
        common.print_json(evaluation_data(problem, evaluation))
    else:
        click.echo(evaluation_text(problem, evaluation))
