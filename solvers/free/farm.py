"""The incremental evaluator for free positions.

    farm = farm_of(physics, placement_of(problem, layout))
    allowed, spot = settled(rules, farm.placed, i, moved(spot_at(farm.placed, i), x, y))
    if allowed and try_scored(physics, rules, farm, i, spot) <= 0:
        undo(physics, farm)

A move is accepted by not undoing it.
Weights and powers are rounded to a binary grid on which sums are exact, so a farm's power depends
on its placement alone, however many moves led there.
"""

import math
from typing import NamedTuple

import numpy as np

from wflo.models.checks import Bools, Floats, Ints
from wflo.models.jit import entry, inner, inner_inline
from wflo.models.simd import Singles
from wflo.models.wakes.compiled import least, reach, weight_of
from wflo.models.wakes.model import Pair
from wflo.solvers.free.climate import mix_at
from wflo.solvers.free.physics import BEARINGS, Physics, class_power, thrust_at
from wflo.solvers.free.placement import VACANT, Placement, Spot, put, spot_at
from wflo.solvers.free.rules import RuleSet, cable_kw, charge_kw

_WEIGHT_GRID, _POWER_GRID = 2.0**48, 2.0**26
_PER_RADIAN = BEARINGS / (2 * math.pi)
_BEARING_ERROR = 0.005
_SPEEDUP, _DECAY, _WIDTH, _ANGLE = range(4)
_SLOT, _LENGTH = range(2)
_NO_JOURNAL = -1


class FreeFarm(NamedTuple):
    """A placement and the flow through it. One thread uses a farm at a time.

    `power[i]` is the mean kW in slot `i` (0 if vacant or a neighbour's), `part[i, c]` its share
    from flow class `c`, and `q[i, c]` the sum of weights on it. The other fields are work space:
    what follows from each turbine's size and place, the journal of the last move, and cables.
    """

    placed: Placement
    power: Floats
    part: Floats
    q: Floats
    traits: Floats
    mix: Singles
    touched: Bools
    cells: Ints
    saved: Floats
    last: Floats
    journal: Ints
    cables: Floats


def farm_of(physics: Physics, placed: Placement) -> FreeFarm:
    """A scored farm that holds `placed` itself, not a copy."""
    count, classes = len(placed.x), len(physics.east)
    farm = FreeFarm(
        placed,
        power=np.zeros(count),
        part=np.zeros((count, classes)),
        q=np.zeros((count, classes)),
        traits=np.zeros((count, 4)),
        mix=np.ones((count, 3, max(physics.climate.mix.shape[3], 1)), np.float32),
        touched=np.zeros((count, classes), dtype=bool),
        cells=np.zeros((count * classes, 2), dtype=np.int64),
        saved=np.zeros((count * classes, 2)),
        last=np.zeros(5),
        journal=np.zeros(2, dtype=np.int64),
        cables=np.zeros((3, 3 * count)),
    )
    rescore(physics, farm)
    return farm


@entry
def rescore(physics: Physics, farm: FreeFarm) -> float:
    """Score the placement from scratch, after its arrays were written to. Returns mean kW."""
    count, total = len(farm.power), 0.0
    farm.journal[_LENGTH] = _NO_JOURNAL
    for i in range(count):
        _set_traits(physics, farm, i)
        farm.power[i] = 0.0
        for flow in range(len(physics.east)):
            farm.q[i, flow] = farm.part[i, flow] = 0.0
    for i in range(count):
        _cast(physics, farm, i, 1.0)
        for flow in range(len(physics.east)):
            total += _refresh(physics, farm, i, flow)
    return total


@inner
def try_move(physics: Physics, farm: FreeFarm, i: int, spot: Spot) -> float:
    """Put `spot` in slot `i` and return the gain in the farm's mean kW. No rule is checked.

    The move may change the position, the kind and the size at once, fill a vacant slot, or empty
    one (`placement.vacated`).
    """
    last, gain = farm.last, 0.0
    farm.journal[_SLOT], farm.journal[_LENGTH] = i, 0
    last[0], last[1], last[2], last[3], last[4] = spot_at(farm.placed, i)
    for flow in range(len(physics.east)):
        _add(farm, i, flow, -farm.q[i, flow])
    _cast(physics, farm, i, -1.0)
    put(farm.placed, i, spot)
    _set_traits(physics, farm, i)
    _cast(physics, farm, i, 1.0)
    for row in range(farm.journal[_LENGTH]):
        j, flow = farm.cells[row, 0], farm.cells[row, 1]
        farm.touched[j, flow] = False
        gain += _refresh(physics, farm, j, flow)
    return gain


@inner
def try_scored(physics: Physics, rules: RuleSet, farm: FreeFarm, i: int, spot: Spot) -> float:
    """`try_move`, but the gain is that in score: power less charges."""
    gain = charge_kw(rules, spot_at(farm.placed, i)) - charge_kw(rules, spot)
    cabled = rules.terrain.per_link > 0
    gain += cable_kw(rules, farm.placed, farm.cables) if cabled else 0.0
    gain += try_move(physics, farm, i, spot)
    return gain - (cable_kw(rules, farm.placed, farm.cables) if cabled else 0.0)


@inner
def undo(physics: Physics, farm: FreeFarm) -> None:
    """Take back the last `try_move`, at a small part of its cost."""
    last, i = farm.last, farm.journal[_SLOT]
    put(farm.placed, i, Spot(last[0], last[1], int(last[2]), last[3], last[4]))
    _set_traits(physics, farm, i)
    for row in range(farm.journal[_LENGTH]):
        j, flow = farm.cells[row, 0], farm.cells[row, 1]
        farm.power[j] += farm.saved[row, 1] - farm.part[j, flow]
        farm.q[j, flow], farm.part[j, flow] = farm.saved[row, 0], farm.saved[row, 1]


