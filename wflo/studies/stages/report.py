"""A staging as text, as a map and as files."""

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from wflo.instances.writers.layout import write_layout
from wflo.models.area import Polygon
from wflo.models.files import Writers, write_csv
from wflo.models.problem import Problem
from wflo.report import text
from wflo.report.summary import heading, unit
from wflo.studies.stages.result import Staging

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def summary(problem: Problem, staging: Staging) -> str:
    """The table of stages, and how to read it."""
    if not staging.stages:
        return "No layout was found."
    lines = [
        stage_table(problem, staging),
        "",
        "Each row is the whole farm at the end of that stage.",
    ]
    if any(stage.bound is not None for stage in staging.stages):
        lines.append("A bound covers the sub-farms of the next row's farm.")
    if staging.weighted_objective is not None:
        value = f"{text.number(staging.weighted_objective)} {unit(problem)}"
        lines.append(f"Weighted objective: {value}")
    if staging.stop_reason != "finished":
        cause = "Ctrl-C" if staging.stop_reason == "interrupted" else "The time limit"
        lines.append(f"{cause} cut the search short.")
    return "\n".join(lines)


def writers(problem: Problem, staging: Staging) -> Writers:
    """The table, the full farm and the map; nothing without a farm."""
    from wflo.report.plots import save_figure

    if not staging.stages:
        return {}
    farm, header = staging.layout(), [name for name in vars(staging.stages[0]) if name != "plot"]
    rows = [[getattr(stage, name) for name in header] for stage in staging.stages]
    new = staging.turbines[: len(farm)]
    columns = {name: [row[name] for row in new] for name in ("stage", "power_kw")}
    return {
        "stages.csv": partial(write_csv, header=header, rows=rows),
        "layout.csv": lambda path: write_layout(path, problem, farm, columns),
        "stages.png": partial(save_figure, stage_map(problem, staging)),
    }


def stage_table(problem: Problem, staging: Staging) -> str:
    """One row per stage: the papers' columns, and those of the others that have a value."""
    objective = "Objective (kW)" if problem.goal.is_power else heading(problem)
    columns: list[tuple[str, str, Any]] = [
        ("Stage", "stage", str),
        ("Turbines", "count", str),
        (objective, "objective", text.number),
        ("Power (MW)", "power_kw", lambda kw: text.number(kw / 1000, 2)),
        ("Mean hub (m)", "mean_hub_height_m", lambda metres: text.number(metres, 1)),
        ("Mean radius (m)", "mean_radius_m", lambda metres: text.number(metres, 1)),
        ("Cost", "cost", text.number),
        ("Budget", "budget", text.number),
        ("Weight", "weight", lambda weight: text.number(weight, 3)),
        ("Micro-GA", "ga_objective", text.number),
        ("Bound", "bound", text.number),
        ("Gap", "gap", text.gap),
    ]
    absent = {"cost"} if all(stage.budget is None for stage in staging.stages) else set()
    absent |= {
        name for _, name, _ in columns if all(getattr(s, name) is None for s in staging.stages)
    }
    columns = [column for column in columns if column[1] not in absent]
    rows = [[show(getattr(stage, name)) for _, name, show in columns] for stage in staging.stages]
    return text.table([header for header, _, _ in columns], rows, left=0)


def stage_map(problem: Problem, staging: Staging) -> "Figure":
    """The full farm, with a colour for each stage and markers that grow with the rotor."""
    from matplotlib import colormaps

    from wflo.report import maps, plots

    farm, built = staging.layout(), problem.built
    figure, axes = maps.new_map(problem, farm)
    maps.draw_site(axes, problem, farm, candidates=False)
    area = maps.marker_area(len(staging.turbines))
    radius = np.array([turbine.radius_m for turbine in problem.turbines_of(farm)])
    stage_of = np.array([row["stage"] for row in staging.turbines[: len(farm)]])
    style: dict[str, Any] = {"edgecolors": plots.INK, "linewidths": 0.7, "zorder": 4}
    if len(built):
        axes.scatter(built.x_m, built.y_m, area, plots.RULE, marker="s", label="Built", **style)
    colours = colormaps["viridis"](np.linspace(0, 1, len(staging.stages)))
    for stage, colour in zip(staging.stages, colours, strict=True):
        if stage.plot:
            outline = Polygon(*np.transpose(stage.plot))
            plots.draw_shapes(axes, [outline], None, color=colour, alpha=0.12)
        own = stage_of == stage.stage
        if own.any():
            size = area * (radius[own] / radius.max()) ** 2
            name = f"Stage {stage.stage} (+{stage.added})"
            axes.scatter(farm.x_m[own], farm.y_m[own], size, color=colour, label=name, **style)
    title = f"{plots.label(staging.case)} in {text.counted(len(staging.stages), 'stage')}"
    axes.set_title(title, color=plots.INK, size=10, loc="left")
    plots.add_legend(figure)
    return figure
