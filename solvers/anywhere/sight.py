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

from wflo.models.checks import Floats
from wflo.models.jit import kernel
from wflo.models.tables.response import interpolate
from wflo.solvers.anywhere.climate import Climate
from wflo.solvers.anywhere.rings import Winds, ring_weights, winds_of

_ANGLE = math.radians(0.1)
_RING = 1.01
_SLIGHT = 0.02
_PARTS = 6


class Sight:
    """For the types on offer, `spacing_m` or more apart. `felt` scales each direction's loss.

    The wind's directions are dealt into equal slots. Spread over its slot, a direction makes a
    source in ring `i`, `j` angles off, cost a target at least ``rose[slot] * profile[i, j]`` per
    radian. Of several sources only the worst counts, so the loss need not be concave.
    """

    def __init__(self, climate: Climate, felt: Floats, spacing_m: float, span_m: float) -> None:
        below = math.ceil(math.log(2) / math.log(_RING))
        rings = np.arange(-below, math.log(max(span_m / spacing_m, 2)) / math.log(_RING) + 1)
        edges, offered = spacing_m * _RING**rings, len(climate.problem.turbines)
        self.edges, directions = edges[below:], np.radians(climate.directions)
        gap = np.median(np.diff(directions, append=directions[0] + math.tau))
        slots = min(round(math.tau / gap), 360)
        self.slot, self.north = math.tau / slots, float(directions[0])
        place = (directions - self.north) / self.slot
        blur = math.ceil((0.5 + np.abs(place - place.round()).max()) * self.slot / _ANGLE - 1e-4)
        found = []
        for target in range(offered):
            weights = ring_weights(climate, target, edges, _ANGLE * (1 + 1e-4), 0.0)
            weights = np.pad(weights[:offered, :, below:].min(axis=0), [(0, 0), (0, 0), (0, blur)])
            winds = winds_of(climate, climate.loss[target])
            found.append((winds, _losses(winds, climate.loss, target, weights[..., blur:].copy())))
        width = min(losses.shape[2] for _, losses in found)
        means = [np.tensordot(np.bincount(w.group), lost[..., :width], 1) for w, lost in found]
        profile = np.min(means, axis=0)
        counted = profile > _SLIGHT * profile.max(axis=1, keepdims=True)
        self.profile = np.minimum.accumulate(profile * counted, axis=1) * (1 - 1e-6)
        counted, shares = self.profile > 0, []
        for winds, losses in found:
            ratio = losses[..., :width][:, counted] / profile[counted]
            shares.append(ratio.min(axis=1, initial=1.0)[winds.group])
        share = np.min(shares, axis=0) * felt / self.slot
        self.rose = np.bincount(place.round().astype(int) % slots, share, slots)

    def charges(self, width_m: float, lanes: int) -> tuple[Floats, Floats]:
        """`g` by the target's lane of a strip and by ring, and the half window by ring.

        A rose that varies is a stack of even ones, each on some of the slots. In each, leave out the
        sources whose window it lacks. So a source is charged the least of the rose over its window.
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

    def gap_costs(self, width_m: float, lanes: int, reach: int, turns: int) -> np.ndarray:
        """``cost[turn, gap, first lane, second lane]`` of two turbines that follow in a strip.

        Tiles are squares as wide as a lane, and the second is `gap` tiles farther up the wind. A
        turn is one of `turns` equal parts of a half circle. The cost is that of both turbines, as
        a mean over the half circle, and infinite if they are too near.
        """
        (charge, window), tile = self.charges(width_m, lanes), width_m / lanes
        gap, first, second = np.ogrid[:reach, :lanes, :lanes]
        aside, along = second - first, np.maximum(gap - 1, 0)
        far = tile * np.hypot(gap + 1, np.abs(aside) + 1)
        near = tile * np.hypot(along, np.maximum(np.abs(aside) - 1, 0))
        outer, inner = (np.searchsorted(self.edges, r).clip(1) - 1 for r in (far, near))
        charge, pad = np.pad(charge, [(0, 0), (0, 1)]), np.append(window, 0)[inner] + 1e-9
        corners = [-np.arctan2(aside + v, x) for v in (-1, 1) for x in (along, gap + 1)]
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