@entry
def make_move(physics: Physics, farm: FreeFarm, i: int, spot: Spot) -> float:
    """`try_move`, for Python."""
    return try_move(physics, farm, i, spot)


@entry
def take_back(physics: Physics, farm: FreeFarm) -> None:
    """`undo`, for Python."""
    undo(physics, farm)


@inner
def _set_traits(physics: Physics, farm: FreeFarm, i: int) -> None:
    placed, wake = farm.placed, physics.wake
    hub, kind, ct = placed.hub[i], max(placed.kind[i], 0), 1.0
    if not physics.by_height[kind]:
        ct = 0.0
        for flow in range(len(physics.east)):
            ct = max(ct, physics.ct[kind, flow])
    if len(physics.climate.x):
        mix_at(physics.climate, placed.x[i], placed.y[i], hub, farm.mix[i])
    decay, sizes = (
        wake.k * hub**wake.k_height_exponent,
        (placed.radius[i], physics.widest, hub, hub),
    )
    width, angle = reach(wake, Pair(*sizes, ct, ct, decay, wake.turbulence, wake.settings))
    farm.traits[i, _SPEEDUP], farm.traits[i, _DECAY] = hub**physics.shear, decay
    farm.traits[i, _WIDTH], farm.traits[i, _ANGLE] = width, angle


@inner_inline
def _refresh(physics: Physics, farm: FreeFarm, i: int, flow: int) -> float:
    """Bring one turbine's power in one class up to date, and return its change."""
    placed, power = farm.placed, 0.0
    kind = placed.kind[i]
    if kind != VACANT and i < len(farm.power) - physics.neighbours:
        speedup, swept = farm.traits[i, _SPEEDUP], (placed.radius[i] / physics.radius[kind]) ** 2
        q, mix = farm.q[i, flow], farm.mix[i]
        power = swept * class_power(physics, kind, flow, placed.hub[i], speedup, q, mix)
        power = np.rint(power * _POWER_GRID) / _POWER_GRID
    change = power - farm.part[i, flow]
    farm.part[i, flow] = power
    farm.power[i] += change
    return change


@inner_inline
def _add(farm: FreeFarm, i: int, flow: int, weight: float) -> None:
    """Add to one sum, and note in the journal what it was."""
    used = farm.journal[_LENGTH]
    if used != _NO_JOURNAL and not farm.touched[i, flow]:
        farm.touched[i, flow] = True
        farm.cells[used, 0], farm.cells[used, 1] = i, flow
        farm.saved[used, 0], farm.saved[used, 1] = farm.q[i, flow], farm.part[i, flow]
        farm.journal[_LENGTH] += 1
    farm.q[i, flow] += weight


@inner_inline
def _bearing(east: float, north: float) -> float:
    """Radians clockwise from north, from 0 to 2 pi, to within `_BEARING_ERROR`."""
    a, b = abs(east), abs(north)
    t = min(a, b) / max(a, b, 1e-300)
    angle = t * (math.pi / 4 + 0.273 * (1 - t))
    angle = math.pi / 2 - angle if a > b else angle
    angle = math.pi - angle if north < 0 else angle
    return 2 * math.pi - angle if east < 0 else angle


@inner
def _cast(physics: Physics, farm: FreeFarm, i: int, sign: float) -> None:
    """Add (`sign` 1) the wakes between `i` and the others, or take away (-1) those that it casts.

    Without a journal the whole farm is being scored, and the earlier slots have been done.
    Only the classes that blow along a pair's line, give or take the wake's spread, are visited.
    """
    placed, traits, classes, wake = farm.placed, farm.traits, len(physics.east), physics.wake
    first = i + 1 if farm.journal[_LENGTH] == _NO_JOURNAL else 0
    for j in range(first, len(farm.power) if placed.kind[i] != VACANT else 0):
        if j == i or placed.kind[j] == VACANT:
            continue
        dx, dy = placed.x[i] - placed.x[j], placed.y[i] - placed.y[j]
        nearness = 1 / math.sqrt(dx * dx + dy * dy + 1e-18)
        bearing = _bearing(dx, dy)
        for side in range(2 if sign > 0 else 1):
            source, target = (j, i) if side else (i, j)
            sine = min(traits[source, _WIDTH] * nearness, 1.0)
            spread = traits[source, _ANGLE] + sine * (1 + 0.571 * sine * sine)
            spread = min(spread, math.pi / 2) + _BEARING_ERROR
            centre = bearing + (2 + side) * math.pi
            centre -= 2 * math.pi if centre > 4 * math.pi else 0.0
            sizes = (
                placed.radius[source],
                placed.radius[target],
                placed.hub[source],
                placed.hub[target],
            )
            rest = traits[source, _DECAY], wake.turbulence, wake.settings
            low = physics.first_class[int((centre - spread) * _PER_RADIAN)]
            for turn in range(low, physics.first_class[int((centre + spread) * _PER_RADIAN) + 1]):
                flow = turn - classes * ((turn >= classes) + (turn >= 2 * classes))
                east, north = physics.east[flow], physics.north[flow]
                along = (dx * east + dy * north) * (2 * side - 1)
                ct = thrust_at(physics, placed.kind[source], flow, traits[source, _SPEEDUP])
                lost = least(
                    wake, along, along, dx * north - dy * east, Pair(*sizes, ct, ct, *rest)
                )
                weight = np.rint(weight_of(lost, wake.squares) * _WEIGHT_GRID) / _WEIGHT_GRID
                if weight > 0:
                    _add(farm, target, flow, sign * weight)
