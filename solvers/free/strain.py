"""A state's score on a `Field`, less charges and the strain on land, spacing and noise limits."""

import math
from typing import NamedTuple

import numpy as np

from wflo.models.checks import Floats, Ints
from wflo.models.economics.estimate import links_kw, spot_kw
from wflo.models.jit import inner, inner_inline, vector
from wflo.models.wakes.profile import Profile
from wflo.solvers.free.cells import Sums, sums_of
from wflo.solvers.free.field import Field
from wflo.solvers.free.gradient import gradient_of, power_of
from wflo.solvers.free.land import land_depth
from wflo.solvers.free.placement import Spot
from wflo.solvers.free.room import loudness, shortfall, widest_m
from wflo.solvers.free.rules import RuleSet

MEMORY = 6
_NOISE_LENGTH = 4.0
"""The distance that counts as much as a factor of e on a noise limit."""

_REPAIR_ROUNDS = 600


class Work(NamedTuple):
    """One thread's work space. `evaluations` holds the layouts scored and the most that may be.

    `anchors` has a row (x, y, depth) per turbine: it is on the land while within `depth` of there.
    `metres` has rows for positions and slopes, and `loads` the share used of each noise limit.
    """

    sums: Sums
    anchors: Floats
    metres: Floats
    tree: Floats
    loads: Floats
    steps: Floats
    changes: Floats
    factors: Floats
    vectors: Floats
    trial: Floats
    genes: Floats
    evaluations: Ints


def work_of(field: Field, rules: RuleSet, evaluations: int) -> Work:
    """Work space for one thread, and for this many evaluations."""
    count = field.size
    steps, changes, vectors = np.zeros((3, MEMORY, 2 * count))
    return Work(
        sums_of(field),
        np.zeros((count, 3)),
        np.zeros((4, field.new)),
        np.zeros(3 * field.new),
        np.zeros(len(rules.sound.receptors)),
        steps,
        changes,
        np.zeros((2, MEMORY)),
        vectors,
        np.zeros(3 * count),
        np.zeros((2, 7)),
        np.array([0, evaluations], dtype=np.int64),
    )


@inner_inline
def spot_of(field: Field, x: float, y: float, kind: float) -> Spot:
    """A turbine of the field, in metres."""
    row, unit = field.kinds[int(kind)], field.unit_m
    return Spot(field.x_m + x * unit, field.y_m + y * unit, int(row[0]), row[1], row[2])


@vector
def _crowded(x: Floats, y: Floats, x0: float, y0: float, least: float) -> int:
    close = 0
    for j in range(len(x)):
        close += (x[j] - x0) ** 2 + (y[j] - y0) ** 2 < least
    return close


@inner
def strain(
    field: Field, rules: RuleSet, work: Work, z: Floats, slope: Floats, stiff: float, margin: float
) -> float:
    """The sum of squared violations of rules that are `margin` stricter.

    Half its gradient, times `stiff`, is taken from `slope`, whose fixed turbines then get 0.
    """
    count, unit, total, anchors = field.size, field.unit_m, 0.0, work.anchors
    x, y, kind, radius = z[:count], z[count : 2 * count], z[2 * count :], 0.0
    for row in range(len(field.kinds)):
        radius = max(radius, field.kinds[row, 2])
    near = (widest_m(rules.room, radius) / unit + margin) ** 2
    for i in range(field.free):
        if (x[i] - anchors[i, 0]) ** 2 + (y[i] - anchors[i, 1]) ** 2 >= anchors[i, 2] ** 2:
            spot = spot_of(field, x[i], y[i], kind[i])
            depth, east, north = land_depth(rules.land, spot.x, spot.y)
            depth = depth / unit - margin
            anchors[i, 0], anchors[i, 1], anchors[i, 2] = x[i], y[i], max(depth, 0.0)
            if depth < 0:
                total += depth * depth
                slope[i] -= stiff * depth * east
                slope[count + i] -= stiff * depth * north
        for j in range(i + 1, count if _crowded(x, y, x[i], y[i], near) > 1 else 0):
            dx, dy = x[i] - x[j] + 1e-12, y[i] - y[j]
            if dx * dx + dy * dy < near:
                radius = max(field.kinds[int(kind[i]), 2], field.kinds[int(kind[j]), 2])
                lack, east, north = shortfall(rules.room, dx * unit, dy * unit, radius)
                lack = max(lack / unit + margin, 0.0)
                total, east, north = total + lack * lack, stiff * lack * east, stiff * lack * north
                slope[i], slope[count + i] = slope[i] + east, slope[count + i] + north
                slope[j], slope[count + j] = slope[j] - east, slope[count + j] - north
    for receptor in range(len(work.loads)):
        load, by_x, by_y = 1e-300, work.metres[2], work.metres[3]
        for i in range(field.new):
            spot = spot_of(field, x[i], y[i], kind[i])
            share, by_x[i], by_y[i] = loudness(rules.sound, receptor, spot)
            load += share
        work.loads[receptor], excess = load, _NOISE_LENGTH * math.log(load) + margin
        if excess > 0:
            total, force = total + excess * excess, stiff * excess * _NOISE_LENGTH * unit / load
            for i in range(field.free):
                slope[i] -= force * by_x[i]
                slope[count + i] -= force * by_y[i]
    for i in range(field.free, count):
        slope[i] = slope[count + i] = 0.0
    return total


@inner
def charges(field: Field, rules: RuleSet, work: Work, z: Floats, slope: Floats) -> float:
    """What types, foundations and cables take from the score. Their gradient is taken off."""
    count, total, kw, metres = field.size, 0.0, 0.0, work.metres
    for i in range(field.new):
        total += field.kinds[int(z[2 * count + i]), 3]
    if rules.terrain.active:
        for i in range(field.new):
            spot = spot_of(field, z[i], z[count + i], z[2 * count + i])
            charge, metres[2, i], metres[3, i] = spot_kw(rules.terrain, spot.x, spot.y)
            metres[0, i], metres[1, i], kw = spot.x, spot.y, kw + charge
        kw += links_kw(rules.terrain, metres[0], metres[1], metres[2], metres[3], work.tree)
        for i in range(field.new):
            slope[i] -= metres[2, i] * field.unit_m / field.unit_kw
            slope[count + i] -= metres[3, i] * field.unit_m / field.unit_kw
    return total + kw / field.unit_kw


@inner
def assess(
    field: Field, p: Profile, rules: RuleSet, work: Work, z: Floats, slope: Floats, stiff: float
) -> tuple[float, float]:
    """The score less the penalty, and the penalty. The former's gradient is written to `slope`."""
    work.evaluations[0] += 1
    score = power_of(field, p, work.sums, z)
    gradient_of(field, work.sums, slope)
    score -= charges(field, rules, work, z, slope)
    penalty = stiff / 2 * strain(field, rules, work, z, slope, stiff, 0.0)
    return score - penalty, penalty


@inner
def relieve(field: Field, rules: RuleSet, work: Work, z: Floats) -> None:
    """Undo the small violations that a descent leaves, by Polyak's steps under a growing margin."""
    slope = work.vectors[0]
    for attempt in range(_REPAIR_ROUNDS):
        margin, size = 1e-7 * 1.02**attempt, 1e-300
        for i in range(field.size):
            slope[i] = slope[field.size + i] = work.anchors[i, 2] = 0.0
        total = strain(field, rules, work, z, slope, 1.0, margin)
        if total <= margin * margin:
            return
        for i in range(len(slope)):
            size += slope[i] * slope[i]
        for i in range(len(slope)):
            z[i] += min(total / size, 100.0) * slope[i]
