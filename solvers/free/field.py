"""A smooth, fast stand-in for a farm of fixed types, on which gradients lead the search.

It keeps one wake shape, that of the farm's mean turbine, and gives hard wake edges a slope. For one
type with constant thrust and Gaussian wakes it is the true model in single precision. Whatever it
finds is scored again by the true model. Lengths are in mean rotor diameters from the middle of the
site, and powers in units of the mean unwaked turbine.
"""

import math
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from wflo.models.checks import Floats, Ints
from wflo.models.problem import Problem
from wflo.models.tables.classes import FlowClasses
from wflo.models.turbine import Turbine
from wflo.models.wakes.jensen import MAX_EXPANDED_CT
from wflo.models.wakes.wake import Wake
from wflo.models.wind import downwind
from wflo.solvers.free.physics import response_of
from wflo.solvers.free.placement import Placement
from wflo.solvers.free.starts import area_of

Singles: TypeAlias = NDArray[np.float32]

STEPS = 256
_MOST_DIRECTIONS = 360
_TYPICAL_CROWDING = 0.4
"""``R^2 / (2 s^2)`` of a Gaussian wake about six diameters downwind."""


class Profile(NamedTuple):
    """A wake of width ``start + decay x`` at distance `x`, in single precision.

    `strength` is ``CT R^2 / 2`` for a Gaussian and ``b start^2`` for a cone. A cone's share falls
    from 1 to 0 within ``blur + blur_growth x`` either side of ``edge + edge_growth x``. `sharpness`
    is the inverse square of the factor by which a Gaussian is widened.
    """

    gaussian: bool
    start: np.float32
    decay: np.float32
    strength: np.float32
    sharpness: np.float32
    edge: np.float32
    edge_growth: np.float32
    blur: np.float32
    blur_growth: np.float32

    def widened(self, factor: float) -> "Profile":
        """Wakes that reach further across the wind, which smooths away shallow optima."""
        return self._replace(
            sharpness=np.float32(self.sharpness / factor**2),
            blur=np.float32(self.blur + (factor - 1) * self.edge),
            blur_growth=np.float32(self.blur_growth + (factor - 1) * self.edge_growth),
        )


class Field(NamedTuple):
    """Wind axes and power curves. Of the turbines, the first `free` may move.

    An axis points to (`east`, `north`) and serves two opposite directions, since a pair of like
    turbines casts the same wake either way. ``response[kind[i], way, axis, step]`` holds the three
    coefficients of power in that step of the deficit; way 0 blows along the axis, way 1 against it.
    """

    east: Singles
    north: Singles
    response: Singles
    kind: Ints
    free: int
    spacing: float
    x_m: float
    y_m: float
    unit_m: float


def direction_classes(problem: Problem) -> FlowClasses:
    """One class per direction, where other thrusts scale a wake and leave its shape alone."""
    wind, kinds = problem.wind, problem.types
    direction = wind.direction_deg
    if len(np.unique(direction)) > _MOST_DIRECTIONS:
        direction = np.round(direction) % 360
    direction, class_of = np.unique(direction, return_inverse=True)
    speeds = [wind.speed_at(t.hub_height_m) for t in kinds]
    ct = np.array([t.curve.thrust(u) for t, u in zip(kinds, speeds, strict=True)])
    # A state matters as far as a wake in it costs power.
    power = kinds[0].curve.power_kw
    weight = wind.probability * (np.abs(power(speeds[0]) - power(0.9 * speeds[0])) + 1e-9)
    typical = np.maximum(ct @ weight / weight.sum(), 1e-3)
    crowding = _TYPICAL_CROWDING if problem.wake.model == "gaussian" else 1.0
    strength = (1 - np.sqrt(1 - crowding * ct)).sum(axis=0)
    scale = strength / (1 - np.sqrt(1 - crowding * typical)).sum()
    return FlowClasses(direction, np.tile(typical, (len(direction), 1)), class_of, scale)


def field_of(problem: Problem, placed: Placement, free: int) -> tuple[Field, Profile]:
    """The stand-in for a placement without vacant slots, whose first `free` turbines may move."""
    classes = direction_classes(problem)
    own = np.arange(len(placed.x)) < len(placed.x) - len(problem.neighbours)
    rows = np.column_stack([placed.kind, placed.hub, placed.radius, own])
    sizes, kind = np.unique(rows, axis=0, return_inverse=True)
    turned = np.round(classes.direction_deg, 7) % 360
    axes, axis = np.unique(np.round(turned % 180, 7), return_inverse=True)
    power = np.zeros((len(sizes), 2, len(axes), STEPS + 1))
    for index, (number, hub, radius, counts) in enumerate(sizes):
        turbine: Turbine = problem.types[int(number)].resized(hub, 2 * radius)
        curves = counts * response_of(problem.wind, classes, turbine, STEPS)
        np.add.at(power[index], ((turned >= 180).astype(int), axis), curves)
    power /= max(power.max(axis=3).sum(axis=(1, 2))[kind[own]].mean(), 1e-30)
    unit = 2 * float(placed.radius[own].mean())
    west, south, east, north = area_of(problem).geometry.bounds
    field = Field(
        east=downwind(axes)[0].astype(np.float32),
        north=downwind(axes)[1].astype(np.float32),
        response=_spline(power),
        kind=kind.astype(np.int64),
        free=free,
        spacing=max(problem.constraints.min_spacing_m / unit, 1e-3),
        x_m=(west + east) / 2,
        y_m=(south + north) / 2,
        unit_m=unit,
    )
    ct, decay = classes.ct[0, placed.kind[own]].mean(), problem.wake.decay(placed.hub[own]).mean()
    return field, _profile(problem.wake, float(ct), float(decay))


def _spline(power: Floats) -> Singles:
    """The quadratic B-spline over the values, one piece about each, so that its slope is smooth."""
    edge = [(0, 0)] * 3 + [(1, 1)]
    padded = np.pad(power, edge, mode="reflect", reflect_type="odd")
    before, after = padded[..., :-2], padded[..., 2:]
    bend = (before + after) / 2 - power
    return np.stack([power + bend / 4, (after - before) / 2, bend], axis=-1).astype(np.float32)


def _profile(wake: Wake, ct: float, decay: float) -> Profile:
    radius, root = 0.5, math.sqrt(1 - min(ct, MAX_EXPANDED_CT))
    start = radius * math.sqrt((1 + root) / (2 * root)) if wake.expanded_radius else radius
    strength, cone = (1 - root) * start**2, (start, decay, radius, 0.0)
    if wake.model == "gaussian":
        start, strength = radius / math.sqrt(2), ct * radius**2 / 2
    elif wake.model == "riso":
        half = math.tan(math.radians(wake.max_angle_deg) / 2)
        cone = (0.01, half, 0.01, half)
    elif wake.rotor == "centre":
        cone = (start, decay, 0.1 * radius, 0.1 * decay)
    values = (start, decay, strength, 1.0, *cone)
    return Profile(wake.model == "gaussian", *map(np.float32, values))
