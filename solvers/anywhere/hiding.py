"""The most wake that the turbines behind a source can cast, given their spacing."""

import math

import numpy as np

from wflo.models.checks import Floats
from wflo.models.jit import entry_inline, kernel
from wflo.solvers.anywhere.packing import DENSITY

_LAYERS = 8


@kernel
def hidden_weights(
    edges: Floats, angle: float, weights: Floats, spacing: float, most: int, depths: Floats
) -> Floats:
    """The most weight that up to `most` other sources cast from behind a source.

    A source casts at most ``weights[i, j]`` from a distance between `edges[i]` and `edges[i + 1]`,
    between `j` and ``j + 1`` times `angle` off the wind, and nothing from elsewhere. Entry
    ``[i, d]`` is for a source that far along the wind, with the others up to `depths[d]` farther.

    The weights lie under a stack of layers, each a wedge that is worth a share of the `peak`. In a
    wedge the k-th source behind cannot be nearer than `_span` allows, and the peak only falls.
    """
    rings = len(weights)
    peak = np.zeros(rings + 1)
    for i in range(rings - 1, -1, -1):
        peak[i] = max(peak[i + 1], weights[i].max())
    hidden, behind = np.zeros((rings, len(depths))), np.zeros((rings, most + 1))
    widest = np.zeros((rings, 2))
    for layer in range(_LAYERS):
        off = np.zeros(rings)
        for i in range(rings):
            for j in range(weights.shape[1]):
                if weights[i, j] > peak[i] * layer / _LAYERS:
                    off[i] = (j + 1) * angle
        along, aside = edges[:-1] * np.cos(off), edges[1:] * np.sin(off)
        for i in range(rings):
            start, slope = wedge(along, aside, edges[i + 1])
            if layer == 0:
                widest[i, 0], widest[i, 1] = start, slope
            # The source itself is in the widest wedge, but perhaps not in this one.
            first, at = 0 if layer == 0 else 1, behind[i].copy()
            for k in range(1, most + 1):
                if k == 1:
                    at[k] = _step((start + widest[i, 0]) / 2, max(slope, widest[i, 1]), spacing)
                for j in (first, max(k - 1, first)):
                    if j < k:
                        span = _span(start + slope * at[j], slope, k - j, spacing)
                        at[k] = max(at[k], at[j] + span)
                ring, depth = np.searchsorted(edges, edges[i] + at[k]) - 1, 0
                while depth < len(depths) and depths[depth] < at[k]:
                    depth += 1
                if depth < len(depths):
                    hidden[i, depth] += peak[min(max(ring, 0), rings)] / _LAYERS
            if layer == 0:
                behind[i] = at
    for depth in range(1, len(depths)):
        hidden[:, depth] += hidden[:, depth - 1]
    return hidden


@entry_inline
def wedge(along: Floats, aside: Floats, origin: float) -> tuple[float, float]:
    """`(a, b)` such that ``aside <= a + b max(along - origin, 0)`` at each point."""
    start = slope = 0.0
    for i in range(len(along)):
        if along[i] <= origin:
            start = max(start, aside[i])
    for i in range(len(along)):
        if along[i] > (origin + along[-1]) / 2 > origin:
            slope = max(slope, 1.03 * (aside[i] - start) / (along[i] - origin))
    for i in range(len(along)):
        start = max(start, aside[i] - slope * max(along[i] - origin, 0.0))
    return start, slope


@entry_inline
def _span(start: float, slope: float, more: int, spacing: float) -> float:
    """The least length of a wedge, of half width ``start + slope x``, for ``more + 1`` points.

    It is Oler's inequality for the trapezoid, solved for the length. Where that is 0 or falls as
    the wedge widens, a later start still gives no earlier end, since the earlier trapezoid of the
    same end holds the later one.
    """
    if spacing <= 0:
        return 0.0
    a = DENSITY * slope / spacing**2
    b = DENSITY * 2 * start / spacing**2 + (slope + math.sqrt(1 + slope * slope)) / spacing
    c = max(more - 2 * start / spacing, 0.0)
    length = 2 * c / (b + math.sqrt(b * b + 4 * a * c))
    return max(length, _step(start, slope, spacing)) if more == 1 else length


@entry_inline
def _step(start: float, slope: float, spacing: float) -> float:
    """The least `x` with ``x^2 + 4 (start + slope x)^2 >= spacing^2``."""
    a, b, c = 1 + 4 * slope * slope, 8 * start * slope, max(spacing**2 - 4 * start**2, 0.0)
    return (math.sqrt(b * b + 4 * a * c) - b) / (2 * a)
