"""The least wake from each patch around a target, by distance and by angle off the wind."""

import math
from typing import NamedTuple

import numpy as np

from wflo.models.checks import Floats, Ints
from wflo.models.jit import kernel
from wflo.models.wakes.compiled import WakeKernel, kernel_of, least, weight_of
from wflo.models.wakes.model import Pair
from wflo.solvers.anywhere.yields import Yields

_FAINT = 0.1
"""A wake counts only where it has this share of its deficit on the axis."""


class Winds(NamedTuple):
    """Directions whose classes are alike share a `group`, with those from `first` to `last`.

    Classes with the same thrusts share a `shape`.
    """

    angle: Floats
    group: Ints
    first: Ints
    last: Ints
    shape: Ints


def winds_of(yields: Yields, curves: Floats) -> Winds:
    """Group the directions by one kind's curves. Those of a group agree to 1e-9."""
    directions, first = np.unique(yields.classes.direction_deg, return_index=True)
    shape = _thrusts(yields)[1]
    last, group, leaders = np.append(first[1:], len(shape)), np.zeros(len(first), np.int64), [0]
    for d in range(1, len(first)):
        a, b = (slice(first[n], last[n]) for n in (leaders[-1], d))
        if not (np.array_equal(shape[a], shape[b]) and np.allclose(curves[a], curves[b], 1e-9, 0)):
            leaders.append(d)
        group[d] = len(leaders) - 1
    return Winds(np.radians(directions), group, first[leaders], last[leaders], shape)


def ring_weights(yields: Yields, target: int, edges: Floats, angle: float) -> Floats:
    """``weights[shape, i, j]`` is at most that of any new turbine in its patch.

    The patch is from `edges[i]` to `edges[i + 1]` away, and up to ``j + 1`` times `angle` off the
    wind, so weights never grow with `j`.
    """
    wake, turbulence = yields.problem.wake, yields.problem.wind.turbulence_intensity
    compiled, thrusts = kernel_of(wake, turbulence), _thrusts(yields)[0]
    weights = np.full((len(thrusts), len(edges) - 1, int(math.pi / 2 / angle) - 1), np.inf)
    sizes = [(kind.radius_m, kind.hub_height_m) for kind in yields.problem.turbines]
    for source, size in enumerate(sizes):
        for shape, (ct, ct_high) in enumerate(thrusts[:, source] * yields.casts[source]):
            pair = wake.pair(size, sizes[target], ct, turbulence)._replace(ct_high=ct_high)
            _lower(compiled, pair, edges, angle, weights[shape])
    return weights[..., : weights.any(axis=(0, 1)).sum() + 1]


def _thrusts(yields: Yields) -> tuple[Floats, Ints]:
    """By shape and kind, the two ends of the thrust; and each class's shape."""
    thrusts, shape = np.unique(yields.thrusts, axis=0, return_inverse=True)
    return thrusts, shape.ravel()


@kernel
def _lower(wake: WakeKernel, pair: Pair, edges: Floats, angle: float, weights: Floats) -> None:
    for i in range(len(weights)):
        on_axis, lost = 0.0, np.inf if pair.ct > 0 else 0.0
        for j in range(weights.shape[1]):
            if lost > 0:
                x, y = (
                    edges[i] * math.cos((j + 1) * angle),
                    edges[i + 1] * math.sin((j + 1) * angle),
                )
                lost = min(lost, least(wake, x, edges[i + 1], y, pair))
                on_axis = max(on_axis, lost)
                lost = lost if lost > _FAINT * on_axis else 0.0
            weights[i, j] = min(weights[i, j], weight_of(lost, wake.squares))
