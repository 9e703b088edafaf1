"""The least that a turbine in one cell costs a turbine in another, summed over the wind.

In a single direction that least is mostly 0, as wakes are narrow. So the charges are first summed
for each distance and bearing, and the least of the sums is taken.
"""

import math

import numpy as np

from wflo.models.checks import Floats, Ints
from wflo.models.jit import entry, kernel
from wflo.solvers.anywhere.cover import Cover
from wflo.solvers.anywhere.hiding import ANGLE, BEARINGS, Charges
from wflo.solvers.anywhere.terms import MARGIN_M

_ROUNDING = 1e-4
"""Covers sums of a few thousand terms in single precision, none of them negative."""


def costs_to(charges: Charges, order: int, cells: Cover, target: int, felt: np.ndarray) -> Floats:
    """By cell, what a source there costs a target that feels these shares of each direction.

    In one `order` of `Charges`, a layout within the cells loses at least the sum over its pairs.
    """
    ranges = _ranges(cells.boxes.T.copy(), target, charges.edges)
    width, last = np.diff(charges.first), np.zeros(BEARINGS, np.int64)
    _mark_last(ranges, width, last)
    spare, least = int(width.max()), np.empty(len(cells), np.float32)
    sums = np.zeros((len(width), BEARINGS + 2 * spare), np.float32)
    _add_up(charges, order, last, felt, sums)
    twice = np.tile(sums[:, spare : spare + BEARINGS].clip(0), 2)
    _lower(twice.view(np.int32), ranges, least.view(np.int32))
    return least * np.float64(1 - _ROUNDING)


@kernel
def _ranges(boxes: Floats, target: int, edges: Floats) -> Ints:
    """Rows of the first and last ring, and of the first and last bearing, of each box's offsets.

    Bearings run on past a whole turn.
    """
    ranges = np.empty((len(boxes), 4), np.int64)
    for b in range(len(boxes)):
        west = boxes[b, 0] - boxes[target, 2] - MARGIN_M
        south = boxes[b, 1] - boxes[target, 3] - MARGIN_M
        east = boxes[b, 2] - boxes[target, 0] + MARGIN_M
        north = boxes[b, 3] - boxes[target, 1] + MARGIN_M
        near = math.hypot(max(west, -east, 0.0), max(south, -north, 0.0))
        far = math.hypot(max(east, -west), max(north, -south))
        ranges[b, 0] = max(int(np.searchsorted(edges, near)) - 1, 0)
        ranges[b, 1] = max(int(np.searchsorted(edges, far)) - 1, 0)
        middle, low, high = math.atan2(west + east, south + north), 0.0, 0.0
        for x in (west, east):
            for y in (south, north):
                turn = (math.atan2(x, y) - middle + math.pi) % math.tau - math.pi
                low, high = min(low, turn), max(high, turn)
        if near == 0:
            low, high = -math.pi, math.pi
        ranges[b, 2] = math.floor((middle + low) / ANGLE) + 2 * BEARINGS
        ranges[b, 3] = math.floor((middle + high) / ANGLE) + 2 * BEARINGS
    return ranges


@entry
def _mark_last(ranges: Ints, width: Ints, last: Ints) -> None:
    """For a wind from each bearing, the last ring in which a box reaches into the window."""
    for box in range(len(ranges)):
        near, far, aside = ranges[box, 0], ranges[box, 1], 0
        for ring in range(near, far + 1):
            aside = max(aside, width[ring] + 1)
        for bearing in range(ranges[box, 2] - aside, ranges[box, 3] + aside + 1):
            last[bearing % BEARINGS] = max(last[bearing % BEARINGS], min(far, len(width) - 2))


@entry
def _add_up(charges: Charges, order: int, last: Ints, felt: np.ndarray, sums: np.ndarray) -> None:
    """By ring and bearing, a source's charges in all directions. The ends wrap round."""
    spare = (sums.shape[1] - BEARINGS) // 2
    for ring in range(len(sums) - 1):
        start, end = charges.first[ring], charges.first[ring + 1]
        for direction, place in enumerate(charges.place):
            # A direction on the edge between two bearings is as near to both.
            bearing, share = math.floor(place + 1e-7), felt[direction]
            on_edge, bearing = int(place - bearing < 1e-7), bearing % BEARINGS
            level, at = charges.level[order, ring, last[bearing]], bearing + spare
            if ring <= last[bearing] and level >= 0:
                row = charges.cost[charges.group[direction], level, start:end]
                right, left = sums[ring, at:], sums[ring, at - on_edge - len(row) + 1 :]
                for j in range(len(row)):
                    right[j] += share * row[j]
                for j in range(len(row) - 1 + on_edge):
                    left[j] += share * row[np.uint64(len(row) - 1 - j)]
        for j in range(spare):
            sums[ring, BEARINGS + j] += sums[ring, j]
            sums[ring, spare + j] += sums[ring, BEARINGS + spare + j]


@entry
def _lower(sums: np.ndarray, ranges: Ints, least: np.ndarray) -> None:
    """Floats that are not negative have the order of their bits, and integers compare faster."""
    for box in range(len(ranges)):
        low, bits = ranges[box, 2] % BEARINGS, np.int32(2**31 - 1)
        for ring in range(ranges[box, 0], ranges[box, 1] + 1):
            row = sums[ring, low : low + ranges[box, 3] - ranges[box, 2] + 1]
            for j in range(len(row)):
                bits = min(bits, row[j])
        least[box] = bits
