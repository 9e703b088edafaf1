"""The power of a `Field` and its gradient, in loops that compile to vector instructions.

Positions are one array `z`: every x, then every y. Arrays over turbines and axes are flat, with
the axis running fastest, and hold the farm twice over. The pairs (i, i + k) for one `k` are then
two slices of such an array, and `k` up to half the count covers every pair once.
"""

from typing import NamedTuple

import numpy as np

from wflo.models.checks import Floats
from wflo.models.jit import inner, vector
from wflo.solvers.free.field import STEPS, Field, Profile, Singles

F = np.float32
TINY = F(1e-14)
"""Added to sums of squared deficits, so that their roots have a finite slope."""


class Wakes(NamedTuple):
    """Work space. `q[way]` holds sums of squared deficits, and `pull[way]` power's slope in them.

    `place` has the distances along and across each axis, and `push` power's slope in those. `far`
    gathers what goes to the far ends of pairs. `slopes[:, k - 1]` has the slopes, along and across,
    of the weights of the pairs at offset `k`. No loop may write to rows that interleave, or the
    compiler's test for overlap falls back on scalar code.
    """

    place: Singles
    q: Singles
    pull: Singles
    push: Singles
    far: Singles
    slopes: Singles
    power: Floats


def wakes_of(field: Field) -> Wakes:
    """Work space for one thread."""
    count = len(field.kind)
    cells = count * len(field.east)
    place, q, pull, push, far = aligned(5, 2, 2 * cells)
    return Wakes(place, q, pull, push, far, aligned(2, count // 2, cells), np.zeros(count))


def aligned(blocks: int, rows: int, length: int) -> Singles:
    """Zeros whose rows hold at least `length` and span an odd number of whole cache lines."""
    length = 16 * ((length + 15) // 16 | 1)
    memory = np.zeros(blocks * rows * length + 16, F)
    start = -memory.ctypes.data % 64 // 4
    return memory[start : start + len(memory) - 16].reshape(blocks, rows, length)


@vector
def gaussian_weight(p: Profile, u: F, v: F) -> tuple[F, F, F]:
    """The squared deficit at `u` along (either way) and `v` across the wind, and its slopes."""
    narrow = F(1) / (p.start + p.decay * abs(u))
    root = np.sqrt(max(F(1) - p.strength * narrow * narrow, F(1e-3)))
    across = v * narrow * narrow * p.sharpness
    y = min(v * across, F(24))
    t = y * F(-1 / 16)
    bell = F(1) + t * (F(1) + t * (F(1 / 2) + t * (F(1 / 6) + t * (F(1 / 24) + t * F(1 / 130)))))
    bell *= bell
    bell *= bell
    bell *= bell
    bell *= F(1) - root
    weight = bell * bell
    growth = F(2) * p.decay * weight * narrow * (y - F(1) - F(1) / root)
    return weight, growth if u > 0 else -growth, F(-2) * weight * across


@vector
def cone_weight(p: Profile, u: F, v: F) -> tuple[F, F, F]:
    """Like `gaussian_weight`, for a cone whose edge is a smooth step."""
    narrow = F(1) / (p.start + p.decay * abs(u))
    steep = F(1) / (p.blur + p.blur_growth * abs(u))
    t = min(max((p.edge + p.edge_growth * abs(u) - abs(v)) * steep, F(-1)), F(1))
    peak = p.strength * narrow * narrow
    lost = peak * (F(0.5) + t * (F(0.75) - F(0.25) * t * t))
    inward = F(1.5) * lost * peak * (F(1) - t * t) * steep
    growth = inward * (p.edge_growth - t * p.blur_growth) - F(4) * p.decay * lost * lost * narrow
    return lost * lost, growth if u > 0 else -growth, -inward if v > 0 else inward


@vector
def weight_at(p: Profile, u: F, v: F) -> tuple[F, F, F]:
    """The weight of either kind of wake. The compiler lifts the choice out of loops."""
    return gaussian_weight(p, u, v) if p.gaussian else cone_weight(p, u, v)


@vector
def power_at(response: Singles, kind: int | np.uint32, way: int, axis: int, lost: F) -> tuple[F, F]:
    """The power from one direction at a deficit, and its slope in the deficit."""
    position = min(lost, F(1)) * F(STEPS)
    step = min(np.uint32(position + F(0.5)), np.uint32(STEPS))
    t, curve = position - F(step), response[kind, way, axis, step]
    return curve[0] + t * (curve[1] + t * curve[2]), F(STEPS) * (curve[1] + F(2) * t * curve[2])


@vector
def _span(field: Field, k: int) -> tuple[int, int]:
    """Where the far ends of the pairs at offset `k` start, and how many cells they cover."""
    count, axes = len(field.kind), len(field.east)
    return k * axes, (k if 2 * k == count else count) * axes


@vector
def _cast(p: Profile, wakes: Wakes, k: int, shift: int, cells: int) -> None:
    u, v, on, against = wakes.place[0], wakes.place[1], wakes.q[0], wakes.q[1]
    far_u, far_v = u[shift:], v[shift:]
    far_on, far_against = wakes.far[0, shift:], wakes.far[1, shift:]
    by_u, by_v = wakes.slopes[0, k - 1], wakes.slopes[1, k - 1]
    for t in range(cells):
        along = far_u[t] - u[t]
        weight, by_u[t], by_v[t] = weight_at(p, along, far_v[t] - v[t])
        ahead, behind = weight if along > 0 else F(0), F(0) if along > 0 else weight
        on[t] += behind
        against[t] += ahead
        far_on[t] += ahead
        far_against[t] += behind


@inner
def power_of(field: Field, p: Profile, wakes: Wakes, z: Floats) -> float:
    """The farm's power. It leaves `wakes.q`, `pull` and `power` up to date."""
    count, axes = len(field.kind), len(field.east)
    cells, place, q = count * axes, wakes.place, wakes.q
    for i in range(count):
        x, y, u, v = F(z[i]), F(z[count + i]), place[0, i * axes :], place[1, i * axes :]
        for axis in range(axes):
            u[axis] = x * field.east[axis] + y * field.north[axis]
            v[axis] = x * field.north[axis] - y * field.east[axis]
    _repeat(place, cells)
    _clear(q, wakes.far, cells)
    for k in range(1, count // 2 + 1):
        _cast(p, wakes, k, *_span(field, k))
    _fold(q, wakes.far, cells)
    return _respond(field, wakes)


@vector
def _respond(field: Field, wakes: Wakes) -> float:
    count, axes, total = len(field.kind), len(field.east), 0.0
    for way in range(2):
        q, lost, pull = wakes.q[way], wakes.far[way], wakes.pull[way]
        for t in range(count * axes):
            lost[t] = np.sqrt(q[t] + TINY)
            pull[t] = F(0.5) / lost[t]
    for i in range(count):
        power, kind = 0.0, np.uint32(field.kind[i])
        for way in range(2):
            lost, pull = wakes.far[way, i * axes :], wakes.pull[way, i * axes :]
            for axis in range(axes):
                part, slope = power_at(field.response, kind, way, axis, lost[axis])
                power += float(part)
                pull[axis] *= slope
        wakes.power[i] = power
        total += power
    return total


@vector
def _pull_back(wakes: Wakes, k: int, shift: int, cells: int) -> None:
    u, on, against = wakes.place[0], wakes.pull[0], wakes.pull[1]
    far_u, far_on, far_against = u[shift:], on[shift:], against[shift:]
    by_u, by_v = wakes.slopes[0, k - 1], wakes.slopes[1, k - 1]
    push_u, push_v = wakes.push[0], wakes.push[1]
    far_push_u, far_push_v = wakes.far[0, shift:], wakes.far[1, shift:]
    for t in range(cells):
        ahead = F(far_u[t] > u[t])
        pull = ahead * (far_on[t] + against[t]) + (F(1) - ahead) * (on[t] + far_against[t])
        along, across = pull * by_u[t], pull * by_v[t]
        push_u[t] -= along
        push_v[t] -= across
        far_push_u[t] += along
        far_push_v[t] += across


@inner
def gradient_of(field: Field, wakes: Wakes, slope: Floats) -> None:
    """Write the gradient of the last `power_of` to `slope`."""
    count, axes = len(field.kind), len(field.east)
    _repeat(wakes.pull, count * axes)
    _clear(wakes.push, wakes.far, count * axes)
    for k in range(1, count // 2 + 1):
        _pull_back(wakes, k, *_span(field, k))
    _fold(wakes.push, wakes.far, count * axes)
    for i in range(count):
        u, v, x, y = wakes.push[0, i * axes :], wakes.push[1, i * axes :], F(0), F(0)
        for axis in range(axes):
            x += u[axis] * field.east[axis] + v[axis] * field.north[axis]
            y += u[axis] * field.north[axis] - v[axis] * field.east[axis]
        slope[i], slope[count + i] = x, y


@vector
def _clear(near: Singles, far: Singles, cells: int) -> None:
    for row in range(2):
        for t in range(cells):
            near[row, t] = 0
        for t in range(2 * cells):
            far[row, t] = 0


@vector
def _repeat(rows: Singles, cells: int) -> None:
    for row in range(2):
        first, second = rows[row], rows[row, cells:]
        for t in range(cells):
            second[t] = first[t]


@vector
def _fold(near: Singles, far: Singles, cells: int) -> None:
    for row in range(2):
        total, first, second = near[row], far[row], far[row, cells:]
        for t in range(cells):
            total[t] += first[t] + second[t]
