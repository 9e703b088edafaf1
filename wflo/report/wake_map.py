"""The wind speed all over a farm, in one wind state."""

from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

from wflo.models.checks import Floats
from wflo.models.flow import Flow
from wflo.models.layout import Layout
from wflo.models.problem import Problem
from wflo.models.wind import downwind
from wflo.report import plots
from wflo.report.sectors import by_direction

_PIXELS = 420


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
    groups = (layout, problem.built, problem.neighbours)
    turbines = [turbine for group in groups for turbine in problem.turbines_of(group)]
    x, y = (np.concatenate([getattr(group, name) for group in groups]) for name in ("x_m", "y_m"))
    direction, speed = (np.array([value]) for value in state)
    wind = replace(problem.wind, direction_deg=direction, speed_ms=speed, probability=np.ones(1))
    flow = Flow(wind, problem.wake, turbines, x, y)
    at_hub = (flow.waked_ms() if problem.wake.thrust == "local" else flow.free_ms)[0]
    hub = np.array([turbine.hub_height_m for turbine in turbines])
    wake, (east, north) = replace(problem.wake, rotor="centre"), downwind(state[0])
    along, across = x_m * east + y_m * north, x_m * north - y_m * east
    squares = np.zeros_like(along)
    for index, turbine in enumerate(turbines):
        down = along - (x[index] * east + y[index] * north)
        aside = across - (x[index] * north - y[index] * east)
        behind = down > 0
        r = np.sqrt(aside[behind] ** 2 + (hub[index] - hub.mean()) ** 2)
        radius, ct = np.array([turbine.radius_m]), turbine.curve.thrust(at_hub[index : index + 1])
        lost = wake.deficit(down[behind], r, radius, radius, ct, wake.decay(hub[index]))
        squares[behind] += lost**2
    return np.maximum(1 - np.sqrt(squares), 0)


def wake_map(problem: Problem, layout: Layout, state: tuple[float, float]) -> Figure:
    """The wakes of a layout for a direction and a speed."""
    west, east, south, north = box = plots.extent(problem, layout)
    pixel = max(east - west, north - south) / _PIXELS
    x, y = np.meshgrid(np.arange(west, east, pixel), np.arange(south, north, pixel))
    left = speed_share(problem, layout, state, x + pixel / 2, y + pixel / 2)
    figure = plots.new_figure(6.2, 0.8 + 4.5 * plots.map_shape(problem, layout))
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
        size = plots.marker_area(len(layout) + len(problem.built)) / 4
        axes.scatter(
            group.x_m, group.y_m, size, "white", marker=marker, ec=plots.INK, lw=0.6, zorder=3
        )
    plots.frame_map(axes, box)
    plots.add_colour_bar(figure, image, axes, "Speed lost (%)")
    return figure
