"""The wind, the wakes and the power curves, in the form that the free-position kernels take."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wflo.models.checks import Floats, Ints
from wflo.models.jit import inner_inline
from wflo.models.problem import Problem
from wflo.models.tables.classes import FlowClasses, flow_classes
from wflo.models.tables.response import STEPS, interpolate
from wflo.models.turbine import Turbine
from wflo.models.wakes.compiled import WakeKernel, kernel_of
from wflo.models.wind import Wind, downwind

BEARINGS = 1440
"""The steps into which `Physics.first_class` divides the circle."""

_STATES_FOR_TABLE = 3
_SPEED, _SCALE, _PROBABILITY = range(3)
_BREAK, _THRUST = 4, 5


class Physics(NamedTuple):
    """Flow classes, in order of direction, and curves by kind (an index of `Problem.types`).

    - `east`, `north`: where each class blows to; `ct[kind, class]`: its thrust.
    - `first_class[b]`: the classes whose direction is below `b` steps of `BEARINGS`, counted over
      three turns of the circle.
    - `states[first_state[c]:first_state[c + 1]]`: the speed at a height of 1 m, the share of the
      class's deficit and the probability of each wind state of class `c`.
    - `curves[first_piece[kind]:first_piece[kind + 1]]`: four coefficients, the speed and the thrust
      at each break of the curve. `thrust_by_height` says that `ct` holds only at a kind's `hub`.
    - `response[kind, class]`: expected power by deficit at the kind's own `hub` and `radius`. It is
      empty when the classes have so few states that summing them is as quick.
    """

    wake: WakeKernel
    decay: float
    decay_exponent: float
    shear: float
    thrust_by_height: bool
    neighbours: int
    east: Floats
    north: Floats
    ct: Floats
    first_class: Ints
    first_state: Ints
    states: Floats
    first_piece: Ints
    curves: Floats
    hub: Floats
    radius: Floats
    response: Floats


def physics_of(problem: Problem, classes: FlowClasses | None = None) -> Physics:
    """Compile a problem's physics, with thrust at the free-stream speed.

    `classes` replaces the exact flow classes, for a search that can do with fewer.
    """
    wind, wake, kinds = problem.wind, problem.wake, problem.types
    resized = any(t.sizing for t in kinds) or any(
        group.hub_height_m is not None for group in (problem.built, problem.neighbours)
    )
    varying = any(len(t.curve.ct) > 1 for t in kinds)
    by_height = bool(classes is None and resized and varying and wind.shear)
    if classes is None:
        classes = _state_classes(wind, kinds) if by_height else flow_classes(wind, wake, kinds)
    order = np.argsort(classes.class_of, kind="stable")
    count = len(classes.direction_deg)
    turns = np.concatenate([classes.direction_deg + 360 * turn for turn in range(3)])
    east, north = downwind(classes.direction_deg)
    return Physics(
        wake=kernel_of(wake, wind.turbulence_intensity),
        decay=float(wake.k),
        decay_exponent=float(wake.k_height_exponent),
        shear=float(wind.shear),
        thrust_by_height=by_height,
        neighbours=len(problem.neighbours),
        east=east,
        north=north,
        ct=classes.ct.T.copy(),
        first_class=np.searchsorted(turns, np.arange(3 * BEARINGS + 1) * 360 / BEARINGS),
        first_state=np.searchsorted(classes.class_of[order], np.arange(count + 1)),
        states=np.column_stack([wind.speed_at(1.0), classes.scale, wind.probability])[order],
        first_piece=np.cumsum([0, *(len(t.curve.speed_ms) for t in kinds)]),
        curves=np.concatenate([_curve_rows(t) for t in kinds]),
        hub=np.array([t.hub_height_m for t in kinds], dtype=float),
        radius=np.array([t.radius_m for t in kinds], dtype=float),
        response=(
            np.array([response_of(wind, classes, t) for t in kinds])
            if len(order) >= _STATES_FOR_TABLE * count
            else np.empty((0, 0, 0))
        ),
    )


def response_of(wind: Wind, classes: FlowClasses, turbine: Turbine, steps: int = STEPS) -> Floats:
    """A turbine's expected power in each class (rows) at even steps of the deficit from 0 to 1."""
    states = np.column_stack([wind.speed_at(turbine.hub_height_m), classes.scale])
    distinct, which = np.unique(states, axis=0, return_inverse=True)
    power = np.zeros((len(classes.direction_deg), steps + 1))
    for number, (free, scale) in enumerate(distinct):
        mine = which == number
        share = np.bincount(classes.class_of[mine], wind.probability[mine], len(power))
        rows, speed = np.flatnonzero(share), free * (1 - scale * np.linspace(0, 1, steps + 1))
        power[rows] += share[rows, None] * turbine.curve.power_kw(speed)
    return power


