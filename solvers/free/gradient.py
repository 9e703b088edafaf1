"""The power of a `Field` and its gradient, for eight wind axes at a time.

A state is one array `z`: every x, then every y, then every turbine's row of `Field.kinds`. A
*cell* is a pair of turbines and a block of eight axes. Only cells with a wake are visited, which
with fine direction steps is a small part of them.
"""

import math
from typing import NamedTuple

import numpy as np

from wflo.models.checks import Floats, Ints
from wflo.models.jit import inner, vector
from wflo.models.simd import (
    Eight,
    Singles,
    aligned,
    gather,
    if_positive,
    load,
    spread,
    store,
    total,
)
from wflo.models.wakes.profile import Profile, deficit_at, weight_at, weight_rate
from wflo.solvers.free.climate import mix_at
from wflo.solvers.free.field import BINS, STEPS, Field


class Sums(NamedTuple):
    """Work space, in which a last, spare turbine serves for trying out places.

    By turbine, way and axis, `q` holds sums of weights and `pull` the power's slope in them.
    `cells` has rows of (turbine, block), which for turbine `i` end at `ends[i]`. For each, `slopes`
    has the distance along the wind and the weight's slopes in x and y. `push` gathers the gradient.
    """

    x: Singles
    y: Singles
    q: Singles
    pull: Singles
    push: Singles
    mix: Singles
    window: Singles
    cells: np.ndarray
    ends: Ints
    slopes: Singles
    power: Floats


