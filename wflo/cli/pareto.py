"""``wflo pareto``: energy against area plus count."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from wflo.cli import common
from wflo.cli.layout_files import earlier_layouts, layout_name, write_layouts
from wflo.report import text

if TYPE_CHECKING:
    from wflo.models.problem import Problem
    from wflo.studies.pareto import ParetoFront

_FILES = ("pareto.json", "pareto.csv", "pareto.png")
_COLUMNS = ("cost", "area_km2", "count", "power_kw", "no_wake_power_kw", "aep_gwh")
_ROWS_SHOWN = 20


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
@common.time_limit_option
@common.threads_option
@common.seed_option
@common.max_evaluations_option
@common.case_options(without=("objective", "grid_step_m"))
@common.out_option
@common.overwrite_option
@common.json_option
@common.quiet_option
def command(
    case: str,
    overrides: dict[str, Any],
    out: Path | None,
    overwrite: bool,
    as_json: bool,
    quiet: bool,
    **options: Any,
) -> None:
    """Trade energy against area plus count.

    Merges the fronts of several runs of a particle swarm. Turbines may stand anywhere on the
    site's land, and no bound applies.
    """
    if out:
        common.check_output(out, [*_FILES, *earlier_layouts(out, "point")], overwrite)
    problem = common.load_case(case, overrides)

    from wflo.studies.pareto import pareto_front

    with common.ProgressPrinter(quiet) as progress:
        front = pareto_front(problem, progress=progress, **options)
    try:
        if out and front.points:
            _write(out, problem, front)
    finally:
        if as_json:
            common.print_json(front.to_dict())
        else:
            click.echo(_summary(front))
    if not front.points:
        raise SystemExit(common.NO_LAYOUT)


def _summary(front: "ParetoFront") -> str:
    points, lines = front.points, ["No layout that keeps the rules was found."]
    if points:
        step = (len(points) - 1) / (_ROWS_SHOWN - 1)
        shown = {round(row * step): points[round(row * step)] for row in range(_ROWS_SHOWN)}
        header = ["Point", "Cost", "Area (km2)", "Turbines", "Power (kW)", "Energy (GWh)"]
        rows = [
            [i + 1, f"{p.cost:.3f}", f"{p.area_km2:.3f}", p.count, p.power_kw, p.aep_gwh]
            for i, p in shown.items()
        ]
        lines = [text.table(header, rows, left=0), ""]
        lines.append(
            f"{len(shown)} of {text.counted(len(points), 'point')}, from "
            f"{text.counted(front.evaluations, 'layout')}. Cost is area plus turbines."
        )
    if front.stop_reason != "finished":
        cause = "Ctrl-C" if front.stop_reason == "interrupted" else "--time-limit"
        whole = front.runs * front.particles * (front.iterations + 1)
        lines.append(f"{cause} cut the runs short of their {whole:,} layouts.")
    return "\n".join(lines)


def _write(folder: Path, problem: "Problem", front: "ParetoFront") -> None:
    from wflo.models.files import write_atomically, write_csv
    from wflo.report.plots import save_figure
    from wflo.studies.pareto_plot import pareto_figure

    as_json, as_table, figure = (folder / name for name in _FILES)
    numbered = dict(enumerate(front.points, start=1))
    write_atomically(as_json, common.json_text(front.to_dict()))
    rows = (
        [number, *(getattr(point, name) for name in _COLUMNS), layout_name("point", number)]
        for number, point in numbered.items()
    )
    write_csv(as_table, ["point", *_COLUMNS, "layout"], rows)
    write_layouts(folder, "point", problem, {n: point.layout for n, point in numbered.items()})
    save_figure(pareto_figure(problem, front), figure)
    common.say(f"Wrote {', '.join(_FILES)} and each point's layout to {folder}")
