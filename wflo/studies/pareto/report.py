"""A front as text and as files."""

from functools import partial

from wflo.instances.writers.layout import write_layout
from wflo.models.files import Writers, write_csv
from wflo.models.problem import Problem
from wflo.report import text
from wflo.studies.pareto.study import ParetoFront

_COLUMNS = ("cost", "area_km2", "count", "power_kw", "no_wake_power_kw", "aep_gwh")
_ROWS_SHOWN = 20


def summary(front: ParetoFront) -> str:
    """A table of points from end to end of the front."""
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


def writers(problem: Problem, front: ParetoFront) -> Writers:
    """The table, each point's layout and the figure; nothing for an empty front."""
    from wflo.report.plots import save_figure
    from wflo.studies.pareto.plot import pareto_figure

    if not front.points:
        return {}
    named = {f"point-{number}.csv": point for number, point in enumerate(front.points, 1)}
    rows = [
        [number, *(getattr(point, column) for column in _COLUMNS), name]
        for number, (name, point) in enumerate(named.items(), 1)
    ]
    return {
        "pareto.csv": partial(write_csv, header=["point", *_COLUMNS, "layout"], rows=rows),
        **{n: partial(write_layout, problem=problem, layout=p.layout) for n, p in named.items()},
        "pareto.png": partial(save_figure, pareto_figure(problem, front)),
    }
