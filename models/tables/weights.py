"""The sparse table of wake weights between candidates."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wflo.models.checks import Bools, Floats, Ints
from wflo.models.jit import entry, entry_inline
from wflo.models.problem import Problem
from wflo.models.tables.candidates import Candidates
from wflo.models.tables.classes import FlowClasses
from wflo.models.wakes.compiled import WakeKernel, kernel_of, least, reach, weight_of
from wflo.models.wakes.model import Pair
from wflo.models.wind import downwind

ROUND_DOWN = 1 - 2e-7
"""Keeps a stored weight below the true one, whichever way single precision rounds."""

UNLISTED_DEFICIT = 2e-8
"""Exact tables leave out no wake with a greater deficit."""

_SMALLEST = 1e-9
_BLOCK_PAIRS = 200_000


class Weights(NamedTuple):
    """Entries ``first[i * size + j]`` up to ``first[i * size + j + 1]`` are those of `i` on `j`.

    Each has a flow class and a weight. No weight exceeds the true one, so a loss that grows with
    the weights is never overstated. Candidates that conflict have no entries.
    """

    size: int
    first: NDArray[np.uint32]
    flow: NDArray[np.uint16]
    weight: NDArray[np.float32]


@entry_inline
def entries(weights: Weights, source: int, target: int) -> range:
    """The entries of one candidate's wake on another."""
    pair = source * weights.size + target
    return range(weights.first[pair], weights.first[pair + 1])


class Geometry(NamedTuple):
    """What the weights are computed from. `radius_m`, `hub_m`, `decay`, `top_ct` are per kind."""

    wake: WakeKernel
    x_m: Floats
    y_m: Floats
    kind: Ints
    conflict: Bools
    radius_m: Floats
    hub_m: Floats
    decay: Floats
    top_ct: Floats
    ct: Floats
    ct_high: Floats
    angle: Floats
    east: Floats
    north: Floats


def geometry_of(
    problem: Problem, candidates: Candidates, classes: FlowClasses, conflict: Bools
) -> Geometry:
    """Gather the inputs of `build_weights`."""
    hub = np.array([kind.hub_height_m for kind in candidates.kinds])
    radius = np.array([kind.radius_m for kind in candidates.kinds])
    wake, high = problem.wake, classes.ct if classes.ct_high is None else classes.ct_high
    return Geometry(
        kernel_of(wake, problem.wind.turbulence_intensity),
        *(candidates.x_m, candidates.y_m, candidates.kind, conflict),
        *(radius, hub, wake.decay(hub), classes.ct.max(axis=0), classes.ct, high),
        *(np.radians(classes.direction_deg), *downwind(classes.direction_deg)),
    )


def estimate_entries(geometry: Geometry) -> int:
    """The number of entries, from a sample of the sources."""
    size = len(geometry.x_m)
    sample = np.linspace(0, size - 1, min(size, 16)).astype(int)
    found = sum(len(_block(geometry, i, i + 1)[1]) for i in sample)
    return math.ceil(found * size / max(len(sample), 1))


def build_weights(
    geometry: Geometry, expected: int, threads: int, checkpoint: Callable[[], None]
) -> Weights:
    """Compute every weight. `checkpoint` is called between blocks, and may raise to give up."""
    size = len(geometry.x_m)
    first = np.zeros(size * size + 1, dtype=np.uint32)
    # Pages that are never written take no memory, so room to spare is free.
    room = 2 * expected + 1024
    flow, weight = np.empty(room, np.uint16), np.empty(room, np.float32)
    rows = max(1, _BLOCK_PAIRS // max(size, 1))
    starts, used = range(0, size, rows), 0
    with ThreadPoolExecutor(threads) as pool:
        for batch in range(0, len(starts), 4 * threads):
            checkpoint()
            mine = starts[batch : batch + 4 * threads]
            blocks = pool.map(lambda start: _block(geometry, start, min(start + rows, size)), mine)
            for start, (ends, flows, values) in zip(mine, blocks, strict=True):
                end = used + len(flows)
                if end > len(flow):
                    flow, weight = np.resize(flow, 2 * end), np.resize(weight, 2 * end)
                first[start * size + 1 : start * size + 1 + len(ends)] = used + ends
                flow[used:end], weight[used:end], used = flows, values, end
    return Weights(size, first, flow[:used], weight[:used])


def _block(geometry: Geometry, start: int, stop: int) -> tuple[Ints, np.ndarray, np.ndarray]:
    ends = np.empty((stop - start) * len(geometry.x_m), dtype=np.int64)
    room = len(ends) * (2 + len(geometry.angle) // 8)
    while True:
        flow, weight = np.empty(room, np.uint16), np.empty(room, np.float32)
        used = _fill(geometry, start, stop, ends, flow, weight)
        if used <= room:
            return ends, flow[:used], weight[:used]
        room = used


@entry
def _fill(
    g: Geometry, start: int, stop: int, ends: Ints, flow: np.ndarray, weight: np.ndarray
) -> int:
    """Write the entries of some sources as far as there is room, and return their number."""
    size, classes, used = len(g.x_m), len(g.angle), 0
    for i in range(start, stop):
        a, last_kind, width, spread = g.kind[i], -1, 0.0, 0.0
        for j in range(size):
            b = g.kind[j]
            sizes = g.radius_m[a], g.radius_m[b], g.hub_m[a], g.hub_m[b]
            rest = g.decay[a], g.wake.turbulence, g.wake.settings
            if b != last_kind:
                width, spread = reach(g.wake, Pair(*sizes, g.top_ct[a], g.top_ct[a], *rest))
                last_kind = b
            if i != j and not g.conflict[i, j]:
                dx, dy = g.x_m[j] - g.x_m[i], g.y_m[j] - g.y_m[i]
                d, count = _window(g.angle, dx, dy, width, spread)
                for _ in range(count):
                    x, y = dx * g.east[d] + dy * g.north[d], dx * g.north[d] - dy * g.east[d]
                    lost = least(g.wake, x, x, y, Pair(*sizes, g.ct[d, a], g.ct_high[d, a], *rest))
                    if lost > _SMALLEST:
                        if used < len(flow):
                            flow[used] = d
                            weight[used] = weight_of(lost, g.wake.squares) * ROUND_DOWN
                        used += 1
                    d = d + 1 if d + 1 < classes else 0
            ends[(i - start) * size + j] = used
    return used


@entry_inline
def _window(angle: Floats, dx: float, dy: float, width: float, spread: float) -> tuple[int, int]:
    """The first class, and how many in turn, whose wind can carry a wake across (dx, dy)."""
    half = spread + math.asin(min(1.0, width / max(math.sqrt(dx * dx + dy * dy), 1e-9))) + 1e-9
    low = math.atan2(-dx, -dy) - half
    while low < 0:
        low += 2 * math.pi
    first, beyond = 0, len(angle)
    while first < beyond:
        middle = (first + beyond) // 2
        first, beyond = (middle + 1, beyond) if angle[middle] < low else (first, middle)
    count = 0
    while count < len(angle):
        d = first + count
        if (angle[d] if d < len(angle) else angle[d - len(angle)] + 2 * math.pi) > low + 2 * half:
            break
        count += 1
    return first if first < len(angle) else 0, count
