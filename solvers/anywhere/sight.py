"""What a turbine loses to the next turbine along a strip, over all the strips that hold it.

Fix a target, and the distances from it to a strip's two edges. Turn the strip through a whole
circle. In each direction, charge the target `g(r)` for the nearest turbine ahead, `r` away. Then
the integral of the charge is at most the target's loss, if `g` is as `Sight.charges` makes it.

A source is in the strip over an arc of directions, and wakes the target over a narrower window.
Widen the arc so that it exceeds the window by a margin on each side, with margins and window that
never grow with `r`. Give each direction to the nearest source whose arc holds it, which leaves each
source one interval. Map each arc onto its window, never stretching, so that the loss over any part
of the window is at least the charge over that part of the arc. Where two intervals meet, the nearer
source's arc ends, and its image falls short by its margin, while the other's image reaches back by
no more than its own. So no direction of the wind is counted twice.
"""

import math

import numpy as np

from wflo.models.checks import Floats, Ints
from wflo.models.jit import kernel
from wflo.models.tables.response import interpolate
from wflo.solvers.anywhere.rings import Winds, ring_weights, winds_of
from wflo.solvers.anywhere.yields import Yields

_ANGLE = math.radians(0.1)
_RING = 1.01
_TELLING = 0.3
_SLIGHT = 0.05
_PARTS = 6


class Sight:
    """For the types on offer, `spacing_m` or more apart. `felt` scales each direction's loss.

    The wind's directions are dealt into equal slots. Spread over its slot, a direction makes a
    source in ring `i`, `j` angles off, cost a target at least ``rose[slot] * profile[i, j]`` per
    radian. Of several sources only the worst counts, so the loss need not be concave. In each
    direction, and if felt in full, that is never more than `worst_kw`.
    """

    def __init__(
        self, yields: Yields, felt: Floats, spacing_m: float, span_m: float, usual_m: float
    ) -> None:
        rings = math.ceil(math.log(max(span_m / spacing_m, 2)) / math.log(_RING))
        self.edges, directions = (
            spacing_m * _RING ** np.arange(rings + 1),
            np.radians(yields.directions),
        )
        gap = np.median(np.diff(directions, append=directions[0] + math.tau))
        slots = min(round(math.tau / gap), 360)
        self.slot, self.north = math.tau / slots, float(directions[0])
        place = (directions - self.north) / self.slot
        blur = math.ceil((0.5 + np.abs(place - place.round()).max()) * self.slot / _ANGLE - 1e-4)
        found = []
        for target in range(len(yields.problem.turbines)):
            weights = ring_weights(yields, target, self.edges, _ANGLE * (1 + 1e-4))
            weights = np.pad(weights, [(0, 0), (0, 0), (0, blur)])
            winds = winds_of(yields, yields.loss[target])
            found.append((winds, _losses(winds, yields.loss, target, weights[..., blur:].copy())))
        width = min(losses.shape[2] for _, losses in found)
        by_target = [(winds.group, losses[..., :width]) for winds, losses in found]
        profile, share = _factors(by_target, np.abs(np.log(self.edges[1:] / usual_m)))
        self.profile = np.minimum.accumulate(profile, axis=1) * (1 - 1e-6)
        self.rose = np.bincount(place.round().astype(int) % slots, share * felt / self.slot, slots)
        self.worst_kw = share * self.profile.max()

    def charges(self, width_m: float, lanes: int) -> tuple[Floats, Floats]:
        """`g` by the target's lane of a strip and by ring, and the half window by ring.

        A rose that varies is a stack of even ones, each on some of the slots. In each, leave out
        the sources whose window it lacks. So a source is charged by the least over its window.
        """
        half = _ANGLE * np.arange(1, self.profile.shape[1] + 1)
        mass, rings = 2 * _ANGLE * self.profile.cumsum(axis=1), np.arange(len(self.profile))
        parts, charges, window = lanes * _PARTS, [], np.zeros(len(rings))
        for part in range(parts):
            sides = np.array([[part + 1], [parts - part]]) * width_m / parts
            arcs = np.arcsin(np.minimum(sides / self.edges[:-1], 1))
            even = mass / np.maximum(arcs[..., None], half).sum(axis=0)
            j = np.minimum.accumulate(np.minimum(self.profile, even).argmax(axis=1))
            edge = np.minimum.accumulate(self.profile[rings, j] > 0) * self.profile[rings, j]
            beyond = (arcs - half[j]).clip(0) * (edge > 0)
            margins = np.maximum.accumulate(beyond[:, ::-1], axis=1)[:, ::-1].sum(axis=0)
            charge = np.minimum(edge, mass[rings, j] / (2 * half[j] + margins))
            charges.append(np.minimum.accumulate(charge))
            window = np.maximum(window, half[j])
        return np.reshape(charges, (lanes, _PARTS, -1)).min(axis=1), window

    def gap_costs(
        self, width_m: float, lanes: int, tile_m: float, reach: int, turns: int
    ) -> Floats:
        """``cost[turn, gap, first lane, second lane]`` of two turbines that follow in a strip.

        The second is `gap` tiles farther up the wind, and each is charged for the other. A turn is
        one of some equal parts of a half circle, over which costs are to be averaged. Turbines
        that would be too near cost infinitely much.
        """
        (charge, window), lane_m = self.charges(width_m, lanes), width_m / lanes
        gap, first, second = np.ogrid[:reach, :lanes, :lanes]
        aside, along = lane_m * (second - first), [tile_m * (gap + v).clip(0) for v in (-1, 1)]
        far = np.hypot(along[1], np.abs(aside) + lane_m)
        near = np.hypot(along[0], (np.abs(aside) - lane_m).clip(0))
        outer, inner = (np.searchsorted(self.edges, r).clip(1) - 1 for r in (far, near))
        charge, pad = np.pad(charge, [(0, 0), (0, 1)]), np.append(window, 0)[inner] + 1e-9
        corners = [-np.arctan2(aside + v, x) for v in (-lane_m, lane_m) for x in along]
        low, high = np.min(corners, axis=0) - pad, np.max(corners, axis=0) + pad
        slots = len(self.rose)
        runs = self.rose[(np.arange(slots)[:, None] + np.arange(slots)) % slots]
        least = np.minimum.accumulate(runs, axis=1)
        start, cost = math.pi / turns * np.arange(turns)[:, None, None, None] - self.north, 0.0
        for lane, back in ((first, 0), (second, math.pi)):
            a = np.floor((start + back + low) / self.slot + 0.5).astype(int)
            b = np.floor((start + back + math.pi / turns + high) / self.slot + 0.5).astype(int)
            cost = cost + charge[lane, outer] * least[a % slots, np.minimum(b - a, slots - 1)]
        return np.where(far < self.edges[0], np.inf, math.pi * cost)


