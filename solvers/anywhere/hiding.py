"""What a source costs a target at least, however many others stand in line with it.

For one target and wind, put the sources in order of distance. The loss is concave in the sum of
weights, so a source adds at least what it would after the most weight that can come before it.
Spacing limits that weight: only a narrow window is counted, in which the sources form a chain. If
the farthest come first, so does the end of the land, and a source at its edge is charged in full.
"""

import math
from typing import NamedTuple

import numpy as np

from wflo.models.checks import Floats, Ints
from wflo.models.jit import kernel
from wflo.models.tables.response import concave_at, concave_minorant
from wflo.solvers.anywhere.rings import Winds, ring_weights, winds_of
from wflo.solvers.anywhere.yields import Yields

BEARINGS = 1440
ANGLE = math.tau / BEARINGS
_RING, _LANES = 1.02, 5
_HALF_WINDOW, _WIDEST_RING = 0.45, 0.4
"""In spacings. As 0.9^2 + 0.4^2 < 1, the window holds one source in each ring."""

_REACH = 25
"""Sources more than this many spacings away are not charged."""

_LEVELS = np.append(0, np.geomspace(0.05, 8, 17))
"""The weight before a source, in units of its own on the wake's axis."""


class Charges(NamedTuple):
    """``cost[group, level, first[ring] + j]`` is that of a source ``j + 1`` angles off or less.

    Its level is ``level[order, ring, last]``, if no source lies beyond the ring `last`; -1 is no
    charge. Order 0 has the farthest first, and 1 the nearest. A last ring, without entries, has
    all that lies beyond the `edges`. Each direction has a `place` among the `BEARINGS`, and a
    `group`.
    """

    edges: Floats
    first: Ints
    level: Ints
    cost: np.ndarray
    place: Floats
    group: Ints


def charges_of(yields: Yields, target: int, spacing_m: float, span_m: float) -> Charges:
    """For one kind of target, among sources that are `spacing_m` or more apart."""
    edges = _ring_edges(spacing_m, min(span_m, _REACH * spacing_m))
    weights = ring_weights(yields, target, edges, ANGLE * (1 + 1e-6))
    aside = edges[1:, None] * ANGLE * np.arange(1, weights.shape[2] + 1)
    weights = weights * (aside <= _HALF_WINDOW * spacing_m)
    # A shape's weights are at most its unit times those of the envelope.
    unit = weights[..., 0].sum(axis=1)
    envelope = (weights / np.maximum(unit, 1e-300)[:, None, None]).max(axis=0)
    before = np.array([_weight_before(envelope, edges, far_first) for far_first in (True, False)])
    level = np.searchsorted(_LEVELS, before / np.maximum(envelope[:, :1], 1e-200))
    level[level == len(_LEVELS)] = -1
    (ring, angle), winds = np.nonzero(envelope), winds_of(yields, yields.loss[target])
    earlier = np.einsum("s,l,r->slr", unit, _LEVELS, envelope[ring, 0], order="C")
    cost = np.zeros((len(winds.first), len(_LEVELS), len(ring)), np.float32)
    own = np.ascontiguousarray(weights[:, ring, angle])
    _add_margins(winds, concave_minorant(yields.loss[[target]]), own, earlier, cost)
    first = np.searchsorted(ring, np.arange(len(edges) + 1))
    return Charges(edges, first, level, cost, winds.angle / ANGLE, winds.group)


def _ring_edges(spacing_m: float, span_m: float) -> Floats:
    edges = [spacing_m]
    while len(edges) < 2 or edges[-1] <= span_m:
        edges.append(min(_RING * edges[-1], edges[-1] + _WIDEST_RING * spacing_m))
    return np.array(edges)


def _weight_before(weights: Floats, edges: Floats, far_first: bool) -> Floats:
    """By a source's ring and the last ring in use, the heaviest chain that can come before it.

    Each ring's window is cut into lanes. Two points at radii `r` and `R`, and an angle `a` apart,
    are no farther apart than ``hypot(R - r, sqrt(r R) a)``. Only neighbours need keep the spacing.
    """
    rings, lane_m = np.arange(len(weights)), _HALF_WINDOW * edges[0] / _LANES
    sides = np.arange(-_LANES, _LANES + 1) * lane_m / edges[1:, None]
    inner = np.minimum(np.abs(sides[:, :-1]), np.abs(sides[:, 1:])) / ANGLE * (1 - 1e-9)
    angles = np.minimum(inner, weights.shape[1]).astype(np.int64)
    own = np.take_along_axis(np.pad(weights, [(0, 0), (0, 1)]), angles, axis=1)
    chain = np.zeros((*own.shape, len(rings)))
    before = np.zeros((len(rings), len(rings)))
    for ring in rings[::-1] if far_first else rings:
        others = rings[ring + 1 :] if far_first else rings[:ring]
        along = np.maximum(edges[others + 1] - edges[ring], edges[ring + 1] - edges[others])
        for lane in np.flatnonzero(own[ring]):
            turn = np.maximum(
                sides[others, 1:] - sides[ring, lane], sides[ring, lane + 1] - sides[others, :-1]
            )
            square = along[:, None] ** 2 + edges[ring + 1] * edges[others + 1, None] * turn**2
            most = chain[others][square >= edges[0] ** 2].max(axis=0, initial=0)
            chain[ring, lane, ring:] = own[ring, lane] + most[ring:]
            before[ring] = np.maximum(before[ring], most)
    return before


@kernel
def _add_margins(
    winds: Winds, concave: Floats, weights: Floats, earlier: Floats, cost: np.ndarray
) -> None:
    for g in range(len(winds.first)):
        for flow in range(winds.first[g], winds.last[g]):
            for level in range(cost.shape[1] if concave[0, flow, -1] > 0 else 0):
                for at, weight in enumerate(weights[winds.shape[flow]]):
                    q = earlier[winds.shape[flow], level, at]
                    lost = concave_at(concave, 0, flow, q)
                    cost[g, level, at] += concave_at(concave, 0, flow, q + weight) - lost
