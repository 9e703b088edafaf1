"""Basin hopping on a `Field`: move weak turbines to good holes, descend, and keep the gains."""

import math
from typing import NamedTuple

import numpy as np

from wflo.models.checks import Floats
from wflo.models.jit import entry, inner, vector
from wflo.solvers.free.descent import Effort, Work, copy, descend
from wflo.solvers.free.field import Field, Profile, Singles
from wflo.solvers.free.gradient import TINY, F, aligned, power_at, power_of, weight_at
from wflo.solvers.free.land import Land
from wflo.solvers.free.lattices import Ground

HOLES = 128
_FAR = 1e4
_SHAKE = 4.0
_ON_EDGE, _SHAKES, _PAIRS = 0.2, 0.15, 0.25
"""The shares of holes on the edge, of hops that shake, and of the others that move two turbines."""
_X, _Y, _WORTH, _ON, _AGAINST = range(5)


class Chain(NamedTuple):
    """Rows of positions (current, best, trial), and the values of the first two."""

    z: Floats
    values: Floats


def hole_space() -> Singles:
    """Work space for `hop`."""
    return aligned(1, 5, HOLES)[0]


@vector
def _weigh_holes(field: Field, p: Profile, work: Work, holes: Singles, kind: int) -> None:
    """Add what a turbine would make in each hole, less what it would take from the others.

    Their power is taken as linear in their deficit, which is true enough to rank the holes.
    """
    x, y, worth, on, against = holes[_X], holes[_Y], holes[_WORTH], holes[_ON], holes[_AGAINST]
    wakes, axes = work.wakes, len(field.east)
    for axis in range(axes):
        east, north = field.east[axis], field.north[axis]
        for m in range(HOLES):
            on[m] = against[m] = TINY
        for t in range(axis, len(field.kind) * axes, axes):
            u, v = wakes.place[0, t], wakes.place[1, t]
            q_on, q_against = wakes.q[0, t] + TINY, wakes.q[1, t] + TINY
            lost_on, lost_against = np.sqrt(q_on), np.sqrt(q_against)
            slope_on = F(2) * lost_on * wakes.pull[0, t]
            slope_against = F(2) * lost_against * wakes.pull[1, t]
            for m in range(HOLES):
                along = x[m] * east + y[m] * north - u
                weight = weight_at(p, along, x[m] * north - y[m] * east - v)[0]
                ahead = along > 0
                on[m] += weight if ahead else F(0)
                against[m] += F(0) if ahead else weight
                rise = np.sqrt((q_against if ahead else q_on) + weight)
                rise -= lost_against if ahead else lost_on
                worth[m] += (slope_against if ahead else slope_on) * rise
        for m in range(HOLES):
            for way in range(2):
                lost = np.sqrt(holes[_ON + way, m])
                worth[m] += power_at(field.response, kind, way, axis, lost)[0]


@inner
def _relocate(
    field: Field, p: Profile, ground: Ground, work: Work, holes: Singles, z: Floats, i: int
) -> None:
    """Move turbine `i` to the best of some random holes, away from where it was."""
    count = len(field.kind)
    home_x, home_y, z[i] = z[i], z[count + i], _FAR
    power_of(field, p, work.wakes, z)
    for m in range(HOLES):
        points = ground.edge if np.random.random() < _ON_EDGE else ground.inside
        point = int(np.random.random() * len(points))
        x, y = points[point, 0], points[point, 1]
        taken = (x - home_x) ** 2 + (y - home_y) ** 2 < 1
        for j in range(count):
            taken |= (x - z[j]) ** 2 + (y - z[count + j]) ** 2 < 0.7 * field.spacing**2
        holes[_X, m], holes[_Y, m], holes[_WORTH, m] = x, y, -10.0 * taken
    _weigh_holes(field, p, work, holes, field.kind[i])
    work.evaluations[0] += 1
    best = 0
    for m in range(HOLES):
        best = m if holes[_WORTH, m] > holes[_WORTH, best] else best
    z[i], z[count + i] = holes[_X, best], holes[_Y, best]


@inner
def _shake(field: Field, z: Floats) -> None:
    """Shift the turbines on one side of a random line, or in a band along it, all together."""
    count, angle = len(field.kind), 2 * math.pi * np.random.random()
    i, cos, sin = _anyone(field), math.cos(angle), math.sin(angle)
    line, band = z[i] * cos + z[count + i] * sin, np.random.random() < 0.5
    dx, dy = _SHAKE * (np.random.random() - 0.5), _SHAKE * (np.random.random() - 0.5)
    for j in range(field.free):
        offset = z[j] * cos + z[count + j] * sin - line
        if offset > -2 and (offset < 2 or not band):
            z[j], z[count + j] = z[j] + dx, z[count + j] + dy


@inner
def _anyone(field: Field) -> int:
    return int(np.random.random() * field.free)


@entry
def hop(
    field: Field,
    p: Profile,
    land: Land,
    ground: Ground,
    work: Work,
    holes: Singles,
    chain: Chain,
    effort: Effort,
    temperature: float,
    evaluations: int,
    seed: int,
) -> None:
    """Advance a chain by about this many evaluations. Losses are accepted by Metropolis's rule."""
    np.random.seed(seed)
    current, best, trial, values = chain.z[0], chain.z[1], chain.z[2], chain.values
    end = min(work.evaluations[0] + evaluations, work.evaluations[1] - 3)
    while work.evaluations[0] < end:
        copy(trial, current)
        if np.random.random() < _SHAKES:
            _shake(field, trial)
        else:
            work.evaluations[0] += 1
            power_of(field, p, work.wakes, trial)
            for _ in range(2 if np.random.random() < _PAIRS else 1):
                i, j = _anyone(field), _anyone(field)
                weaker = j if work.wakes.power[j] < work.wakes.power[i] else i
                _relocate(field, p, ground, work, holes, trial, weaker)
        goal = values[0] + temperature * math.log(np.random.random() + 1e-300)
        value = descend(field, p, land, work, trial, effort, goal)
        if value > goal:
            values[0] = value
            copy(current, trial)
            if value > values[1]:
                values[1] = value
                copy(best, trial)
