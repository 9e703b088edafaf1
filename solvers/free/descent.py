"""Local optimisation on a `Field`: limited-memory BFGS, with squared penalties for the rules.

A soft penalty keeps the steps long. It lets turbines stray a little, and gains as much power by it
as twice the penalty, so the power less twice the penalty estimates the feasible optimum nearby.
"""

import math
from typing import NamedTuple

import numpy as np

from wflo.models.checks import Floats, Ints
from wflo.models.jit import entry, inner, inner_inline, vector
from wflo.solvers.free.field import Field, Profile
from wflo.solvers.free.gradient import Wakes, gradient_of, power_of, wakes_of
from wflo.solvers.free.land import Land, land_depth, onto_land

_MEMORY = 6
_LONGEST_STEP = 1.0
_FLAT = 1e-14
_WINDOW = 5
_PATIENCE = 6
_REPAIR_ROUNDS = 200


class Work(NamedTuple):
    """One thread's work space. `evaluations` holds the layouts scored and the most that may be.

    `anchors` has a row (x, y, depth) per turbine: it is on the land while within `depth` of there.
    """

    wakes: Wakes
    anchors: Floats
    steps: Floats
    changes: Floats
    factors: Floats
    vectors: Floats
    evaluations: Ints


class Effort(NamedTuple):
    """A descent ends once some steps together gain under `tolerance`, or after `steps` steps."""

    stiffness: float
    tolerance: float
    steps: int


def work_of(field: Field, evaluations: int) -> Work:
    """Work space for one thread, and for this many evaluations."""
    count = len(field.kind)
    steps, changes, vectors = (np.zeros((_MEMORY, 2 * count)) for _ in range(3))
    anchors, factors = np.zeros((count, 3)), np.zeros((2, _MEMORY))
    return Work(
        wakes_of(field),
        anchors,
        steps,
        changes,
        factors,
        vectors,
        np.array([0, evaluations], dtype=np.int64),
    )


@inner_inline
def is_spent(work: Work) -> bool:
    """Whether the evaluations are used up."""
    return work.evaluations[0] >= work.evaluations[1]


@vector
def _crowded(x: Floats, y: Floats, x0: float, y0: float, least: float) -> int:
    close = 0
    for j in range(len(x)):
        close += (x[j] - x0) ** 2 + (y[j] - y0) ** 2 < least
    return close


@inner
def _penalty(field: Field, land: Land, work: Work, z: Floats, slope: Floats, stiff: float) -> float:
    """`stiff` times half the sum of squared violations. Its gradient is taken from `slope`."""
    count, total, anchors = len(field.kind), 0.0, work.anchors
    x, y, least = z[:count], z[count:], field.spacing**2
    for i in range(field.free):
        if (x[i] - anchors[i, 0]) ** 2 + (y[i] - anchors[i, 1]) ** 2 >= anchors[i, 2] ** 2:
            east_m, north_m = field.x_m + x[i] * field.unit_m, field.y_m + y[i] * field.unit_m
            depth, east, north = land_depth(land, east_m, north_m)
            depth /= field.unit_m
            anchors[i, 0], anchors[i, 1], anchors[i, 2] = x[i], y[i], max(depth, 0.0)
            if depth < 0:
                total += depth * depth
                slope[i] -= stiff * depth * east
                slope[count + i] -= stiff * depth * north
        for j in range(i + 1, count if _crowded(x, y, x[i], y[i], least) > 1 else 0):
            dx, dy = x[i] - x[j] + 1e-12, y[i] - y[j]
            if dx * dx + dy * dy < least:
                distance = math.sqrt(dx * dx + dy * dy)
                total += (field.spacing - distance) ** 2
                force = stiff * (field.spacing / distance - 1)
                slope[i], slope[j] = slope[i] + force * dx, slope[j] - force * dx
                slope[count + i] += force * dy
                slope[count + j] -= force * dy
    for i in range(field.free, count):
        slope[i] = slope[count + i] = 0.0
    return stiff * total / 2


@inner
def _assess(
    field: Field, p: Profile, land: Land, work: Work, z: Floats, slope: Floats, stiff: float
) -> tuple[float, float]:
    """The power less the penalty, and the penalty. The former's gradient is written to `slope`."""
    work.evaluations[0] += 1
    power = power_of(field, p, work.wakes, z)
    gradient_of(field, work.wakes, slope)
    penalty = _penalty(field, land, work, z, slope, stiff)
    return power - penalty, penalty


