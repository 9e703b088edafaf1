"""The wind at free positions, and the power that it gives by deficit.

Under a wind map, each sector's distribution of speeds at a position is a mixture of a few fixed
*layers*. Power curves are then tabulated once for each layer, and only the mixture varies.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from wflo.models.checks import Floats, Ints
from wflo.models.jit import inner, inner_inline
from wflo.models.problem import Problem
from wflo.models.simd import Singles
from wflo.models.tables.classes import FlowClasses
from wflo.models.turbine import Turbine
from wflo.models.wakes.profile import moments
from wflo.models.wind import Wind

_RANK = 3
_DEFICITS = np.array([0, 0, 0, 0.03, 0.06, 0.1, 0.2, 0.3, 0.5])
_FINE_NODES, _MOST_NODES, _CHUNK = 4000, 60_000, 500
_MOST_DIRECTIONS = 360
_TYPICAL_DISTANCE = np.array([6.0])


class Climate(NamedTuple):
    """``mix[height, y, x, sector * rank + layer]`` on rising axes, with the logarithm of heights.

    Without a map the axes are empty, and there is one layer, which is the wind itself.
    """

    x: Floats
    y: Floats
    height: Floats
    mix: Singles
    rank: int


class Layers(NamedTuple):
    """For each wind state, its `probability` in each layer and where its sector's `mix` starts."""

    climate: Climate
    probability: Floats
    sector: Ints

    def sector_of(self, classes: FlowClasses) -> Ints:
        """`sector` by class."""
        sector = np.zeros(len(classes.direction_deg), np.int64)
        sector[classes.class_of] = self.sector
        return sector


