"""A smooth, fast stand-in for a farm, on which gradients lead the search.

It keeps one wake shape, that of the farm's mean turbine, with thrust at the free-stream speed.
Whatever it finds is scored again. Lengths are in mean rotor diameters from the middle of the site,
and powers in units of the mean unwaked turbine.
"""

from typing import NamedTuple

import numpy as np

from wflo.models.checks import Floats, Ints
from wflo.models.problem import Problem
from wflo.models.simd import Singles, aligned
from wflo.models.wakes.profile import Profile, profile_of
from wflo.models.wind import downwind
from wflo.solvers.free.climate import Climate, direction_classes, layers_of, responses
from wflo.solvers.free.land import area_of
from wflo.solvers.free.placement import Placement

STEPS = 256
BINS = 720
"""The steps into which `Field.windows` divides half a turn."""


class Field(NamedTuple):
    """Wind axes and power curves for `size` turbines. The first `free` may move, of `new` ones.

    `axes` has a row of east and one of north parts, filled with zeros to whole blocks of eight. An
    axis serves two opposite directions, since a pair of like turbines casts the same wake either
    way. `curve` and `sector` are by way and axis: where in a kind's `response`, and in the
    climate's mixture, that direction starts. `response` holds three coefficients a step and layer.

    `windows` is empty if all axes are worth a visit. Otherwise row `b` is for a bearing of `b`
    bins, over three half turns: the axes below it; the block of the next, without and with the
    earlier half turns' blocks; and the end of the blocks below it.

    `kinds` has rows of type, hub, radius and charge. The first `modes` are types on offer.
    """

    axes: Singles
    curve: Singles
    sector: Singles
    windows: Ints
    response: Singles
    climate: Climate
    kinds: Floats
    modes: int
    size: int
    new: int
    free: int
    x_m: float
    y_m: float
    unit_m: float
    unit_kw: float


def field_of(problem: Problem, placed: Placement, free: int, modes: bool) -> tuple[Field, Profile]:
    """The stand-in for a placement without vacant slots. With `modes`, types may be exchanged."""
    classes, layers = direction_classes(problem), layers_of(problem)
    offered = [(n, t.hub_height_m, t.radius_m, 1) for n, t in enumerate(problem.turbines) if modes]
    rows = [*map(tuple, _rows(problem, placed).tolist())]
    sizes = np.array([*dict.fromkeys(offered + rows)], float)
    turbines = [problem.types[int(kind)].resized(hub, 2 * r) for kind, hub, r, _ in sizes]
    power, curve_of = responses(problem, classes, turbines, STEPS)
    power = np.pad(power * sizes[:, 3, None, None, None], ((0, 0), (1, 0), (0, 0), (0, 0)))
    own, wind = slice(len(placed.x) - len(problem.neighbours)), problem.wind
    alone = [t.curve.power_kw(wind.speed_at(t.hub_height_m)) @ wind.probability for t in turbines]
    # Above cut-out only waked turbines make power, which must not overflow single precision.
    unit_kw = max(float(np.mean(alone, where=sizes[:, 3] > 0)), 0.1 * float(power.max()), 1e-30)
    angles, axis = np.unique(np.round(classes.direction_deg % 180, 7), return_inverse=True)
    axes, curve, sector = aligned(3, 2, -8 * (-len(angles) // 8))
    axes[:, : len(angles)], way = downwind(angles), (classes.direction_deg >= 180).astype(int)
    curve[way, axis] = (1 + curve_of) * power[0, 0].size * 3
    sector[way, axis] = layers.sector_of(classes)
    west, south, east, north = area_of(problem).geometry.bounds
    size = float(placed.radius[own].mean()), float(placed.hub[own].mean())
    charge = [problem.goal.turbine_kw(turbine) / unit_kw for turbine in turbines]
    field = Field(
        axes=axes,
        curve=curve,
        sector=sector,
        windows=_windows(angles),
        response=_spline(power / unit_kw).reshape(len(sizes), -1),
        climate=layers.climate,
        kinds=np.column_stack([sizes[:, :3], charge]),
        modes=len(offered),
        size=len(placed.x),
        new=placed.slots,
        free=free,
        x_m=(west + east) / 2,
        y_m=(south + north) / 2,
        unit_m=2 * size[0],
        unit_kw=unit_kw,
    )
    ct = classes.ct[0, placed.kind[own]].mean()
    return field, profile_of(
        problem.wake, problem.wake.pair(size, size, ct, wind.turbulence_intensity)
    )


def _rows(problem: Problem, placed: Placement) -> Floats:
    """Each turbine's type, hub and radius, and whether its power counts."""
    own = np.arange(len(placed.x)) < len(placed.x) - len(problem.neighbours)
    return np.column_stack([placed.kind, placed.hub, placed.radius, own])


def state_of(problem: Problem, field: Field, placed: Placement) -> Floats:
    """A placement as positions and rows of `Field.kinds`, which must hold its turbines."""
    same = (_rows(problem, placed)[:, None, :3] == field.kinds[:, :3]).all(axis=2)
    # A neighbour's row is the later of two that are alike.
    kind, own = same.argmax(axis=1), len(placed.x) - len(problem.neighbours)
    kind[own:] = len(field.kinds) - 1 - same[own:, ::-1].argmax(axis=1)
    place = np.array([placed.x - field.x_m, placed.y - field.y_m]) / field.unit_m
    return np.append(place, kind)


def _windows(angles: Floats) -> Ints:
    if 4 < len(angles) <= 8:
        return np.empty((0, 4), np.int64)
    blocks, turns = -(-len(angles) // 8), np.arange(5)[:, None]
    below = np.searchsorted((angles + 180 * turns).ravel(), np.arange(3 * BINS + 2) * 180 / BINS)
    block = (np.arange(len(angles)) // 8 + blocks * turns).ravel()
    return np.column_stack([below, block[below] % blocks, block[below], block[below - 1] + 1])


def _spline(power: Floats) -> Singles:
    """The quadratic B-spline over the values, one piece about each, so that its slope is smooth."""
    edge = [(0, 0)] * 3 + [(1, 1)]
    padded = np.pad(power, edge, mode="reflect", reflect_type="odd")
    before, after = padded[..., :-2], padded[..., 2:]
    bend = (before + after) / 2 - power
    return np.stack([power + bend / 4, (after - before) / 2, bend], axis=-1).astype(np.float32)
