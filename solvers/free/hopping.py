"""Basin hopping on a `Field`: move weak turbines to good holes, descend, and keep the gains."""

import math
from typing import NamedTuple

import numpy as np

from wflo.models.checks import Floats
from wflo.models.economics.estimate import spot_kw
from wflo.models.jit import inner, inner_inline
from wflo.models.wakes.profile import Profile
from wflo.solvers.free.descent import Effort, copy, descend
from wflo.solvers.free.field import Field
from wflo.solvers.free.gradient import added_power, power_of
from wflo.solvers.free.lattices import Ground
from wflo.solvers.free.room import loudness, shortfall
from wflo.solvers.free.rules import RuleSet
from wflo.solvers.free.strain import Work, spot_of

_HOLES = 96
_FAR = 1e4
_SHAKE = 4.0
_ON_EDGE, _SHAKES, _PAIRS, _RETYPES = 0.2, 0.15, 0.25, 0.4
"""The shares of holes on the edge, and of hops that shake, move two turbines, or change a mode."""


class Chain(NamedTuple):
    """Rows of states (current, best, trial), and the values of the first two."""

    z: Floats
    values: Floats


@inner
def _relocate(
    field: Field, p: Profile, rules: RuleSet, ground: Ground, work: Work, z: Floats, i: int
) -> None:
    """Move turbine `i` to the best of some random holes, away from where it was.

    A hole may be a little too tight or too loud, as the descent makes room.
    """
    count, unit, kind = field.size, field.unit_m, z[2 * field.size + i]
    home_x, home_y, z[i] = z[i], z[count + i], _FAR
    work.evaluations[0] += 1
    power_of(field, p, work.sums, z)
    for receptor in range(len(work.loads)):
        work.loads[receptor] = 0.0
        for j in range(field.new):
            spot = spot_of(field, z[j], z[count + j], z[2 * count + j])
            work.loads[receptor] += loudness(rules.sound, receptor, spot)[0]
    best, best_x, best_y, price = -np.inf, home_x, home_y, 0.05 * 40 ** np.random.random()
    for _ in range(_HOLES):
        points = ground.edge if np.random.random() < _ON_EDGE else ground.inside
        point = int(np.random.random() * len(points))
        x, y = points[point, 0], points[point, 1]
        spot, nearest, apart = spot_of(field, x, y, kind), 0, np.inf
        for j in range(count):
            square = (x - z[j]) ** 2 + (y - z[count + j]) ** 2
            nearest, apart = (j, square) if square < apart else (nearest, apart)
        dx, dy = unit * (x - z[nearest]), unit * (y - z[count + nearest])
        tight = shortfall(rules.room, 1.2 * dx, 1.2 * dy, spot.radius)[0] > 0
        worth = -10.0 * (tight or (x - home_x) ** 2 + (y - home_y) ** 2 < 1)
        if worth < 0 and best > worth:
            continue
        worth += added_power(field, p, work.sums, x, y, int(kind))
        if rules.terrain.active:
            worth -= spot_kw(rules.terrain, spot.x, spot.y)[0] / field.unit_kw
        for receptor in range(len(work.loads)):
            load = work.loads[receptor] + loudness(rules.sound, receptor, spot)[0]
            worth -= price * math.log(max(load, 1.0))
        if worth > best:
            best, best_x, best_y = worth, x, y
    z[i], z[count + i] = best_x, best_y


@inner_inline
def _shake(field: Field, z: Floats) -> None:
    """Shift the turbines on one side of a random line, or in a band along it, all together."""
    count, angle = field.size, 2 * math.pi * np.random.random()
    i, cos, sin = _anyone(field), math.cos(angle), math.sin(angle)
    line, band = z[i] * cos + z[count + i] * sin, np.random.random() < 0.5
    dx, dy = _SHAKE * (np.random.random() - 0.5), _SHAKE * (np.random.random() - 0.5)
    for j in range(field.free):
        offset = z[j] * cos + z[count + j] * sin - line
        if offset > -2 and (offset < 2 or not band):
            z[j], z[count + j] = z[j] + dx, z[count + j] + dy


@inner_inline
def _retype(field: Field, z: Floats, i: int) -> None:
    """Give a turbine a random type, if that has its hub and rotor."""
    old, new = int(z[2 * field.size + i]), int(np.random.random() * field.modes)
    if field.kinds[old, 1] == field.kinds[new, 1] and field.kinds[old, 2] == field.kinds[new, 2]:
        z[2 * field.size + i] = new


@inner_inline
def _anyone(field: Field) -> int:
    return int(np.random.random() * field.free)


@inner
def hop(
    field: Field,
    p: Profile,
    rules: RuleSet,
    ground: Ground,
    work: Work,
    chain: Chain,
    effort: Effort,
    temperature: float,
    evaluations: int,
) -> None:
    """Advance a chain by about this many evaluations. Losses are accepted by Metropolis's rule."""
    current, best, trial, values = chain.z[0], chain.z[1], chain.z[2], chain.values
    end = min(work.evaluations[0] + evaluations, work.evaluations[1] - 3)
    while work.evaluations[0] < end:
        copy(trial, current)
        if np.random.random() < _SHAKES:
            _shake(field, trial)
        else:
            work.evaluations[0] += 1
            power_of(field, p, work.sums, trial)
            for _ in range(2 if np.random.random() < _PAIRS else 1):
                i, j = _anyone(field), _anyone(field)
                if field.modes and np.random.random() < _RETYPES:
                    _retype(field, trial, i)
                    if np.random.random() < 0.7:
                        continue
                elif work.sums.power[j] < work.sums.power[i]:
                    i = j
                _relocate(field, p, rules, ground, work, trial, i)
        goal = values[0] + temperature * math.log(np.random.random() + 1e-300)
        value = descend(field, p, rules, work, trial, effort, goal)
        if value > goal:
            values[0] = value
            copy(current, trial)
            if value > values[1]:
                values[1] = value
                copy(best, trial)
