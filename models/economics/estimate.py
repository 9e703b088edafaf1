"""Foundations and cables as a search feels them: fast, with slopes, and in kW of score.

A routed network costs about ``per_load`` times the turbines' distances from their substations,
which pays for the feeders, plus ``per_link`` times the shortest spanning tree, which pays for
joining neighbours. The tree alone would ignore what a cable can carry. No bound uses this.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from wflo.models.checks import Floats
from wflo.models.economics.prices import Cables
from wflo.models.jit import entry
from wflo.models.problem import Problem


class Terrain(NamedTuple):
    """What the kernels need. It is not `active` if the objective ignores depth and cables.

    `ground` is the foundation's charge at the nodes of a raster, by x and then y.
    """

    active: bool
    west: float
    south: float
    step: float
    ground: Floats
    station_x: Floats
    station_y: Floats
    per_load: float
    per_link: float


@lru_cache(maxsize=4)
def terrain_of(problem: Problem, cells: int = 256) -> Terrain:
    """The estimate for a problem. ``spot_kw`` and ``links_kw`` stand in for ``goal.place_kw``.

    The raster has so many `cells` along its longer side.
    """
    goal, prices, site, none = problem.goal, problem.economics, problem.require_site(), np.empty(0)
    if goal.decided or prices is None:
        return Terrain(False, 0.0, 0.0, 1.0, np.zeros((2, 2)), none, none, 0.0, 0.0)
    corners = [site.x_m.min(), site.y_m.min(), site.x_m.max(), site.y_m.max()]
    west, south, east, north = map(float, site.area.geometry.bounds if site.area else corners)
    step = max(east - west, north - south, 1.0) / (cells if prices.foundation else 1)
    axes = (
        low + step * np.arange((high - low) // step + 2)
        for low, high in ((west, east), (south, north))
    )
    x, y = np.meshgrid(*axes, indexing="ij")
    cost = prices.foundations(site.depth, x.ravel(), y.ravel()).reshape(x.shape)
    rate, cables = goal.charge_per_cost, prices.cables
    ground = rate * (cost - goal.ground_offset)
    if cables is None:
        return Terrain(True, west, south, step, ground, none, none, 0.0, 0.0)
    per_load, per_link = cable_weights(cables, problem.constraints.count_range[1])
    stations = cables.x_m.copy(), cables.y_m.copy()
    return Terrain(True, west, south, step, ground, *stations, rate * per_load, rate * per_link)


def cable_weights(cables: Cables, most: int | None) -> tuple[float, float]:
    """The cost per metre of distance and of spanning tree, for at most so many turbines.

    Feeders take the load `q` that is cheapest per turbine. Of a string's `q` cables, all but the
    feeder join neighbours, and most carry little. Part of their way leads toward the substation
    and is counted twice; the factors that allow for it were fitted to routes of random farms.
    """
    prices = cables.cost_by_load[:most]
    each = prices / np.arange(1, len(prices) + 1)
    load = int(each.argmin()) + 1
    links, size = prices[(load - 1) // 2] * (load - 1) / load, min(load, 20)
    return float(each[load - 1] * (1.03 - size / 55)), float(links * (0.75 + size / 90))


@entry
def spot_kw(terrain: Terrain, x: float, y: float) -> tuple[float, float, float]:
    """What one turbine is charged for its own position, and the slopes of that in x and y."""
    if not terrain.active:
        return 0.0, 0.0, 0.0
    ground, step = terrain.ground, terrain.step
    u = min(max((x - terrain.west) / step, 0.0), ground.shape[0] - 1.000001)
    v = min(max((y - terrain.south) / step, 0.0), ground.shape[1] - 1.000001)
    i, j = int(u), int(v)
    u, v = u - i, v - j
    east, north = ground[i + 1, j] - ground[i, j], ground[i, j + 1] - ground[i, j]
    twist = ground[i + 1, j + 1] - ground[i, j] - east - north
    dx, dy, distance = _from_station(terrain, x, y)
    pull = terrain.per_load / max(distance, 1e-9)
    return (
        ground[i, j] + u * east + v * north + u * v * twist + terrain.per_load * distance,
        (east + v * twist) / step + pull * dx,
        (north + u * twist) / step + pull * dy,
    )


@entry
def links_kw(terrain: Terrain, x: Floats, y: Floats, gx: Floats, gy: Floats, work: Floats) -> float:
    """The charge for the spanning tree of turbines and substations. Adds its slopes to `gx`, `gy`.

    `work` has room for three numbers per turbine.
    """
    if terrain.per_link == 0:
        return 0.0
    count, length = len(x), 0.0
    # Prim's method. The first `left` slots hold a turbine outside the tree, its squared distance
    # from the tree, and the turbine that it would join, or -1 for a substation.
    for i in range(count):
        work[3 * i] = i
        work[3 * i + 1] = _from_station(terrain, x[i], y[i])[2] ** 2
        work[3 * i + 2] = -1
    last = -1
    for left in range(count, 0, -1):
        nearest, least = 0, math.inf
        for slot in range(0, 3 * left, 3):
            if last >= 0:
                i = int(work[slot])
                squared = (x[i] - x[last]) ** 2 + (y[i] - y[last]) ** 2
                if squared < work[slot + 1]:
                    work[slot + 1], work[slot + 2] = squared, last
            if work[slot + 1] < least:
                nearest, least = slot, work[slot + 1]
        last, other = int(work[nearest]), int(work[nearest + 2])
        for part in range(3):
            work[nearest + part] = work[3 * left - 3 + part]
        pull = terrain.per_link / max(math.sqrt(least), 1e-9)
        if other < 0:
            dx, dy, _ = _from_station(terrain, x[last], y[last])
        else:
            dx, dy = x[last] - x[other], y[last] - y[other]
            gx[other] -= pull * dx
            gy[other] -= pull * dy
        gx[last] += pull * dx
        gy[last] += pull * dy
        length += math.sqrt(least)
    return terrain.per_link * length


@entry
def _from_station(terrain: Terrain, x: float, y: float) -> tuple[float, float, float]:
    """The offset and the distance from the nearest substation, or zeros without one."""
    dx = dy = least = 0.0
    for station in range(len(terrain.station_x)):
        east, north = x - terrain.station_x[station], y - terrain.station_y[station]
        if station == 0 or east * east + north * north < least:
            dx, dy, least = east, north, east * east + north * north
    return dx, dy, math.sqrt(least)
