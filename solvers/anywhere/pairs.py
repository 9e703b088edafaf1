"""The least that two turbines cost each other, for each pair of cells."""

import math

import numpy as np

from wflo.models.checks import Floats, Ints
from wflo.models.jit import inner_inline, kernel, vector
from wflo.solvers.anywhere.offsets import BEARINGS, Offsets


@kernel
def depths_behind(
    offsets: Offsets, extents: np.ndarray, felt: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """By target and source: which of the depths holds, and the share of the cost that is felt.

    In each direction in which the source may count, the others stand no farther up the wind than
    the last cell that reaches into the target's cone. `felt` is by target and direction.
    """
    size = extents.shape[2]
    depth, share = np.zeros((size, size), np.uint8), np.ones((size, size), np.float32)
    metres, inside = np.zeros(size, np.float32), np.zeros(size, np.bool_)
    start, slope = np.float32(offsets.cone[0] * 1.0001), np.float32(offsets.cone[1] * 1.0001)
    for a in range(size):
        metres[:] = 0
        share[a] = felt[a].max()
        for d in range(len(extents)):
            _look_upwind(extents[d], a, start, slope, felt[a, d], inside, metres, share[a])
        for b in range(size):
            depth[a, b] = min(np.searchsorted(offsets.depths, metres[b]), len(offsets.depths) - 1)
    return depth, share


@vector
def _look_upwind(
    extent: np.ndarray,
    a: int,
    start: float,
    slope: float,
    felt: float,
    inside: np.ndarray,
    metres: np.ndarray,
    share: np.ndarray,
) -> None:
    near, far, left, right = extent[0], extent[1], extent[2], extent[3]
    here, low, high, end = near[a], left[a], right[a], np.int32(0)
    for b in range(len(near)):
        x = far[b] - here
        width = start + slope * x
        inside[b] = (x > 0) & (left[b] - high <= width) & (low - right[b] <= width)
        end = max(end, np.int32(x * np.float32(8)) if inside[b] else np.int32(0))
    last = here + np.float32(end + 1) / np.float32(8)
    for b in range(len(near)):
        gap, old, mine = last - near[b], metres[b], share[b]
        metres[b] = gap if inside[b] & (gap > old) else old
        share[b] = felt if inside[b] & (felt < mine) else mine


@kernel
def pair_costs(
    offsets: Offsets, boxes: Floats, kind: Ints, depth: np.ndarray, share: np.ndarray, apart: float
) -> Floats:
    """Half of the least that two cells' turbines, at least `apart`, cost each other together."""
    size, edges = len(kind), offsets.edges
    cost, step = np.zeros((size, size)), math.log(edges[1] / edges[0])
    for a in range(size):
        for b in range(a + 1):
            west, east = boxes[0, b] - boxes[2, a], boxes[2, b] - boxes[0, a]
            south, north = boxes[1, b] - boxes[3, a], boxes[3, b] - boxes[1, a]
            gap = math.hypot(max(west, -east, 0.0), max(south, -north, 0.0))
            near = max(gap, apart)
            far = max(math.hypot(max(east, -west), max(north, -south)), near)
            if near <= edges[0] or far >= edges[-1]:
                continue
            first, count = _bearings(west, south, east, north) if gap > 0 else (0, BEARINGS)
            there = offsets.cost[kind[a], kind[b], depth[a, b]]
            back = offsets.cost[kind[b], kind[a], depth[b, a]]
            mine, theirs, found = share[a, b], share[b, a], np.inf
            last = min(int(math.log(far / edges[0]) / step + 1e-9), len(there) - 1)
            for ring in range(int(math.log(near / edges[0]) / step - 1e-9), last + 1):
                k, opposite = first % BEARINGS, (first + BEARINGS // 2) % BEARINGS
                for _ in range(count):
                    found = min(found, mine * there[ring, k] + theirs * back[ring, opposite])
                    k = k + 1 if k + 1 < BEARINGS else 0
                    opposite = opposite + 1 if opposite + 1 < BEARINGS else 0
            cost[a, b] = cost[b, a] = found / 2
    return cost


@inner_inline
def _bearings(west: float, south: float, east: float, north: float) -> tuple[int, int]:
    """The first degree, and how many in turn, that hold a box which the origin is outside."""
    x, y = (west + east) / 2, (south + north) / 2
    low = high = 0.0
    for u in (west, east):
        for v in (south, north):
            turn = math.atan2(u * y - v * x, u * x + v * y)
            low, high = min(low, turn), max(high, turn)
    centre, scale = math.atan2(x, y), BEARINGS / math.tau
    first = math.floor((centre + low) * scale - 1e-9)
    return first, math.floor((centre + high) * scale + 1e-9) - first + 1
