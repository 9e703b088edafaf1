"""The wind, the wakes and the power curves, in the form that the free-position kernels take."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wflo.models.checks import Bools, Floats, Ints
from wflo.models.jit import inner_inline
from wflo.models.layout import EMPTY
from wflo.models.problem import Problem
from wflo.models.simd import Singles
from wflo.models.tables.classes import FlowClasses, flow_classes
from wflo.models.turbine import Turbine
from wflo.models.wakes.compiled import WakeKernel, deficit_of, kernel_of
from wflo.models.wakes.wake import Wake
from wflo.models.wind import Wind, downwind
from wflo.solvers.free.climate import Climate, layers_of, responses

BEARINGS = 1440
"""The steps into which `Physics.first_class` divides the circle."""

_STEPS = 1024
_STATES_FOR_TABLE = 3
_SPEED, _SCALE, _PROBABILITY = range(3)
_BREAK, _THRUST = 4, 5


class Physics(NamedTuple):
    """Flow classes, in order of direction, and curves by kind (an index of `Problem.types`).

    - `east`, `north`: where each class blows to; `sector`: where its mixture starts in `climate`.
    - `ct[kind, class]`: its thrust. For a kind that is `by_height`, that holds only at its `hub`.
    - `first_class[b]`: the classes whose direction is below `b` steps of `BEARINGS`, counted over
      three turns of the circle.
    - `states[first_state[c]:first_state[c + 1]]`: the speed at a height of 1 m, the share of the
      class's deficit and the probability in each layer, for each wind state of class `c`.
    - `curves[first_piece[kind]:first_piece[kind + 1]]`: four coefficients, the speed and the thrust
      at each break of the curve.
    - `response[kind, curve_of[class], layer]`: expected power by deficit at the kind's own `hub`
      and `radius`. It is empty when the classes have so few states that summing them is as quick.
    """

    wake: WakeKernel
    climate: Climate
    shear: float
    widest: float
    neighbours: int
    east: Floats
    north: Floats
    sector: Ints
    ct: Floats
    by_height: Bools
    first_class: Ints
    first_state: Ints
    states: Floats
    first_piece: Ints
    curves: Floats
    hub: Floats
    radius: Floats
    curve_of: Ints
    response: Floats


def physics_of(problem: Problem, classes: FlowClasses | None = None) -> Physics:
    """Compile a problem's physics, with thrust at the free-stream speed.

    `classes` replaces the exact flow classes, for a search that can do with fewer.
    """
    wind, kinds, layers = problem.wind, problem.types, layers_of(problem)
    standing, _, _ = problem.all_turbines(EMPTY)
    resized = any(t.sizing for t in kinds) or any(t not in kinds for t in standing)
    by_height = np.array([len(t.curve.ct) > 1 for t in kinds])
    by_height &= bool(classes is None and resized and wind.shear)
    if classes is None:
        exact = _state_classes if by_height.any() else flow_classes
        classes = exact(wind, problem.wake, kinds)
    order = np.argsort(classes.class_of, kind="stable")
    count = len(classes.direction_deg)
    turns = np.concatenate([classes.direction_deg + 360 * turn for turn in range(3)])
    response, curve_of = np.empty((0, 0, 0, 0)), np.empty(0, np.int64)
    if len(order) >= _STATES_FOR_TABLE * count:
        response, curve_of = responses(problem, classes, kinds, _STEPS)
    radii = [max(t.radius_m, t.sizing.radius_m[1] if t.sizing else 0) for t in (*kinds, *standing)]
    east, north = downwind(classes.direction_deg)
    return Physics(
        wake=kernel_of(problem.wake, wind.turbulence_intensity),
        climate=layers.climate,
        shear=float(wind.shear),
        widest=float(max(radii)),
        neighbours=len(problem.neighbours),
        east=east,
        north=north,
        sector=layers.sector_of(classes),
        ct=classes.ct.T.copy(),
        by_height=by_height,
        first_class=np.searchsorted(turns, np.arange(3 * BEARINGS + 1) * 360 / BEARINGS),
        first_state=np.searchsorted(classes.class_of[order], np.arange(count + 1)),
        states=np.column_stack([wind.speed_at(1.0), classes.scale, layers.probability])[order],
        first_piece=np.cumsum([0, *(len(t.curve.speed_ms) for t in kinds)]),
        curves=np.concatenate([_curve_rows(t) for t in kinds]),
        hub=np.array([t.hub_height_m for t in kinds], dtype=float),
        radius=np.array([t.radius_m for t in kinds], dtype=float),
        curve_of=curve_of,
        response=response,
    )


def _state_classes(wind: Wind, _: Wake, kinds: Sequence[Turbine]) -> FlowClasses:
    """A class for every state, as is needed when a turbine's thrust changes with its height."""
    order = np.argsort(wind.direction_deg, kind="stable")
    ct = np.column_stack([t.curve.thrust(wind.speed_at(t.hub_height_m)) for t in kinds])
    return FlowClasses(wind.direction_deg[order], ct[order], np.argsort(order), np.ones(len(ct)))


def _curve_rows(turbine: Turbine) -> Floats:
    curve = turbine.curve
    thrust = np.broadcast_to(curve.ct, curve.speed_ms.shape)
    return np.column_stack([np.pad(curve.pieces, ((0, 1), (0, 0))), curve.speed_ms, thrust])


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
    if not physics.by_height[kind]:
        return physics.ct[kind, flow]
    speed = physics.states[physics.first_state[flow], _SPEED] * speedup
    row = _piece_at(physics, kind, speed)
    if row < 0:
        return 0.0
    share = (speed - curves[row, _BREAK]) / (curves[row + 1, _BREAK] - curves[row, _BREAK])
    return curves[row, _THRUST] + share * (curves[row + 1, _THRUST] - curves[row, _THRUST])


@inner_inline
def class_power(
    physics: Physics, kind: int, flow: int, hub: float, speedup: float, q: float, mix: Singles
) -> float:
    """Expected kW in a class, at the kind's own radius, under the sum of weights `q`.

    `mix` is the climate's mixture at the turbine, or a single 1.
    """
    lost, power = deficit_of(max(q, 0.0), physics.wake.squares), 0.0
    sector, layers = physics.sector[flow], physics.climate.rank
    if len(physics.response) and lost < 1 and (hub == physics.hub[kind] or physics.shear == 0):
        table, step = physics.response[kind, physics.curve_of[flow]], int(lost * _STEPS)
        for layer in range(layers):
            low, high = table[layer, step], table[layer, step + 1]
            power += mix[0, sector + layer] * (low + (high - low) * (lost * _STEPS - step))
        return power
    states, curves = physics.states, physics.curves
    for state in range(physics.first_state[flow], physics.first_state[flow + 1]):
        speed = states[state, _SPEED] * speedup * max(1 - states[state, _SCALE] * lost, 0.0)
        row = _piece_at(physics, kind, speed)
        for layer in range(layers if row >= 0 else 0):
            t = speed - curves[row, _BREAK]
            kw = curves[row, 0] + t * (curves[row, 1] + t * (curves[row, 2] + t * curves[row, 3]))
            power += mix[0, sector + layer] * states[state, _PROBABILITY + layer] * kw
    return power