def _state_classes(wind: Wind, kinds: Sequence[Turbine]) -> FlowClasses:
    """A class for every state, as is needed when a turbine's thrust changes with its height."""
    order = np.argsort(wind.direction_deg, kind="stable")
    ct = np.column_stack([t.curve.thrust(wind.speed_at(t.hub_height_m)) for t in kinds])
    return FlowClasses(wind.direction_deg[order], ct[order], np.argsort(order), np.ones(len(ct)))


def _curve_rows(turbine: Turbine) -> Floats:
    curve = turbine.curve
    thrust = np.broadcast_to(curve.ct, curve.speed_ms.shape)
    # The last row has no piece, so its first entry is free to tell whether thrust varies.
    pieces = np.vstack([curve.pieces, [len(curve.ct) > 1, 0, 0, 0]])
    return np.column_stack([pieces, curve.speed_ms, thrust])


@inner_inline
def _piece_at(physics: Physics, kind: int, speed: float) -> int:
    """The row of `curves` that covers a speed, or -1."""
    low, high = physics.first_piece[kind], physics.first_piece[kind + 1] - 1
    if not physics.curves[low, _BREAK] <= speed <= physics.curves[high, _BREAK]:
        return -1
    while high - low > 1:
        middle = (low + high) // 2
        if physics.curves[middle, _BREAK] <= speed:
            low = middle
        else:
            high = middle
    return low


@inner_inline
def thrust_at(physics: Physics, kind: int, flow: int, speedup: float) -> float:
    """The thrust in a class of a turbine whose wind is `speedup` times that at 1 m."""
    curves = physics.curves
    if not physics.thrust_by_height or curves[physics.first_piece[kind + 1] - 1, 0] == 0:
        return physics.ct[kind, flow]
    speed = physics.states[physics.first_state[flow], _SPEED] * speedup
    row = _piece_at(physics, kind, speed)
    if row < 0:
        return 0.0
    share = (speed - curves[row, _BREAK]) / (curves[row + 1, _BREAK] - curves[row, _BREAK])
    return curves[row, _THRUST] + share * (curves[row + 1, _THRUST] - curves[row, _THRUST])


@inner_inline
def class_power(
    physics: Physics, kind: int, flow: int, hub: float, speedup: float, q: float
) -> float:
    """Expected kW in a class, at the kind's own radius, under the sum `q` of squared deficits."""
    if len(physics.response) and q < 1 and (hub == physics.hub[kind] or physics.shear == 0):
        return interpolate(physics.response, kind, flow, q)
    states, curves, lost, power = physics.states, physics.curves, math.sqrt(max(q, 0.0)), 0.0
    for state in range(physics.first_state[flow], physics.first_state[flow + 1]):
        speed = states[state, _SPEED] * speedup * max(1 - states[state, _SCALE] * lost, 0.0)
        row = _piece_at(physics, kind, speed)
        if row >= 0:
            t = speed - curves[row, _BREAK]
            kw = curves[row, 0] + t * (curves[row, 1] + t * (curves[row, 2] + t * curves[row, 3]))
            power += states[state, _PROBABILITY] * kw
    return power
