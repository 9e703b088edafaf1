"""Maps of a site and its turbines."""

import math
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from wflo.models.area import polygons_of
from wflo.models.checks import Floats
from wflo.models.evaluation import Evaluation
from wflo.models.layout import Layout
from wflo.models.problem import Problem
from wflo.models.site import Site
from wflo.report import layers
from wflo.report.plots import (
    BLUE,
    INK,
    LAND,
    LOSS_COLOURS,
    MUTED,
    RED,
    RULE,
    add_colour_bar,
    add_legend,
    draw_shapes,
    label,
    new_figure,
    tidy,
)
from wflo.solvers.runtime.result import figures_of

_MARKERS = "o^DvPph*"
_MOST_NAMED = 100


def extent(problem: Problem, *layouts: Layout) -> tuple[float, float, float, float]:
    """West, east, south and north of a map that holds the site and the layouts, with a margin."""
    site = problem.site
    groups: list[Any] = [
        *layouts,
        problem.built,
        problem.neighbours,
        site,
        problem.constraints.noise,
    ]
    groups.append(problem.economics and problem.economics.cables)
    points = [np.column_stack([group.x_m, group.y_m]) for group in groups if group is not None]
    if site and site.area:
        points += [shapely.get_coordinates(shape.geometry) for shape in site.area.boundaries]
    every = np.concatenate(points)
    low, high = (every.min(axis=0), every.max(axis=0)) if len(every) else np.zeros((2, 2))
    span = high - low
    margin = max(
        (0.1 if problem.constraints.noise else 0.05) * span.max(),
        0.6 * problem.turbines[0].diameter_m,
    )
    # A single row of turbines still needs a map of some depth.
    pad = margin + np.maximum(span.max() / 4 - span, 0) / 2
    return low[0] - pad[0], high[0] + pad[0], low[1] - pad[1], high[1] + pad[1]


def map_shape(problem: Problem, *layouts: Layout) -> float:
    """A map's height over its width, within what suits a page."""
    west, east, south, north = extent(problem, *layouts)
    return float(np.clip((north - south) / (east - west), 0.3, 1.4))


def draw_site(axes: Axes, problem: Problem, *layouts: Layout, candidates: bool = True) -> None:
    """Draw boundaries, parcels, exclusions, zones, candidates, neighbours and receptors.

    The view also takes in the `layouts`, which are not drawn.
    """
    site = problem.site
    if site and site.area:
        area = site.area
        draw_shapes(axes, area.boundaries, "Boundary", facecolor=LAND, edgecolor=MUTED)
        draw_shapes(
            axes, [p.shape for p in area.parcels], "Parcel", zorder=1.4, fill=False, edgecolor=RULE
        )
        barred = {"facecolor": "#f8e4e1", "edgecolor": RED, "hatch": "////", "alpha": 0.6}
        draw_shapes(axes, area.exclusions, "Exclusion", zorder=1.5, **barred)
        draw_shapes(axes, area.boundaries, None, fill=False, edgecolor=MUTED, zorder=1.5)
        if problem.land and problem.land is not area:
            unknown = polygons_of(area.geometry.difference(problem.land.geometry).buffer(-0.1))
            draw_shapes(
                axes, unknown, "No data or no price", fill=False, ec=MUTED, hatch="xxx", zorder=1.5
            )
    zones = [zone.shape for zone in problem.constraints.zones]
    draw_shapes(axes, zones, "Zone", zorder=1.5, fill=False, edgecolor=BLUE, linestyle="--")
    if site and candidates and not site.anywhere:
        _draw_candidates(axes, site)
    if len(others := problem.neighbours):
        axes.scatter(others.x_m, others.y_m, 24, MUTED, marker="x", label="Neighbour", zorder=3)
    if noise := problem.constraints.noise:
        axes.scatter(
            noise.x_m, noise.y_m, 45, "white", marker="p", ec=INK, label="Receptor", zorder=5
        )
    frame_map(axes, extent(problem, *layouts))


def frame_map(axes: Axes, box: tuple[float, float, float, float]) -> None:
    """Show the given `extent` to scale, in whole metres."""
    axes.set(xlim=box[:2], ylim=box[2:], aspect="equal")
    axes.set(xlabel="East (m)", ylabel="North (m)")
    axes.ticklabel_format(style="plain", useOffset=False)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    tidy(axes)


def _draw_candidates(axes: Axes, site: Site) -> None:
    count = len(site.x_m)
    size = float(np.clip(1500 / count, 0.6, 6))
    style: dict[str, Any] = {"linewidths": 0, "rasterized": count > 3000, "zorder": 2}
    axes.scatter(site.x_m, site.y_m, size, "#9aa6b1", label="Candidate", **style)