@vector
def _dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@vector
def combine(out: Floats, a: Floats, factor: float, b: Floats) -> None:
    """``out = a + factor * b``."""
    for i in range(len(out)):
        out[i] = a[i] + factor * b[i]


@vector
def _shift(out: Floats, factor: float, b: Floats) -> None:
    for i in range(len(out)):
        out[i] += factor * b[i]


@vector
def copy(out: Floats, a: Floats) -> None:
    """``out = a``."""
    for i in range(len(out)):
        out[i] = a[i]


@inner
def _heading(work: Work, slope: Floats, stored: int, scale: float, out: Floats) -> float:
    """Write the quasi-Newton step to `out` (Nocedal 1980), and return its largest entry."""
    copy(out, slope)
    for pair in range(stored - 1, max(stored - _MEMORY, 0) - 1, -1):
        row = pair % _MEMORY
        work.factors[1, row] = work.factors[0, row] * _dot(work.steps[row], out)
        _shift(out, -work.factors[1, row], work.changes[row])
    for i in range(len(out)):
        out[i] *= scale
    for pair in range(max(stored - _MEMORY, 0), stored):
        row = pair % _MEMORY
        excess = work.factors[0, row] * _dot(work.changes[row], out)
        _shift(out, work.factors[1, row] - excess, work.steps[row])
    largest = 1e-300
    for i in range(len(out)):
        largest = max(largest, abs(out[i]))
    return largest


@entry
def descend(
    field: Field, p: Profile, land: Land, work: Work, z: Floats, effort: Effort, goal: float
) -> float:
    """Move `z` to a local optimum, and return the estimate of its power if made feasible.

    The descent is given up early once its progress is too slow to reach `goal`.
    """
    slope, heading, trial = work.vectors[0], work.vectors[1], work.vectors[2]
    new_slope, stiff = work.vectors[3], effort.stiffness
    if is_spent(work):
        return -np.inf
    value, penalty = _assess(field, p, land, work, z, slope, stiff)
    stored, scale, earlier = np.int64(0), 1 / stiff, value
    for step in range(1, effort.steps + 1):
        length = min(1.0, _LONGEST_STEP / _heading(work, slope, int(stored), scale, heading))
        rise, reached, paid = _dot(slope, heading), value, penalty
        # Where power is flat, as above rated speed, the curvature estimates would overflow.
        if not _FLAT < rise < 1 / _FLAT**2:
            break
        for _ in range(min(6, work.evaluations[1] - work.evaluations[0])):
            combine(trial, z, length, heading)
            reached, paid = _assess(field, p, land, work, trial, new_slope, stiff)
            if reached > value:
                break
            length *= max(0.1, 0.5 * length * rise / (length * rise + value - reached + 1e-300))
        if not reached > value:
            break
        row = stored % _MEMORY
        bend = length * (rise - _dot(new_slope, heading))
        if bend > 1e-3 * length * rise:
            combine(work.steps[row], trial, -1.0, z)
            combine(work.changes[row], slope, -1.0, new_slope)
            work.factors[0, row] = 1 / bend
            stored, scale = stored + 1, bend / _dot(work.changes[row], work.changes[row])
        else:
            scale *= 2
        copy(z, trial)
        copy(slope, new_slope)
        value, penalty = reached, paid
        if step % _WINDOW == 0:
            if value - earlier < max(effort.tolerance, (goal - value) / _PATIENCE):
                break
            earlier = value
    return value - penalty


@entry
def separate(land: Land, x_m: Floats, y_m: Floats, free: int, spacing_m: float) -> None:
    """Undo the small violations that a descent leaves, by moving the first `free` turbines."""
    for attempt in range(_REPAIR_ROUNDS):
        settled, margin = True, 1e-6 * 1.05**attempt
        for i in range(free):
            x_m[i], y_m[i] = onto_land(land, x_m[i], y_m[i])
        for i in range(free):
            for j in range(i + 1, len(x_m)):
                dx, dy = x_m[i] - x_m[j], y_m[i] - y_m[j]
                distance = max(math.sqrt(dx * dx + dy * dy), 1e-9)
                if distance < spacing_m:
                    settled, push = False, (spacing_m + margin - distance) / distance
                    if j < free:
                        push /= 2
                        x_m[j], y_m[j] = x_m[j] - push * dx, y_m[j] - push * dy
                    x_m[i], y_m[i] = x_m[i] + push * dx, y_m[i] + push * dy
        if settled:
            break
