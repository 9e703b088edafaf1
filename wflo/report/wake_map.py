"""The wind speed all over a farm, in one wind state."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from wflo.models.checks import Floats
from wflo.models.flow import Flow
from wflo.models.layout import Layout
from wflo.models.problem import Problem
from wflo.models.wakes.superposition import deficit_of, weight_of
from wflo.models.wind import downwind
from wflo.report import maps, plots
from wflo.report.sectors import by_direction

_PIXELS = 360
_PROBE_M = 0.01
"""The radius of the rotor that stands for a point."""


def typical_state(problem: Problem) -> tuple[float, float]:
    """The direction that brings most energy, and its mean speed while a turbine runs."""
    wind, turbine = problem.wind, problem.turbines[0]
    energy = wind.probability * turbine.curve.power_kw(wind.speed_at(turbine.hub_height_m))
    running = wind.probability * (energy > 0) if energy.any() else wind.probability
    directions = np.unique(wind.direction_deg)
    per_direction = by_direction(wind, energy if energy.any() else running)
    # The parts of a split sector tie, and the middle one is wanted.
    tied = np.flatnonzero(per_direction >= (1 - 1e-9) * per_direction.max())
    angles = np.radians(directions[tied])
    closeness = np.cos(angles) * np.cos(angles).sum() + np.sin(angles) * np.sin(angles).sum()
    direction = directions[tied[closeness.round(6).argmax()]]
    speed = np.average(wind.speed_ms, weights=running * (wind.direction_deg == direction))
    return float(direction), float(speed)


def speed_share(
    problem: Problem, layout: Layout, state: tuple[float, float], x_m: Floats, y_m: Floats
) -> Floats:
    """The share of the free speed that is left at these points, at the mean hub height."""
    turbines, x, y = problem.all_turbines(layout)
    direction, speed = (np.array([value]) for value in state)
    one: dict[str, Any] = {"direction_deg": direction, "speed_ms": speed, "probability": np.ones(1)}
    wake, wind = problem.wake, replace(problem.wind, map=None, **one)
    flow = Flow(wind, wake, turbines, x, y)
    at_hub = (flow.waked_ms() if wake.thrust == "local" else flow.free_ms)[0]
    hub = float(np.mean([turbine.hub_height_m for turbine in turbines]))
    east, north = downwind(state[0])
    weights = np.zeros_like(x_m)
    for turbine, from_x, from_y, its_ms in zip(turbines, x, y, at_hub, strict=True):
        dx, dy, ct = x_m - from_x, y_m - from_y, turbine.curve.thrust(np.array([its_ms]))
        source = turbine.radius_m, turbine.hub_height_m
        pair = wake.pair(source, (_PROBE_M, hub), ct[0], wind.turbulence_intensity)
        lost = wake.lost(dx * east + dy * north, dx * north - dy * east, pair) if ct[0] else 0
        carried = its_ms / wind.speed_at(hub)[0] if wake.formula.carried else 1
        weights += weight_of(lost * carried, wake.squares)
    return np.maximum(1 - deficit_of(weights, wake.squares), 0)


def wake_map(problem: Problem, layout: Layout, state: tuple[float, float]) -> Figure:
    """The wakes of a layout for a direction and a speed."""
    west, east, south, north = box = maps.extent(problem, layout)
    pixel = max(east - west, north - south) / _PIXELS
    x, y = np.meshgrid(np.arange(west, east, pixel), np.arange(south, north, pixel))
    left = speed_share(problem, layout, state, x + pixel / 2, y + pixel / 2)
    figure = plots.new_figure(6.2, 0.8 + 4.5 * maps.map_shape(problem, layout))
    axes = figure.add_subplot()
    image = axes.imshow(
        100 * (1 - left),
        "Blues",
        vmin=0,
        vmax=max(100 * (1 - left.min()), 1),
        extent=box,
        origin="lower",
    )
    if problem.site and problem.site.area:
        plots.draw_shapes(axes, problem.site.area.boundaries, None, fill=False, ec=plots.MUTED)
    for group, marker in ((layout, "o"), (problem.built, "s"), (problem.neighbours, "X")):
        size = maps.marker_area(len(layout) + len(problem.built)) / 4
        axes.scatter(
            group.x_m, group.y_m, size, "white", marker=marker, ec=plots.INK, lw=0.6, zorder=3
        )
    maps.frame_map(axes, box)
    plots.add_colour_bar(figure, image, axes, "Speed lost (%)")
    return figure
