"""Starts made of a turned and sheared lattice, with more turbines spread along the edge.

In a lattice each turbine sees its neighbours at the same bearings, so one that dodges the wind's
directions does so for the whole farm. Descent from random positions rarely finds such order.
"""

import math
from typing import NamedTuple

import numpy as np

from wflo.models.checks import Floats
from wflo.models.jit import inner, inner_inline
from wflo.models.problem import Problem
from wflo.models.wakes.profile import Profile
from wflo.solvers.free.descent import copy
from wflo.solvers.free.field import Field
from wflo.solvers.free.gradient import power_of
from wflo.solvers.free.land import LandShapes, area_of, land_depth
from wflo.solvers.free.points import edge_points, random_points
from wflo.solvers.free.rules import RuleSet
from wflo.solvers.free.strain import Work, charges, strain

_ANGLE, _STRETCH, _SHEAR, _ALONG, _ACROSS, _PHASE, _CELL = range(7)
_POINTS_PER_TURBINE = 40
_SAMPLES = 4096
_STIFFNESS = 0.3
"""Enough that a pair on one spot, which casts no wake, gains nothing by it."""


class Ground(NamedTuple):
    """The land in a field's units: rows of (x, y) in order along its `edge`, and `inside` it."""

    edge: Floats
    inside: Floats
    area: float
    radius: float


def ground_of(problem: Problem, land: LandShapes, field: Field, rng: np.random.Generator) -> Ground:
    """Sample land that has an area."""
    shape, origin = area_of(problem).geometry, [field.x_m, field.y_m]
    edge = (edge_points(problem, land, shape.length / _SAMPLES) - origin) / field.unit_m
    inside = (random_points(problem, land, rng, _SAMPLES) - origin) / field.unit_m
    radius = float(np.hypot(*edge.T).max(initial=0.0))
    return Ground(edge, inside, shape.area / field.unit_m**2, radius)


@inner_inline
def _draw(
    field: Field,
    land: LandShapes,
    ground: Ground,
    genes: Floats,
    rim: int,
    depths: Floats,
    z: Floats,
) -> bool:
    """Write the lattice's deepest points and `rim` points of the edge to `z`, if it has enough."""
    count, inner_count = field.size, field.free - rim
    side = math.sqrt(genes[_CELL] * ground.area / (field.free - rim / 2))
    step, gap = side * math.exp(genes[_STRETCH]), side * math.exp(-genes[_STRETCH])
    radius, cos, sin = ground.radius + side / 2, math.cos(genes[_ANGLE]), math.sin(genes[_ANGLE])
    if (radius / side) ** 2 > _POINTS_PER_TURBINE * field.free:
        return False
    shallowest = 0
    for i in range(inner_count):
        depths[i] = -np.inf
    for row in range(-int(radius / gap) - 1, int(radius / gap) + 2):
        v, offset = (row + genes[_ACROSS] % 1) * gap, (genes[_ALONG] + row * genes[_SHEAR]) % 1
        reach = int(math.sqrt(max(radius * radius - v * v, 0.0)) / step) + 1
        for column in range(-reach, reach):
            x, y = (
                (column + offset) * step * cos - v * sin,
                (column + offset) * step * sin + v * cos,
            )
            depth, east, north = land_depth(
                land, field.x_m + x * field.unit_m, field.y_m + y * field.unit_m
            )
            if depth > depths[shallowest]:
                outside = max(-depth, 0.0) / field.unit_m
                z[shallowest], z[count + shallowest] = x + outside * east, y + outside * north
                depths[shallowest] = depth
                for i in range(inner_count):
                    shallowest = i if depths[i] < depths[shallowest] else shallowest
    for i in range(rim):
        point = int((i + genes[_PHASE] % 1) / rim * len(ground.edge)) % len(ground.edge)
        z[inner_count + i], z[count + inner_count + i] = (
            ground.edge[point, 0],
            ground.edge[point, 1],
        )
    return depths[shallowest] > -np.inf


@inner
def best_lattice(
    field: Field,
    p: Profile,
    rules: RuleSet,
    ground: Ground,
    work: Work,
    z: Floats,
    rim: int,
    tries: int,
) -> None:
    """Write to `z` the best of some lattices: random ones, then variations of the best so far.

    `rim` turbines, fewer than are free, stand on the edge.
    """
    genes, kept, trial, depths = work.genes[0], work.genes[1], work.trial, work.vectors[1]
    best = -np.inf
    copy(trial, z)
    for attempt in range(min(tries, work.evaluations[1] - work.evaluations[0])):
        if attempt < tries // 2 or best == -np.inf:
            for gene in range(7):
                genes[gene] = np.random.random()
            genes[_ANGLE] *= math.pi
            genes[_STRETCH] *= -0.5
            genes[_CELL] = 0.85 + 0.4 * genes[_CELL]
        else:
            spread = 0.1 * np.random.random() ** 2
            for gene in range(7):
                wide = 5.0 if _ALONG <= gene <= _PHASE else 1.0
                genes[gene] = kept[gene] + wide * spread * (np.random.random() - 0.5)
        work.evaluations[0] += 1
        if _draw(field, rules.land, ground, genes, rim, depths, trial):
            unused = work.vectors[0]
            score = power_of(field, p, work.sums, trial) - charges(
                field, rules, work, trial, unused
            )
            if score > best:
                score -= _STIFFNESS * strain(field, rules, work, trial, unused, 0.0, 0.0)
            if score > best:
                best = score
                copy(z, trial)
                copy(kept, genes)
