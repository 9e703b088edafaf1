"""``wflo stages``: building a farm in stages."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from wflo.cli import common
from wflo.report import text

if TYPE_CHECKING:
    from wflo.models.problem import Problem
    from wflo.studies.stages.result import Staging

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
    "--method", metavar="M", help="Finds the full farm.  [default: eps, or auto without an area]"
)
@_list_option("--weights", float, "W", "Each stage's weight, for --way weighted.  [default: equal]")
@_list_option("--plots", str, "ZONE", "Each stage's zone, for --way weighted.  [default: strips]")
@common.time_limit_option
@common.gap_option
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
    layout: str | None,
    overrides: dict[str, Any],
    out: Path | None,
    overwrite: bool,
    as_json: bool,
    quiet: bool,
    **options: Any,
) -> None:
    """Plan a farm that is built in stages.

    \b
    exact      finds the full farm, then each earlier stage with a proof or a gap
    full-farm  finds the full farm, then each earlier stage with a micro-GA
    weighted   puts each stage on its own plot, and optimises all of them at once
    """
    from wflo.instances.loading import load_layout
    from wflo.studies.stages.plan import plan_stages

    if out:
        common.check_output(out, _FILES, overwrite)
    problem = common.load_case(case, overrides)
    farm = None if layout is None else load_layout(layout, problem)
    with common.ProgressPrinter(quiet) as progress:
        staging = plan_stages(problem, layout=farm, progress=progress, **options)
    common.say_notes(note for note in staging.notes if note not in problem.notes)
    try:
        if out and staging.stages:
            _write(out, problem, staging)
    finally:
        if as_json:
            common.print_json(staging.to_dict())
        else:
            click.echo(_summary(staging))
    if not staging.stages:
        raise SystemExit(common.NO_LAYOUT)


def _summary(staging: "Staging") -> str:
    from wflo.studies.stages.report import stage_table

    if not staging.stages:
        return "No layout was found."
    lines = [stage_table(staging), "", "Each row is the whole farm at the end of that stage."]
    if any(stage.bound is not None for stage in staging.stages):
        lines.append("A bound covers the sub-farms of the next row's farm.")
    if staging.weighted_objective is not None:
        value = text.objective(staging.objective_kind, staging.weighted_objective)
        lines.append(f"Weighted objective: {value}")
    if staging.stop_reason != "finished":
        cause = "Ctrl-C" if staging.stop_reason == "interrupted" else "The time limit"
        lines.append(f"{cause} cut the search short.")
    return "\n".join(lines)


def _write(folder: Path, problem: "Problem", staging: "Staging") -> None:
    from wflo.instances.writers.layout import write_layout
    from wflo.models.files import write_atomically, write_csv
    from wflo.report.plots import save_figure
    from wflo.studies.stages.report import stage_map

    as_json, as_table, as_layout, as_map = (folder / name for name in _FILES)
    data, farm = staging.to_dict(), staging.layout()
    write_atomically(as_json, common.json_text(data))
    header = [name for name in data["stages"][0] if name != "plot"]
    write_csv(as_table, header, ([row[name] for name in header] for row in data["stages"]))
    rows = staging.turbines[: len(farm)]
    columns = {name: [row[name] for row in rows] for name in ("stage", "power_kw")}
    write_layout(as_layout, problem, farm, columns)
    save_figure(stage_map(problem, staging), as_map)
    common.say(f"Wrote {', '.join(_FILES)} to {folder}")
