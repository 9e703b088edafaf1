"""The cheapest row of turbines in each strip of one direction, by dynamic programming."""

import numpy as np

from wflo.models.checks import Floats, Ints
from wflo.models.jit import inner, kernel
from wflo.solvers.exact.lanes import LANES, lesser, load, splat, store

NONE = np.float32(1e30)
_AT_ONCE = LANES


@kernel
def cheapest_rows(
    spans: Ints, price: Floats, lane_price: Floats, cost: np.ndarray, room: int
) -> tuple[float, Floats]:
    """The sum over the strips of their least cost, and the turbines used in each lane.

    Cell `c` may reach the tiles from ``spans[0, c]`` to ``spans[1, c]`` along, and likewise across.
    A strip starts anywhere within one tile, so each of its lanes lies within two. A turbine pays
    its `price` and its `lane_price`, and two that follow ``cost[gap, first lane, second lane]``, or
    nothing if the gap is longer. At most `room` stand level, within one tile along a strip.
    """
    lanes, length = len(lane_price), spans[1].max() + 1
    strips = spans[3].max() + lanes + 1
    tile = np.full((length, strips + lanes + _AT_ONCE), NONE, np.float32)
    for c in range(len(price)):
        for x in range(spans[0, c], spans[1, c] + 1):
            for y in range(spans[2, c] + lanes - 1, spans[3, c] + lanes + 1):
                tile[x, y] = min(tile[x, y], price[c])
    total, by_lane = 0.0, np.zeros(lanes)
    for first in range(0, strips, _AT_ONCE):
        own, low, high = np.empty((length, lanes, _AT_ONCE), np.float32), length, 0
        for x in range(length):
            for lane in range(lanes):
                for s in range(_AT_ONCE):
                    own[x, lane, s] = tile[x, first + s + lane] + lane_price[lane]
                    if tile[x, first + s + lane] < NONE:
                        low, high = min(low, x), x + 1
        if low < high:
            value = np.empty((room, high - low, lanes, _AT_ONCE), np.float32)
            ended = np.zeros((high - low + 1, _AT_ONCE), np.float32)
            _fill(own[low:high].ravel(), cost, room, value.ravel(), ended.ravel())
            for s in range(_AT_ONCE):
                total += ended[-1, s]
                _trace(cost, value[..., s], ended[:, s], by_lane)
    return total, by_lane


@inner
def _fill(
    own: np.ndarray, cost: np.ndarray, room: int, value: np.ndarray, ended: np.ndarray
) -> None:
    """Work on a vector of strips.

    ``value[k, x, lane]`` is the cheapest row whose last turbine stands there, after at most `k`
    that are level with it. ``ended[x]`` is the cheapest row, perhaps empty, before tile `x`.
    """
    reach, lanes, length = len(cost), cost.shape[1], len(ended) // _AT_ONCE - 1
    layer = length * lanes
    for x in range(length):
        done = load(ended, x)
        for level in range(room):
            for lane in range(lanes):
                best = other = splat(NONE) if level else load(ended, max(x - reach + 1, 0))
                for gap in range(0 if level else 1, 1 if level else min(reach, x + 1)):
                    at = (level - 1 if level else room - 1) * layer + (x - gap) * lanes
                    for u in range(lanes):
                        paid = splat(cost[np.uint64(gap), np.uint64(u), np.uint64(lane)])
                        # Two running minima let the processor work on both at once.
                        best, other = other, lesser(best, load(value, at + u) + paid)
                best = lesser(lesser(best, other) + load(own, x * lanes + lane), splat(NONE))
                at = level * layer + x * lanes + lane
                if level:
                    best = lesser(best, load(value, at - layer))
                store(value, at, best)
                done = lesser(done, best)
        store(ended, x + 1, done)


@inner
def _trace(cost: np.ndarray, value: np.ndarray, ended: np.ndarray, by_lane: Floats) -> None:
    """Count the turbines of one strip's cheapest row. They only guide the prices."""
    top, x, lanes = len(value) - 1, value.shape[1], value.shape[2]
    while ended[x] < 0:
        while ended[x - 1] == ended[x]:
            x -= 1
        x, level, lane = x - 1, top, 0
        while value[top, x, lane] != ended[x + 1]:
            lane += 1
        while lane >= 0:
            while level and value[level - 1, x, lane] == value[level, x, lane]:
                level -= 1
            by_lane[lane] += 1
            back, came, earlier = min(len(cost) - 1, x), -1, level - 1 if level else top
            best = NONE if level else ended[x - back]
            for gap in range(0 if level else 1, 1 if level else min(len(cost), x + 1)):
                for other in range(lanes):
                    found = value[earlier, x - gap, other] + cost[gap, other, lane]
                    if found < best:
                        best, back, came = found, gap, other
            x, level, lane = x - back, earlier, came
