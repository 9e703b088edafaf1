"""Figures and the site map. Importing this module imports Matplotlib, but no window system."""

import io
import math
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from matplotlib import colormaps, rc_context
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path as Outline
from matplotlib.ticker import MaxNLocator

from wflo.models.checks import Floats
from wflo.models.evaluation import Evaluation
from wflo.models.files import write_atomically
from wflo.models.layout import Layout
from wflo.models.problem import Problem
from wflo.models.site import Site
from wflo.report.text import printable
from wflo.solvers.runtime.result import figures_of

INK, MUTED, RULE = "#1c2733", "#5b6875", "#c9d1d9"
BLUE, ORANGE, RED, LAND = "#1f6fb2", "#d9730d", "#b3372f", "#f1f5ee"
LOSS_COLOURS = ListedColormap(colormaps["YlOrRd"](np.linspace(0.05, 0.95, 256)))

_MARKERS = "o^DvPph*"
_MOST_NAMED = 100
_DPI = 150


def label(name: object, longest: int = 48) -> str:
    """A user's name as Matplotlib must get it to show it as text: ``$`` would start a formula."""
    shown = printable(name)
    if len(shown) > longest:
        shown = shown[: longest - 1] + "…"
    # A legend leaves out labels that start with an underscore.
    return (" " if shown.startswith("_") else "") + shown.replace("$", r"\$")


def new_figure(width_in: float = 7.0, height_in: float = 5.0) -> Figure:
    """An empty figure that arranges its own parts."""
    return Figure(figsize=(width_in, height_in), layout="constrained")


def tidy(axes: Axes) -> Axes:
    """Give axes the look that all our charts share."""
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(RULE)
    axes.tick_params(colors=RULE, labelcolor=MUTED, labelsize=8)
    for axis in (axes.xaxis, axes.yaxis):
        axis.label.set(color=MUTED, size=9)
    return axes


def figure_bytes(figure: Figure, kind: str = "png") -> bytes:
    """A figure as the content of a ``png``, ``svg`` or ``pdf`` file."""
    content = io.BytesIO()
    with warnings.catch_warnings(), rc_context({"svg.hashsalt": "wflo"}):
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        undated = {"Date": None} if kind == "svg" else None
        figure.savefig(content, format=kind, dpi=_DPI, bbox_inches="tight", metadata=undated)
    return content.getvalue()


def save_figure(figure: Figure, path: Path) -> None:
    """Write a figure in the format that the suffix names, or raise `InputError`."""
    write_atomically(path, figure_bytes(figure, path.suffix[1:].lower() or "png"))


def extent(problem: Problem, *layouts: Layout) -> tuple[float, float, float, float]:
    """West, east, south and north of a map that holds the site and the layouts, with a margin."""
    site = problem.site
    groups: list[Any] = [*layouts, problem.built, problem.neighbours, *([site] if site else [])]
    points = [np.column_stack([group.x_m, group.y_m]) for group in groups]
    if site and site.area:
        points += [shapely.get_coordinates(shape.geometry) for shape in site.area.boundaries]
    every = np.concatenate(points)
    low, high = (every.min(axis=0), every.max(axis=0)) if len(every) else np.zeros((2, 2))
    span = high - low
    margin = max(0.05 * span.max(), 0.6 * problem.turbines[0].diameter_m)
    # A single row of turbines still needs a map of some depth.
    pad = margin + np.maximum(span.max() / 4 - span, 0) / 2
    return low[0] - pad[0], high[0] + pad[0], low[1] - pad[1], high[1] + pad[1]


def map_shape(problem: Problem, *layouts: Layout) -> float:
    """A map's height over its width, within what suits a page."""
    west, east, south, north = extent(problem, *layouts)
    return float(np.clip((north - south) / (east - west), 0.3, 1.4))