def wake_loss(evaluation: Evaluation) -> Floats:
    """The share of each turbine's power that wakes take, new turbines first."""
    free = evaluation.turbine_no_wake_kw
    return 1 - np.divide(evaluation.turbine_power_kw, free, out=np.ones(len(free)), where=free > 0)


def marker_area(count: int) -> float:
    """A marker's area in square points, such that `count` turbines stay apart on a map."""
    return float(np.clip(700 / math.sqrt(max(count, 1)), 12, 130))


def draw_turbines(
    axes: Axes,
    problem: Problem,
    evaluation: Evaluation,
    loss_range: tuple[float, float] | None = None,
    scale: float = 1.0,
) -> PathCollection | None:
    """Draw new and built turbines, coloured by wake loss in percent and shaped by type.

    Returns what a colour bar needs, or None without turbines.
    """
    layout, built, loss = evaluation.layout, problem.built, 100 * wake_loss(evaluation)
    if not len(loss):
        return None
    low, high = loss_range or (loss.min(), loss.max())
    x, y = np.append(layout.x_m, built.x_m), np.append(layout.y_m, built.y_m)
    types = [turbine.name for turbine in problem.turbines_of(layout)]
    kinds = [turbine.name for turbine in problem.types]
    groups = [
        (
            np.flatnonzero([name == kind for name in types]),
            _MARKERS[index % len(_MARKERS)],
            label(kind) if len(kinds) > 1 else "Turbine",
        )
        for index, kind in enumerate(kinds)
    ]
    style: dict[str, Any] = {"cmap": LOSS_COLOURS, "vmin": low, "vmax": max(high, low + 0.1)}
    style |= {"s": scale * marker_area(len(loss)), "edgecolors": INK, "linewidths": 0.7}
    drawn = None
    for own, marker, name in [*groups, (np.arange(len(layout), len(loss)), "s", "Built")]:
        if len(own):
            drawn = axes.scatter(
                x[own], y[own], c=loss[own], marker=marker, label=name, zorder=4, **style
            )
    return drawn


def name_turbines(axes: Axes, turbines: list[dict[str, Any]]) -> None:
    """Write each turbine's identifier above it, unless there are too many to read."""
    rise = math.sqrt(marker_area(len(turbines))) / 2 + 3
    style: dict[str, Any] = {"size": 8 if len(turbines) <= 30 else 6, "color": INK, "ha": "center"}
    style["bbox"] = {"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.3}
    for row in turbines if len(turbines) <= _MOST_NAMED else []:
        name, spot = label(row["id"], 12), (row["x_m"], row["y_m"])
        axes.annotate(name, spot, (0, rise), textcoords="offset points", zorder=5, **style)


def new_map(problem: Problem, *layouts: Layout) -> tuple[Figure, Axes]:
    """A figure in the shape of the site."""
    figure = new_figure(8.5, 1.2 + 5.8 * map_shape(problem, *layouts))
    return figure, figure.add_subplot()


def site_map(
    problem: Problem, evaluation: Evaluation | None = None, title: str = "", depth: bool = False
) -> Figure:
    """A layout, coloured by wake loss, with its ellipses and cables. Pass names through `label`.

    Under it lies the wind map, or the depth if there is none or `depth` asks for that.
    """
    layouts = [evaluation.layout] if evaluation else []
    figure, axes = new_map(problem, *layouts)
    draw_site(axes, problem, *layouts)
    if problem.wind.map and not depth:
        layers.draw_wind(axes, problem, extent(problem, *layouts))
    else:
        layers.draw_depth(axes, problem)
    layers.name_exclusions(axes, problem)
    if evaluation and (drawn := draw_turbines(axes, problem, evaluation)):
        figures = figures_of(problem, evaluation)
        add_colour_bar(figure, drawn, axes, "Wake loss (%)")
        name_turbines(axes, figures["turbines"])
        layers.draw_ellipses(axes, problem, evaluation.layout)
        layers.draw_cables(axes, problem, figures.get("cables") or [])
    axes.set_title(title, color=INK, size=10, loc="left")
    add_legend(figure)
    return figure


def noise_map(problem: Problem, evaluation: Evaluation) -> Figure:
    """The contours of the sound level, and each receptor's level against its limit."""
    figure, axes = new_map(problem, evaluation.layout)
    draw_site(axes, problem, evaluation.layout, candidates=False)
    layers.draw_noise(axes, problem, evaluation.layout, extent(problem, evaluation.layout))
    _, x, y = problem.all_turbines(evaluation.layout)
    own = len(evaluation.layout) + len(problem.built)
    axes.scatter(x[:own], y[:own], marker_area(own) / 4, INK, label="Turbine", zorder=4)
    add_legend(figure)
    return figure
