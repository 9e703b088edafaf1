"""A front as a figure."""

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from wflo.models.problem import Problem
from wflo.report import maps, plots, text
from wflo.studies.pareto.study import ParetoFront


def pareto_figure(problem: Problem, front: ParetoFront) -> Figure:
    """A front with at least one point, over maps of its two ends and its middle."""
    points = front.points
    shown = sorted({0, len(points) // 2, len(points) - 1})
    figure = plots.new_figure(9.5, 8.0)
    axes = figure.subplot_mosaic([["front"] * len(shown), list(map(str, shown))])
    chart = plots.tidy(axes["front"])
    cost, energy, count = zip(*((p.cost, p.aep_gwh, p.count) for p in points), strict=True)
    chart.step(cost, energy, where="post", color=plots.RULE, linewidth=1)
    dots = chart.scatter(cost, energy, 18, count, zorder=3)
    if min(count) < max(count):
        plots.add_colour_bar(figure, dots, chart, "Turbines")
        if dots.colorbar:
            dots.colorbar.set_ticks(MaxNLocator(integer=True))
    chart.set(xlabel="Area (km²) plus turbines", ylabel="Energy (GWh a year)")
    chart.set_title(plots.label(front.case), color=plots.INK, size=10, loc="left")
    for index in shown:
        point, site = points[index], axes[str(index)]
        where = (point.cost, point.aep_gwh)
        chart.annotate(
            str(index + 1), where, (-4, 6), textcoords="offset points", ha="right", size=9
        )
        maps.draw_site(site, problem, candidates=False)
        x, y = ([row[axis] for row in point.turbines] for axis in ("x_m", "y_m"))
        site.scatter(x, y, maps.marker_area(point.count) / 8, plots.INK, zorder=4)
        title = (
            f"Point {index + 1}: {text.counted(point.count, 'turbine')}, {point.area_km2:.3g} km²"
        )
        site.set_title(title, color=plots.INK, size=9, loc="left")
    return figure
