"""The cheapest row of turbines in each strip of one direction, by dynamic programming."""

import math

import numpy as np

from wflo.models.checks import Floats
from wflo.models.jit import kernel, vector

NONE = np.float32(1e30)


@kernel
def cheapest_rows(
    spans: np.ndarray, price: Floats, lane_price: Floats, cost: np.ndarray, room: int
) -> tuple[float, Floats, Floats]:
    """The sum over the strips of their least cost, and the turbines used by cell and by lane.

    A strip starts anywhere within one tile, so each of its lanes lies within two. Cell `c` may
    reach the tiles from ``spans[0, c]`` to ``spans[1, c]`` along, and likewise across. A turbine
    pays its `price` and its `lane_price`, and each two that follow their `cost`. At most `room`
    stand level, within one tile along a strip.
    """
    lanes, length = len(lane_price), spans[1].max() + 1
    strips = spans[3].max() + lanes + 1
    tile = np.full((length, strips + lanes), NONE, np.float32)
    cell = np.zeros((length, strips + lanes), np.int64)
    for c in range(len(price)):
        for x in range(spans[0, c], spans[1, c] + 1):
            for y in range(spans[2, c] + lanes - 1, spans[3, c] + lanes + 1):
                if price[c] < tile[x, y]:
                    tile[x, y], cell[x, y] = price[c], c
    # value[x, k, lane, strip]: the cheapest row whose last turbine has at most k level before it.
    value = np.full((length, room, lanes, strips), NONE, np.float32)
    ended = np.zeros((length + 1, strips), np.float32)
    own = lane_price.astype(np.float32)
    _fill(tile, own, cost, value, ended)
    by_cell, by_lane = np.zeros(len(price)), np.zeros(lanes)
    for strip in range(strips):
        _trace(cost, value[..., strip], ended[:, strip], cell[:, strip:], by_cell, by_lane)
    return ended[length].astype(np.float64).sum(), by_cell, by_lane


@vector
def _fill(
    tile: np.ndarray, own: np.ndarray, cost: np.ndarray, value: np.ndarray, ended: np.ndarray
) -> None:
    """``ended[x]`` is the cheapest row, perhaps empty, before tile `x`. Longer gaps are free."""
    length, room, lanes, strips = value.shape
    for x in range(length):
        low, high = strips, 0
        for y in range(tile.shape[1]):
            if tile[x, y] < NONE:
                low, high = min(low, max(y - lanes + 1, 0)), min(y + 1, strips)
        some = slice(low, high)
        for level in range(room):
            for lane in range(lanes):
                best = value[x, level, lane, some]
                if level == 0:
                    _lower(best, ended[max(x - len(cost) + 1, 0), some], np.float32(0))
                for gap in range(0 if level else 1, 1 if level else min(len(cost), x + 1)):
                    before = value[x - gap, level - 1 if level else room - 1]
                    for other in range(lanes):
                        _lower(best, before[other, some], cost[gap, other, lane])
                here = tile[x, low + lane : high + lane]
                for s in range(len(best)):
                    best[s] = min(best[s] + (here[s] + own[lane]), NONE)
                if level:
                    _lower(best, value[x, level - 1, lane, some], np.float32(0))
        for s in range(strips):
            ended[x + 1, s] = ended[x, s]
        for lane in range(lanes):
            _lower(ended[x + 1, some], value[x, room - 1, lane, some], np.float32(0))


@vector
def _lower(best: np.ndarray, before: np.ndarray, cost: float) -> None:
    for s in range(len(best)):
        found, kept = before[s] + cost, best[s]
        best[s] = found if found < kept else kept


@kernel
def _trace(
    cost: np.ndarray,
    value: np.ndarray,
    ended: np.ndarray,
    cell: np.ndarray,
    by_cell: Floats,
    by_lane: Floats,
) -> None:
    """Count the turbines of one strip's cheapest row. They only guide the prices."""
    x, top, lanes = len(value), value.shape[1] - 1, value.shape[2]
    while ended[x] < 0:
        while ended[x - 1] == ended[x]:
            x -= 1
        x, level, lane = x - 1, top, int(value[x - 1, top].argmin())
        while lane >= 0:
            while level and value[x, level - 1, lane] == value[x, level, lane]:
                level -= 1
            by_cell[cell[x, lane]] += 1
            by_lane[lane] += 1
            back, came, free = min(len(cost) - 1, x), -1, max(x - len(cost) + 1, 0)
            best, earlier = math.inf if level else float(ended[free]), level - 1 if level else top
            for gap in range(0 if level else 1, 1 if level else min(len(cost), x + 1)):
                for other in range(lanes):
                    found = value[x - gap, earlier, other] + cost[gap, other, lane]
                    if found < best:
                        best, back, came = found, gap, other
            x, level, lane = x - back, earlier, came
