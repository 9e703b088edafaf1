"""What lies under and between the turbines on a map: wind, depth, noise, ellipses and cables."""

import math
from typing import Any

import numpy as np
import shapely
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap
from matplotlib.patches import Ellipse
from scipy.special import gamma

from wflo.models.checks import Floats
from wflo.models.layout import Layout
from wflo.models.problem import Problem
from wflo.report import text
from wflo.report.plots import INK, MUTED, RED, add_colour_bar, label

Box = tuple[float, float, float, float]

_SAMPLES, _MOST_LABELS = 120, 30
_PATCH = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 0.8}
_TAG: dict[str, Any] = {"size": 7.5, "ha": "center", "zorder": 6, "bbox": _PATCH}


def _pale(name: str, darkest: float) -> ListedColormap:
    return ListedColormap(colormaps[name](np.linspace(0.03, darkest, 256)))


def _mesh(box: Box) -> tuple[Floats, Floats]:
    x, y = np.meshgrid(np.linspace(*box[:2], _SAMPLES), np.linspace(*box[2:], _SAMPLES))
    return x, y


def _shade(axes: Axes, drawn: Any, title: str) -> None:
    drawn.set(zorder=1.2, rasterized=True)
    add_colour_bar(axes.figure, drawn, axes, title)


def mean_speed_ms(problem: Problem, x_m: Floats, y_m: Floats) -> Floats:
    """The wind map's mean speed at the first type's hub height; NaN where it has no data."""
    wind, hub = problem.wind, problem.turbines[0].hub_height_m
    assert wind.map
    share, scale, shape = wind.map.at(x_m, y_m, hub)
    sheared = wind.speed_at(hub).sum() / wind.speed_ms.sum()
    speed = sheared * (share * scale * gamma(1 + 1 / np.maximum(shape, 0.1))).sum(axis=1)
    return np.where(wind.map.covers(x_m, y_m), speed, np.nan)


def draw_wind(axes: Axes, problem: Problem, box: Box) -> None:
    """Shade by mean wind speed."""
    x, y = _mesh(box)
    speed = mean_speed_ms(problem, x.ravel(), y.ravel()).reshape(x.shape)
    if np.isfinite(speed).any():
        title = f"Mean wind at {problem.turbines[0].hub_height_m:g} m (m/s)"
        _shade(axes, axes.contourf(x, y, speed, 12, cmap=_pale("GnBu", 0.7)), title)


def draw_depth(axes: Axes, problem: Problem) -> None:
    """Shade by depth, if the site has any."""
    if depth := problem.site and problem.site.depth:
        x, y = _mesh((*axes.get_xlim(), *axes.get_ylim()))
        metres = depth.at(x.ravel(), y.ravel()).reshape(x.shape)
        metres[~shapely.contains_xy(depth.shape(), x, y)] = np.nan
        if np.isfinite(metres).any():
            _shade(axes, axes.contourf(x, y, metres, 12, cmap=_pale("Blues", 0.6)), "Depth (m)")


def sound_db(problem: Problem, layout: Layout, x_m: Floats, y_m: Floats) -> Floats:
    """The sound level at these points, at the receptors' median height."""
    noise = problem.constraints.noise
    assert noise
    height, energy = np.median(noise.height_m), np.full(x_m.shape, 1e-30)
    for turbine, x, y in zip(*problem.all_turbines(layout), strict=True):
        energy += noise.energy(turbine, np.hypot(x_m - x, y_m - y), height)
    return 10 * np.log10(energy)


def draw_noise(axes: Axes, problem: Problem, layout: Layout, box: Box) -> None:
    """Shade by sound level, trace the limits, and write each receptor's level and limit."""
    noise, (x, y) = problem.constraints.noise, _mesh(box)
    assert noise
    level, limits = sound_db(problem, layout, x, y), np.unique(noise.limit_db)
    steps = np.arange(5 * (limits[0] // 5) - 10, limits[-1] + 13, 2.5)
    drawn = axes.contourf(x, y, level, steps, cmap=_pale("Purples", 0.7), extend="both")
    _shade(axes, drawn, "Sound level (dB(A))")
    traced = [
        v for v in np.unique(limits[[0, len(limits) // 2, -1]]) if level.min() < v < level.max()
    ]
    if traced:
        lines = axes.contour(x, y, level, traced, colors=RED, linewidths=0.9, zorder=2)
        axes.clabel(lines, fmt="%g dB", fontsize=7)
    rows = noise.levels(*problem.all_turbines(layout))
    excess = np.array([(row["level_db"] or -math.inf) - row["limit_db"] for row in rows])
    for index in np.argsort(-excess)[:_MOST_LABELS]:
        row, colour = rows[index], RED if excess[index] > 0.005 else INK
        words = (
            f"{label(row['name'], 16)}\n{text.number(row['level_db'], 1)} of {row['limit_db']:g} dB"
        )
        spot = noise.x_m[index], noise.y_m[index]
        axes.annotate(words, spot, (0, 7), textcoords="offset points", color=colour, **_TAG)


def draw_ellipses(axes: Axes, problem: Problem, layout: Layout) -> None:
    """Outline the ellipse around each new turbine, inside which no other may stand."""
    if not (ellipse := problem.constraints.ellipse):
        return
    style: dict[str, Any] = {"fill": False, "ec": MUTED, "lw": 0.6, "ls": ":", "zorder": 3}
    style |= {"angle": 90 - ellipse.direction_deg, "label": "Spacing ellipse"}
    for turbine, x, y in zip(problem.turbines_of(layout), layout.x_m, layout.y_m, strict=True):
        along, across = ellipse.half_axes_m(turbine.diameter_m)
        axes.add_patch(Ellipse((x, y), 2 * along, 2 * across, **style))


def draw_cables(axes: Axes, problem: Problem, cables: list[dict[str, Any]]) -> None:
    """Draw the substations, and each stretch the wider the dearer its type."""
    if not (offer := problem.economics and problem.economics.cables):
        return
    for rank, price in enumerate(sorted({stretch["cost_per_m"] for stretch in cables})):
        own = [stretch for stretch in cables if stretch["cost_per_m"] == price]
        name = f"Cable for {text.counted(max(s['turbines'] for s in own), 'turbine')}"
        lines = [(stretch["from_m"], stretch["to_m"]) for stretch in own]
        drawn = LineCollection(lines, colors=INK, lw=0.5 + 0.6 * rank, label=name, zorder=3)
        axes.add_collection(drawn, autolim=False)
    axes.scatter(offer.x_m, offer.y_m, 70, "gold", marker="D", ec=INK, label="Substation", zorder=5)


def name_exclusions(axes: Axes, problem: Problem) -> None:
    """Write on the largest exclusions and holes in the boundary what they are."""
    if not (area := problem.site and problem.site.area):
        return
    holes = [hole for shape in area.boundaries for hole in getattr(shape, "holes", ())]
    outline = shapely.union_all([shape.geometry.convex_hull for shape in area.boundaries])
    pieces = [shape.geometry.intersection(outline) for shape in (*area.exclusions, *holes)]
    large = [piece for piece in pieces if piece.area > 2e-3 * outline.area]
    for piece in sorted(large, key=lambda piece: -piece.area)[:_MOST_LABELS]:
        spot = piece.representative_point()
        axes.text(spot.x, spot.y, "Excluded", color=RED, va="center", **_TAG)
