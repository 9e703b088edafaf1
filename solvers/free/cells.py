"""The wakes between pairs of turbines on a `Field`, for eight wind axes at a time.

A *cell* is a pair of turbines and a block of eight axes. Only cells with a wake are visited, which
with fine direction steps is a small part of them.
"""

import math
from typing import NamedTuple

import numpy as np

from wflo.models.checks import Floats, Ints
from wflo.models.jit import vector
from wflo.models.simd import (
    Eight,
    Singles,
    aligned,
    if_positive,
    load,
    store,
)
from wflo.models.wakes.profile import Profile, weight_at
from wflo.solvers.free.field import BINS, Field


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
    cells: Ints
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
        window=aligned(2, padded // 8 * 8),
        cells=np.empty((cells, 2), np.int64),
        ends=np.zeros(count, np.int64),
        slopes=aligned(cells, 3, 8),
        power=np.zeros(count),
    )


@vector
def list_cells(field: Field, p: Profile, sums: Sums, i: int, used: int) -> int:
    """Append the cells between turbine `i` and those before it, and return the new length."""
    cells, windows, blocks = sums.cells, field.windows, field.axes.shape[1] // 8
    if not len(windows):
        for j in range(i):
            cells[np.uint64(used + j), 0], cells[np.uint64(used + j), 1] = j, 0
        return used + i
    lows, highs, x, y = sums.window[0], sums.window[1], sums.x[i], sums.y[i]
    for group in range((i + 7) // 8):
        dx, dy = load(sums.x, group) - x, load(sums.y, group) - y
        t = min(abs(dx), abs(dy)) / max(max(abs(dx), abs(dy)), 1e-6)
        turn = t * (0.25 + 0.0869 * (1.0 - t))  # In half turns, right to within 0.0015.
        turn = if_positive(abs(dx) - abs(dy), 0.5 - turn, turn)
        turn = if_positive(dx * dy, 1.0 + turn, 2.0 - turn)
        sine: Eight = (p.edge + p.blur) / math.sqrt(dx * dx + dy * dy + 1e-6)
        sine = min(sine + (p.edge_growth + p.blur_growth), 1.0)
        half = sine * (0.3184 + 0.182 * sine * sine) + 0.0015
        store(lows, group, (turn - half) * BINS)
        store(highs, group, (turn + half) * BINS + 1.0)
    for j in range(i):
        low, high = np.uint32(lows[np.uint64(j)]), np.uint32(highs[np.uint64(j)])
        if windows[high, 0] > windows[low, 0]:
            block = windows[low, 1]
            for _ in range(min(windows[high, 3] - windows[low, 2], blocks)):
                cells[np.uint64(used), 0], cells[np.uint64(used), 1] = j, block
                used, block = used + 1, block + 1 if block + 1 < blocks else 0
    return used


@vector
def cell_at(sums: Sums, cell: int) -> tuple[int, int]:
    """The far turbine and the block."""
    return sums.cells[np.uint64(cell), 0], sums.cells[np.uint64(cell), 1]


@vector
def axes_of(field: Field, block: int) -> tuple[Eight, Eight]:
    """The east and north parts of a block of axes."""
    return load(field.axes, block), load(field.axes, field.axes.shape[1] // 8 + block)


@vector
def pair_weight(
    p: Profile, sums: Sums, at: tuple[Eight, Eight], j: int, axes: tuple[Eight, Eight]
) -> tuple[Eight, ...]:
    """How far a place is along each axis from turbine `j`, their weight, and its slopes."""
    dx, dy, (east, north) = at[0] - sums.x[np.uint64(j)], at[1] - sums.y[np.uint64(j)], axes
    along = dx * east + dy * north
    weight, by_u, by_v = weight_at(p, along, dx * north - dy * east)
    return along, weight, by_u * east + by_v * north, by_u * north - by_v * east


@vector
def cast_wake(
    sums: Sums, cell: int, far: int, blocks: int, found: tuple[Eight, ...]
) -> tuple[Eight, Eight]:
    """Keep a cell's `pair_weight`, and add it at the far end. Returns the near end's, by way."""
    along, weight, by_x, by_y = found
    store(sums.slopes, 3 * cell, along)
    store(sums.slopes, 3 * cell + 1, by_x)
    store(sums.slopes, 3 * cell + 2, by_y)
    ahead, behind = if_positive(along, weight, 0.0), if_positive(along, 0.0, weight)
    add_to(sums.q, far, behind)
    add_to(sums.q, far + blocks, ahead)
    return ahead, behind


@vector
def add_to(singles: Singles, group: int, value: Eight) -> None:
    """Add to a group of eight."""
    store(singles, group, load(singles, group) + value)


@vector
def pull_back(
    sums: Sums, cell: int, j: int, far: int, blocks: int, near: tuple[Eight, Eight]
) -> tuple[Eight, Eight]:
    """A cell's part of the gradient, given the near end's `pull`. The far end gets the opposite."""
    ahead, behind = near[0] + load(sums.pull, far + blocks), near[1] + load(sums.pull, far)
    both = if_positive(load(sums.slopes, 3 * cell), ahead, behind)
    by_x, by_y = both * load(sums.slopes, 3 * cell + 1), both * load(sums.slopes, 3 * cell + 2)
    store(sums.push, 2 * j, load(sums.push, 2 * j) - by_x)
    store(sums.push, 2 * j + 1, load(sums.push, 2 * j + 1) - by_y)
    return by_x, by_y