@lru_cache(maxsize=1)
def layers_of(problem: Problem) -> Layers:
    """The layers that best give the types' power, waked or not, anywhere on the land."""
    wind = problem.wind
    if wind.map is None:
        axis, mix = np.empty(0), np.empty((0, 0, 0, 0), np.float32)
        sector = np.zeros(len(wind.probability), np.int64)
        return Layers(Climate(axis, axis, axis, mix, 1), wind.probability[:, None], sector)
    x, y, heights = _axes(problem)
    whole, sectors = Wind.mapped(wind.map, step_deg=360), len(wind.map.direction_deg)
    (sector, step, share), scale = wind.map_bins, np.zeros(len(whole.speed_ms) // sectors)
    scale[step] = direction_classes(problem).scale
    speed = whole.speed_ms[: len(scale), None] * (1 - scale[:, None] * _DEFICITS)
    power = [t.curve.power_kw(speed * _speedup(wind, t.hub_height_m)) for t in problem.types]
    nodes = np.array(np.meshgrid(heights, y, x, indexing="ij")).reshape(3, -1)[::-1]

    def shares(some: Floats) -> Floats:
        return whole.probability_at(*some).T.reshape(-1, len(speed))

    sample = shares(nodes[:, np.random.default_rng(0).integers(nodes.shape[1], size=200)])
    mixing = np.hstack(power) / max(np.max(power), 1e-30)
    mixing = mixing @ np.linalg.svd(sample @ mixing, full_matrices=False)[2][:_RANK].T
    basis = np.linalg.lstsq(sample @ mixing, sample, rcond=1e-6)[0]
    chunks = np.array_split(nodes, 1 + nodes.shape[1] // _CHUNK, axis=1)
    mix = np.concatenate([shares(some) @ mixing for some in chunks], dtype=np.float32)
    climate = Climate(x, y, np.log(heights), mix.reshape(len(heights), len(y), len(x), -1), _RANK)
    return Layers(climate, share * basis.T[step], sector * _RANK)


def _speedup(wind: Wind, hub_m: float) -> float:
    return (hub_m / (wind.reference_height_m or hub_m)) ** wind.shear


def _axes(problem: Problem) -> tuple[Floats, Floats, Floats]:
    """The map's lines around the farm, with more between them if they are few, and hub heights."""
    given, built = problem.wind.map, problem.built
    assert given is not None
    site = problem.require_site()
    box = (
        np.reshape(problem.land.geometry.bounds, (2, 2)).T if problem.land else (site.x_m, site.y_m)
    )
    axes = []
    for axis, ends, standing in zip(
        (given.x_m, given.y_m), box, (built.x_m, built.y_m), strict=True
    ):
        first, last = np.searchsorted(axis, [min(*ends, *standing), max(*ends, *standing)])
        axes.append(axis[max(first - 1, 0) : last + 1])
    count = len(axes[0]) * len(axes[1])
    finer = min(max(int(math.sqrt(_FINE_NODES / count)), 1), math.sqrt(_MOST_NODES / count))
    x, y = (
        np.interp(np.linspace(0, len(a) - 1, round((len(a) - 1) * finer) + 1), range(len(a)), a)
        for a in axes
    )
    hubs = [turbine.hub_height_m for turbine in (*problem.turbines, *problem.turbines_of(built))]
    for turbine in problem.turbines:
        hubs += [*np.geomspace(*turbine.sizing.hub_height_m, 4)] if turbine.sizing else []
    return x, y, np.unique(hubs if len(given.height_m) > 1 else hubs[:1])


@inner_inline
def _cell(axis: Floats, at: float) -> tuple[int, int, float, float]:
    """The points either side of a value, the share of the way between them, and its slope."""
    low, high = 0, len(axis) - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if axis[middle] <= at else (low, middle)
    slope = 1 / (axis[high] - axis[low]) if high > low else 0.0
    share = (at - axis[low]) * slope
    return low, high, min(max(share, 0.0), 1.0), slope if -1e-4 < share < 1.0001 else 0.0


@inner
def mix_at(climate: Climate, x: float, y: float, hub: float, out: Singles) -> None:
    """Write the mixture at a place to the first row of `out`, then its slopes in x and in y."""
    west, east, u, by_x = _cell(climate.x, x)
    south, north, v, by_y = _cell(climate.y, y)
    below, above, w, _ = _cell(climate.height, math.log(hub))
    low, high = climate.mix[below], climate.mix[above]
    for n in range(out.shape[1]):
        a = low[south, west, n] + w * (high[south, west, n] - low[south, west, n])
        b = low[south, east, n] + w * (high[south, east, n] - low[south, east, n]) - a
        c = low[north, west, n] + w * (high[north, west, n] - low[north, west, n]) - a
        d = low[north, east, n] + w * (high[north, east, n] - low[north, east, n]) - a - b - c
        out[0, n] = a + b * u + (c + d * u) * v
        out[1, n], out[2, n] = (b + d * v) * by_x, (c + d * u) * by_y


def direction_classes(problem: Problem) -> FlowClasses:
    """One class per direction, where other thrusts scale a wake and leave its shape alone."""
    wind, wake, kinds = problem.wind, problem.wake, problem.types
    direction = np.round(wind.direction_deg, 7) % 360
    if len(np.unique(direction)) > _MOST_DIRECTIONS and wind.map is None:
        direction = np.round(direction) % 360
    direction, class_of = np.unique(direction, return_inverse=True)
    speeds = [wind.speed_at(t.hub_height_m) for t in kinds]
    ct = np.array([t.curve.thrust(u) for t, u in zip(kinds, speeds, strict=True)])
    # A state matters as far as a wake in it costs power.
    power = kinds[0].curve.power_kw
    weight = wind.probability * (np.abs(power(speeds[0]) - power(0.9 * speeds[0])) + 1e-9)
    typical = np.maximum(ct @ weight / weight.sum(), 1e-3)
    size, thrusts = (kinds[0].radius_m, kinds[0].hub_height_m), np.unique([*ct.flat, *typical])
    thrusts = thrusts if len(thrusts) <= 64 else np.linspace(thrusts[0], thrusts[-1], 64)
    pair = wake.pair(size, size, thrusts[:, None], wind.turbulence_intensity)
    area = moments(wake, pair, _TYPICAL_DISTANCE.repeat(len(thrusts)))[1]
    scale = np.interp(ct, thrusts, area).sum(axis=0) / np.interp(typical, thrusts, area).sum()
    return FlowClasses(direction, np.tile(typical, (len(direction), 1)), class_of, scale)


def responses(
    problem: Problem, classes: FlowClasses, turbines: Sequence[Turbine], steps: int
) -> tuple[Floats, Ints]:
    """Expected power by turbine, curve, layer and even step of the deficit; and each class's curve.

    Classes with the same states share a curve, as the directions of one sector do.
    """
    wind, probability = problem.wind, layers_of(problem).probability
    levels, level = np.unique(wind.speed_ms + 1j * classes.scale, return_inverse=True)
    mark = np.random.default_rng(0).random((len(levels), probability.shape[1]))
    marks = np.bincount(classes.class_of, (probability * mark[level]).sum(axis=1))
    _, first, curve_of = np.unique(marks, return_index=True, return_inverse=True)
    shown = np.flatnonzero(np.isin(classes.class_of, first))
    power = np.zeros((len(turbines), len(first), probability.shape[1], steps + 1))
    for start in range(0, len(levels), _CHUNK):
        some, mine = (
            levels[start : start + _CHUNK],
            shown[level[shown] // _CHUNK == start // _CHUNK],
        )
        share = np.zeros((len(first), len(some), probability.shape[1]))
        np.add.at(share, (curve_of[classes.class_of[mine]], level[mine] - start), probability[mine])
        speed = some.real[:, None] * (1 - some.imag[:, None] * np.linspace(0, 1, steps + 1))
        for table, turbine in zip(power, turbines, strict=True):
            made = turbine.curve.power_kw(speed * _speedup(wind, turbine.hub_height_m))
            table += np.einsum("cnl,ns->cls", share, made)
    return power, curve_of
