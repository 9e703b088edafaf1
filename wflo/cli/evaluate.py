"""``wflo evaluate``."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from wflo.cli import common
from wflo.cli.notes import said_so_far


@click.command("evaluate")
@click.argument("case")
@click.argument("layout_file", metavar="LAYOUT")
@common.tolerance_option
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
    tolerance: float,
    overrides: dict[str, Any],
    write: Path | None,
    overwrite: bool,
    as_json: bool,
) -> None:
    """Score a layout, and check it against the rules.

    LAYOUT is a table with x_m and y_m, another layout file, or a result.json. The exit status is 0
    for any layout that can be read, whether or not it keeps the rules.
    """
    from wflo.models.evaluation import evaluate
    from wflo.report.folder import write_evaluated
    from wflo.report.terminal import evaluation_data, evaluation_text

    problem = common.load_case(case, overrides)
    layout = common.read_layout(layout_file, problem)
    problem = replace(problem, **said_so_far())
    evaluation = evaluate(problem, layout, tolerance_m=tolerance)
    if write:
        common.check_output(write.parent, [write.name], overwrite)
        write_evaluated(problem, evaluation, write)
        common.say(f"Wrote {write}")
    if as_json:
        common.print_json(evaluation_data(problem, evaluation))
    else:
        click.echo(evaluation_text(problem, evaluation))
