"""The power of a `Field` and its gradient.

A state is one array `z`: every x, then every y, then every turbine's row of `Field.kinds`.
"""

import math

import numpy as np

from wflo.models.checks import Floats
from wflo.models.jit import inner, vector
from wflo.models.simd import (
    gather,
    if_positive,
    load,
    spread,
    store,
    total,
)
from wflo.models.wakes.profile import Profile, deficit_at, weight_rate
from wflo.solvers.free.cells import (
    Sums,
    add_to,
    axes_of,
    cast_wake,
    cell_at,
    list_cells,
    pair_weight,
    pull_back,
)
from wflo.solvers.free.climate import mix_at
from wflo.solvers.free.field import STEPS, Field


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
        at = spread(sums.x[i]), spread(sums.y[i])
        if len(field.windows):
            sums.ends[i] = list_cells(field, p, sums, i, int(used))
            for cell in range(used, sums.ends[i]):
                j, block = cell_at(sums, cell)
                found = pair_weight(p, sums, at, j, axes_of(field, block))
                ahead, behind = cast_wake(sums, cell, 2 * blocks * j + block, blocks, found)
                add_to(sums.q, 2 * blocks * i + block, ahead)
                add_to(sums.q, 2 * blocks * i + block + blocks, behind)
        else:
            # With one block and every pair, the sums and the axes can stay in registers.
            sums.ends[i], axes, on, against = (
                used + i,
                axes_of(field, blocks - 1),
                spread(0.0),
                spread(0.0),
            )
            for j in range(i):
                ahead, behind = cast_wake(
                    sums, int(used + j), 2 * j, blocks, pair_weight(p, sums, at, j, axes)
                )
                on, against = on + ahead, against + behind
            store(sums.q, 2 * i, on)
            store(sums.q, 2 * i + 1, against)
        used = sums.ends[i]
    for i in range(count):
        sums.power[i] = _respond(field, p, sums, i, int(z[2 * count + i]))
        power += sums.power[i]
    return power


@vector
def gradient_of(field: Field, sums: Sums, slope: Floats) -> None:
    """Write the gradient of the last `power_of` to `slope`."""
    count, blocks, pull, used = field.size, field.axes.shape[1] // 8, sums.pull, np.int64(0)
    for i in range(count):
        x = y = spread(0.0)
        if len(field.windows):
            for cell in range(used, sums.ends[i]):
                j, block = cell_at(sums, cell)
                near = load(pull, 2 * blocks * i + block), load(pull, (2 * i + 1) * blocks + block)
                by_x, by_y = pull_back(sums, cell, j, 2 * blocks * j + block, blocks, near)
                x, y = x + by_x, y + by_y
        else:
            near = load(pull, 2 * i), load(pull, 2 * i + 1)
            for j in range(i):
                by_x, by_y = pull_back(sums, int(used + j), j, 2 * j, blocks, near)
                x, y = x + by_x, y + by_y
        add_to(sums.push, 2 * i, x)
        add_to(sums.push, 2 * i + 1, y)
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
    for cell in range(used, list_cells(field, p, sums, i, used)):
        j, block = cell_at(sums, cell)
        along, weight, _, _ = pair_weight(p, sums, (spread(x), spread(y)), j, axes_of(field, block))
        near, far = 2 * blocks * i + block, 2 * blocks * j + block
        add_to(sums.q, near, if_positive(along, weight, 0.0))
        add_to(sums.q, near + blocks, if_positive(along, 0.0, weight))
        q = if_positive(along, load(sums.q, far + blocks), load(sums.q, far))
        pull = if_positive(along, load(sums.pull, far + blocks), load(sums.pull, far))
        lost = deficit_at(p, q)
        taken += pull * weight_rate(p, lost) * (deficit_at(p, q + weight) - lost)
    return _respond(field, p, sums, i, kind) + total(taken)