def sums_of(field: Field) -> Sums:
    """Work space for one thread."""
    count, width = field.size, field.axes.shape[1]
    cells, padded = count * (count + 1) // 2 * (width // 8), count + 8
    return Sums(
        x=aligned(padded),
        y=aligned(padded),
        q=aligned(count + 1, 2, width),
        pull=aligned(count + 1, 2, width),
        push=aligned(count + 1, 2, 8),
        mix=aligned(3, field.climate.mix.shape[3]),
        window=aligned(padded // 8, 2, 8),
        cells=np.empty((cells, 2), np.uint32),
        ends=np.zeros(count, np.int64),
        slopes=aligned(cells, 3, 8),
        power=np.zeros(count),
    )


@vector
def _list_cells(field: Field, p: Profile, sums: Sums, i: int, used: int) -> int:
    """Append the cells between turbine `i` and those before it, and return the new length."""
    cells, windows, blocks = sums.cells, field.windows, field.axes.shape[1] // 8
    if not len(windows):
        for j in range(i):
            cells[np.uint64(used + j), 0], cells[np.uint64(used + j), 1] = j, 0
        return used + i
    for group in range((i + 7) // 8):
        dx, dy = load(sums.x, group) - sums.x[i], load(sums.y, group) - sums.y[i]
        t = min(abs(dx), abs(dy)) / max(max(abs(dx), abs(dy)), 1e-6)
        turn = t * (0.25 + 0.0869 * (1.0 - t))  # In half turns, right to within 0.0015.
        turn = if_positive(abs(dx) - abs(dy), 0.5 - turn, turn)
        turn = if_positive(dx * dy, 1.0 + turn, 2.0 - turn)
        sine: Eight = (p.edge + p.blur) / math.sqrt(dx * dx + dy * dy + 1e-6)
        sine = min(sine + (p.edge_growth + p.blur_growth), 1.0)
        half = sine * (0.3184 + 0.182 * sine * sine) + 0.0015
        store(sums.window, 2 * group, (turn - half) * BINS)
        store(sums.window, 2 * group + 1, (turn + half) * BINS + 1.0)
    for j in range(i):
        low, high = sums.window[j >> 3, 0, j & 7], sums.window[j >> 3, 1, j & 7]
        first, last = windows[np.uint32(low)], windows[np.uint32(high)]
        block = first[1]
        for _ in range(min(last[3] - first[2], blocks) if last[0] > first[0] else 0):
            cells[np.uint64(used), 0], cells[np.uint64(used), 1] = j, block
            used, block = used + 1, block + 1 if block + 1 < blocks else 0
    return used


@vector
def _weight(field: Field, p: Profile, sums: Sums, i: int, cell: int) -> tuple[Eight, ...]:
    """How far `i` is along each axis from the cell's turbine, their weight, and its slopes."""
    j, block = sums.cells[np.uint64(cell), 0], sums.cells[np.uint64(cell), 1]
    east, north = load(field.axes, block), load(field.axes, field.axes.shape[1] // 8 + block)
    dx, dy = sums.x[np.uint64(i)] - sums.x[j], sums.y[np.uint64(i)] - sums.y[j]
    along = dx * east + dy * north
    weight, by_u, by_v = weight_at(p, along, dx * north - dy * east)
    return along, weight, by_u * east + by_v * north, by_u * north - by_v * east


@vector
def _add(singles: Singles, group: int, value: Eight) -> None:
    store(singles, group, load(singles, group) + value)


@inner
def _respond(field: Field, p: Profile, sums: Sums, i: int, kind: int) -> float:
    """One turbine's power. This sets its `pull`, and its `push` to the slope of the wind map."""
    rank, mapped, groups = field.climate.rank, len(field.climate.x) > 0, field.axes.shape[1] // 4
    if mapped:
        x_m, y_m = field.x_m + sums.x[i] * field.unit_m, field.y_m + sums.y[i] * field.unit_m
        mix_at(field.climate, x_m, y_m, field.kinds[kind, 1], sums.mix)
    power = by_x = by_y = spread(0.0)
    for group in range(groups):
        lost = deficit_at(p, load(sums.q, i * groups + group))
        position = min(lost, 1.0) * STEPS
        step = math.floor(position + 0.5)
        t, row, slope = position - step, load(field.curve, group) + 3.0 * step, spread(0.0)
        for layer in range(rank):
            at = kind * field.response.shape[1] + layer * 3 * (STEPS + 1)
            rise, bend = gather(field.response, at + 1, row), gather(field.response, at + 2, row)
            part = gather(field.response, at, row) + t * (rise + t * bend)
            rise += 2.0 * t * bend
            if mapped:
                sector, width = load(field.sector, group), sums.mix.shape[1]
                by_x += part * gather(sums.mix, layer + width, sector)
                by_y += part * gather(sums.mix, layer + 2 * width, sector)
                share = gather(sums.mix, layer, sector)
                part, rise = part * share, rise * share
            power, slope = power + part, slope + rise
        store(sums.pull, i * groups + group, slope * STEPS / weight_rate(p, lost))
    store(sums.push, 2 * i, by_x * field.unit_m)
    store(sums.push, 2 * i + 1, by_y * field.unit_m)
    return total(power)


@inner
def power_of(field: Field, p: Profile, sums: Sums, z: Floats) -> float:
    """The farm's power. It leaves `sums` up to date."""
    count, blocks, used, power = field.size, field.axes.shape[1] // 8, np.int64(0), 0.0
    for i in range(count):
        sums.x[i], sums.y[i] = z[i], z[count + i]
    for group in range(2 * blocks * count):
        store(sums.q, group, 0.0)
    for i in range(count):
        sums.ends[i] = _list_cells(field, p, sums, i, int(used))
        for cell in range(used, sums.ends[i]):
            along, weight, by_x, by_y = _weight(field, p, sums, i, cell)
            store(sums.slopes, 3 * cell, along)
            store(sums.slopes, 3 * cell + 1, by_x)
            store(sums.slopes, 3 * cell + 2, by_y)
            j, block = sums.cells[np.uint64(cell), 0], sums.cells[np.uint64(cell), 1]
            near, far = 2 * blocks * i + block, 2 * blocks * j + block
            ahead = if_positive(along, weight, 0.0)
            _add(sums.q, near, ahead)
            _add(sums.q, near + blocks, weight - ahead)
            _add(sums.q, far, weight - ahead)
            _add(sums.q, far + blocks, ahead)
        used = sums.ends[i]
    for i in range(count):
        sums.power[i] = _respond(field, p, sums, i, int(z[2 * count + i]))
        power += sums.power[i]
    return power


@vector
def gradient_of(field: Field, sums: Sums, slope: Floats) -> None:
    """Write the gradient of the last `power_of` to `slope`."""
    count, blocks, pull, used = field.size, field.axes.shape[1] // 8, sums.pull, 0
    for i in range(count):
        x = y = spread(0.0)
        for cell in range(used, sums.ends[i]):
            j, block = sums.cells[np.uint64(cell), 0], sums.cells[np.uint64(cell), 1]
            near, far = 2 * blocks * i + block, 2 * blocks * j + block
            ahead = load(pull, near) + load(pull, far + blocks)
            behind = load(pull, near + blocks) + load(pull, far)
            both = if_positive(load(sums.slopes, 3 * cell), ahead, behind)
            by_x, by_y = load(sums.slopes, 3 * cell + 1), load(sums.slopes, 3 * cell + 2)
            x, y = x + both * by_x, y + both * by_y
            store(sums.push, 2 * j, load(sums.push, 2 * j) - both * by_x)
            store(sums.push, 2 * j + 1, load(sums.push, 2 * j + 1) - both * by_y)
        _add(sums.push, 2 * i, x)
        _add(sums.push, 2 * i + 1, y)
        used = sums.ends[i]
    for i in range(count):
        slope[i], slope[count + i] = (
            total(load(sums.push, 2 * i)),
            total(load(sums.push, 2 * i + 1)),
        )


@inner
def added_power(field: Field, p: Profile, sums: Sums, x: float, y: float, kind: int) -> float:
    """What one more turbine would make after the last `power_of`, less what it would take.

    The others' power is taken as linear in their deficit, which is true enough to rank places.
    """
    i, blocks, taken = field.size, field.axes.shape[1] // 8, spread(0.0)
    sums.x[i], sums.y[i], used = x, y, sums.ends[i - 1]
    for group in range(2 * blocks):
        store(sums.q, 2 * blocks * i + group, 0.0)
    for cell in range(used, _list_cells(field, p, sums, i, used)):
        along, weight, _, _ = _weight(field, p, sums, i, cell)
        j, block = sums.cells[np.uint64(cell), 0], sums.cells[np.uint64(cell), 1]
        near, far = 2 * blocks * i + block, 2 * blocks * j + block
        _add(sums.q, near, if_positive(along, weight, 0.0))
        _add(sums.q, near + blocks, if_positive(along, 0.0, weight))
        q = if_positive(along, load(sums.q, far + blocks), load(sums.q, far))
        pull = if_positive(along, load(sums.pull, far + blocks), load(sums.pull, far))
        lost = deficit_at(p, q)
        taken += pull * weight_rate(p, lost) * (deficit_at(p, q + weight) - lost)
    return _respond(field, p, sums, i, kind) + total(taken)
