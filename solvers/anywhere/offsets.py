"""What a source costs a target at least, by their offset and by the land behind the source.

For one target and one flow class, take the sources in order along the wind, the farthest first.
The loss is concave, so each adds at least what it would after the most weight that can come from
behind it. These amounts add up to at most the loss, whatever the layout. They are summed over the
wind's directions before any least is taken over positions, since the sum varies slowly.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from wflo.models.checks import Floats
from wflo.models.jit import kernel
from wflo.models.tables.response import concave_at
from wflo.solvers.anywhere.climate import Climate
from wflo.solvers.anywhere.hiding import hidden_weights, wedge
from wflo.solvers.anywhere.rings import Winds, ring_weights, winds_of

BEARINGS = 360
_DEPTHS = 32
_ROUND_DOWN = 1 - 1e-4


class Offsets(NamedTuple):
    """``cost[target kind, source kind, depth, ring, bearing]``, in kW.

    The source is between two `edges` away from the target, in that degree of bearing, and no other
    source is more than one of the `depths` farther up the wind. Only sources count that are at most
    ``cone[0] + cone[1] x`` aside, `x` up the wind.
    """

    cost: np.ndarray
    edges: Floats
    depths: Floats
    cone: tuple[float, float]


def offset_costs(
    climate: Climate,
    spacing_m: float,
    span_m: float,
    most: int,
    fine: int,
    check: Callable[[], None],
) -> Offsets:
    """The costs among `most` turbines, `spacing_m` to `span_m` apart. `fine` sets the resolution."""
    kinds = climate.kinds
    nearest = max(0.6 * spacing_m, min(kind.radius_m for kind in kinds) / 2)
    span_m = max(span_m, 2 * nearest)
    rings = math.ceil(5 * fine * math.log(span_m / nearest))
    edges, angle = np.geomspace(nearest, span_m, 2 * rings + 1), math.tau / (BEARINGS * fine)
    depths = np.geomspace(nearest, nearest + span_m, _DEPTHS + 1)[1:] - 0.99 * nearest
    cost = np.zeros((len(kinds), len(kinds), _DEPTHS, rings, BEARINGS), np.float32)
    wide, aside, others = angle * (1 + 2e-6), np.zeros(2 * rings), max(most - 2, 0)
    for t in np.flatnonzero(climate.concave.any(axis=(1, 2))):
        weights = ring_weights(climate, t, edges, wide, spacing_m * (edges[0] / edges[2]))
        aside = np.maximum(aside, (weights > 0).sum(axis=3).max(axis=(0, 1)) * wide)
        hidden = np.array(
            [hidden_weights(edges, wide, w, spacing_m, others, depths) for w in weights.max(axis=0)]
        )
        winds = winds_of(climate, climate.concave[t])
        for s in range(len(kinds)):
            check()
            _sum(winds, climate.concave, t, weights[s], hidden, edges, fine, cost[t, s])
    cone = wedge(edges[:-1] * np.cos(aside), edges[1:] * np.sin(aside), 0.0)
    return Offsets(cost, edges[::2].copy(), depths, cone)


@kernel
def _sum(
    winds: Winds,
    concave: Floats,
    kind: int,
    weights: np.ndarray,
    hidden: Floats,
    edges: Floats,
    fine: int,
    cost: np.ndarray,
) -> None:
    """Sum the marginal losses over directions, and keep the least of each ring and degree."""
    bearings = BEARINGS * fine
    angle = math.tau / bearings
    added = np.zeros((len(winds.first), weights.shape[2], _DEPTHS), np.float32)
    total = np.zeros((bearings, _DEPTHS), np.float32)
    cost[:] = np.inf
    for i in range(weights.shape[1]):
        added[:] = total[:] = 0
        reach = 0
        for g in range(len(winds.first)):
            for flow in range(winds.first[g], winds.last[g]):
                shape = winds.shape[flow]
                felt = _add(
                    concave, kind, flow, weights[shape, i], hidden[shape], edges, i, angle, added[g]
                )
                reach = max(reach, felt)
        for d in range(len(winds.angle)):
            centre, mine = winds.angle[d] / angle, added[winds.group[d]]
            for k in range(int(centre) - reach, int(centre) + reach + 1):
                j = math.ceil(max(abs(k - centre), abs(k + 1 - centre)) - 1e-6) - 1
                if j < reach:
                    into, part = total[k % bearings], mine[j]
                    for depth in range(_DEPTHS):
                        into[depth] += part[depth]
        for depth in range(_DEPTHS):
            kept = cost[depth, i // 2]
            for k in range(bearings):
                kept[k // fine] = min(kept[k // fine], total[k, depth] * _ROUND_DOWN)


@kernel
def _add(
    concave: Floats,
    kind: int,
    flow: int,
    weights: np.ndarray,
    hidden: Floats,
    edges: Floats,
    ring: int,
    angle: float,
    added: np.ndarray,
) -> int:
    """Add one class's marginal losses by angle and depth, and return how many angles have one."""
    behind, before = np.zeros(_DEPTHS), np.zeros(_DEPTHS)
    along = ring + 1
    for j in range(len(weights)):
        if weights[j] == 0:
            return j
        # Off the axis, the source is less far along the wind than its ring.
        while along > 0 and edges[along] >= edges[ring] * math.cos((j + 1.001) * angle):
            along -= 1
            for depth in range(_DEPTHS):
                behind[depth] = max(behind[depth], hidden[along, depth])
                before[depth] = concave_at(concave, kind, flow, behind[depth])
        for depth in range(_DEPTHS):
            after = concave_at(concave, kind, flow, behind[depth] + weights[j])
            added[j, depth] += after - before[depth]
    return len(weights)