def _factors(by_target: list[tuple[Ints, Floats]], unusual: Floats) -> tuple[Floats, Floats]:
    """A profile, and a share by direction, whose product is at most every type's `_losses`.

    The shares are fitted near the wake's axis, in the rings that are least `unusual`.
    """
    profile = np.min([np.tensordot(np.bincount(g), lost, 1) for g, lost in by_target], axis=0)
    telling = (profile > _TELLING * profile[:, :1]) & (unusual < unusual.min() + 0.4)[:, None]
    if not telling.any():
        return 0 * profile, np.zeros(len(by_target[0][0]))
    ratios = [(lost[:, telling] / profile[telling]).min(axis=1)[g] for g, lost in by_target]
    share = np.min(ratios, axis=0)
    share[share < _SLIGHT * share.mean()] = 0
    profile = np.full(profile.shape, np.inf if share.any() else 0)
    for group, lost in by_target:
        for g in np.unique(group[share > 0]):
            profile = np.minimum(profile, lost[g] / share[group == g].max())
    return profile, share


@kernel
def _losses(winds: Winds, curves: Floats, kind: int, weights: np.ndarray) -> Floats:
    """By group, ring and angle, what one source costs in one direction."""
    losses = np.zeros((len(winds.first), weights.shape[1], weights.shape[2]))
    for g in range(len(winds.first)):
        for flow in range(winds.first[g], winds.last[g]):
            for i in range(weights.shape[1]):
                for j, weight in enumerate(weights[winds.shape[flow], i]):
                    if weight == 0:
                        break
                    losses[g, i, j] += interpolate(curves, kind, flow, weight)
    return losses