def draw_site(axes: Axes, problem: Problem, *layouts: Layout, candidates: bool = True) -> None:
    """Draw boundaries, parcels, exclusions, zones, candidates and neighbours, to scale.

    The view also takes in the `layouts`, which are not drawn.
    """
    site = problem.site
    if site and site.area:
        area = site.area
        draw_shapes(axes, area.boundaries, "Boundary", facecolor=LAND, edgecolor=MUTED)
        draw_shapes(axes, [p.shape for p in area.parcels], "Parcel", fill=False, edgecolor=RULE)
        barred = {"facecolor": "#f8e4e1", "edgecolor": RED, "hatch": "////", "alpha": 0.6}
        draw_shapes(axes, area.exclusions, "Exclusion", **barred)
    zones = [zone.shape for zone in problem.constraints.zones]
    draw_shapes(axes, zones, "Zone", fill=False, edgecolor=BLUE, linestyle="--")
    if site and candidates:
        _draw_candidates(axes, site)
    if len(others := problem.neighbours):
        axes.scatter(others.x_m, others.y_m, 24, MUTED, marker="x", label="Neighbour", zorder=3)
    frame_map(axes, extent(problem, *layouts))


def frame_map(axes: Axes, box: tuple[float, float, float, float]) -> None:
    """Show the given `extent` to scale, in whole metres."""
    axes.set(xlim=box[:2], ylim=box[2:], aspect="equal")
    axes.set(xlabel="East (m)", ylabel="North (m)")
    axes.ticklabel_format(style="plain", useOffset=False)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    tidy(axes)


def draw_shapes(axes: Axes, shapes: Iterable[Any], name: str | None, **style: Any) -> None:
    """Draw polygons and circles, with their holes, under one name in the legend."""
    for shape in shapes:
        rings = shapely.get_rings(shapely.orient_polygons(shape.geometry))
        outlines = [Outline(shapely.get_coordinates(ring), closed=True) for ring in rings]
        patch = PathPatch(Outline.make_compound_path(*outlines), label=name, linewidth=0.9, **style)
        axes.add_patch(patch)
        name = None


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


def add_colour_bar(figure: Figure, drawn: Any, axes: Any, title: str) -> None:
    """Put a slim colour bar beside some axes."""
    bar = figure.colorbar(drawn, ax=axes, shrink=0.7, aspect=26, pad=0.02)
    bar.set_label(title, color=MUTED, size=9)
    bar.ax.tick_params(colors=RULE, labelcolor=MUTED, labelsize=8)
    bar.ax.spines[:].set_visible(False)


def add_legend(figure: Figure, columns: int = 5) -> None:
    """List under a figure everything that its axes have named, each name once."""
    named: dict[str, Any] = {}
    for axes in figure.axes:
        handles, names = axes.get_legend_handles_labels()
        named |= dict(zip(names, handles, strict=True))
    if not named:
        return
    style: dict[str, Any] = {"frameon": False, "fontsize": 8.5, "labelcolor": INK}
    legend = figure.legend(
        list(named.values()), list(named), loc="outside lower center", ncols=columns, **style
    )
    for handle in legend.legend_handles:
        if isinstance(handle, PathCollection):
            handle.set_sizes([np.clip(handle.get_sizes()[0], 6, 50)])
            if handle.get_array() is not None:
                handle.set(array=None, facecolor=LOSS_COLOURS(0.4))


def site_map(problem: Problem, evaluation: Evaluation | None = None, title: str = "") -> Figure:
    """The site, and a layout's turbines coloured by wake loss. Pass names through `label`."""
    layouts = [evaluation.layout] if evaluation else []
    figure = new_figure(7.5, 1.2 + 5.8 * map_shape(problem, *layouts))
    axes = figure.add_subplot()
    draw_site(axes, problem, *layouts)
    if evaluation and (drawn := draw_turbines(axes, problem, evaluation)):
        add_colour_bar(figure, drawn, axes, "Wake loss (%)")
        name_turbines(axes, figures_of(problem, evaluation)["turbines"])
    axes.set_title(title, color=INK, size=10, loc="left")
    add_legend(figure)
    return figure
