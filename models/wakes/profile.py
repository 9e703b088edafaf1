"""A smooth stand-in for any wake model, fitted to its formula, with slopes for gradient searches.

Across the wind it is a bell or a cone with a soft edge, whichever has the nearer moments. A
Gaussian whose width grows linearly is matched exactly. Lengths are in rotor diameters.
"""

import math
from typing import NamedTuple

import numpy as np

from wflo.models.checks import Floats
from wflo.models.jit import vector
from wflo.models.simd import Eight, if_positive
from wflo.models.wakes.model import Pair
from wflo.models.wakes.wake import Wake

_DISTANCES = np.geomspace(3, 30, 12)
_BELL_FULLNESS = 1.3
"""Area over peak and deviation, on one side: 1.25 for a Gaussian, and 1.73 for a hard edge."""

_BELL_WIDTHS = 4.6
_LEAST_BLUR = 0.1
_TINY = 1e-14


class Profile(NamedTuple):
    """A wake at distance `u`, where ``w = start + decay u``. All numbers are single.

    A bell has deviation ``w / sqrt(sharpness)`` and peak ``1 - sqrt(1 - strength / w^2)``. A cone
    has peak ``strength / w^2``, and fades within ``blur + blur_growth u`` either side of
    ``edge + edge_growth u``. Neither is felt beyond the sum of those two.
    """

    bell: bool
    squares: bool
    start: np.float32
    decay: np.float32
    strength: np.float32
    sharpness: np.float32
    edge: np.float32
    edge_growth: np.float32
    blur: np.float32
    blur_growth: np.float32

    def widened(self, factor: float) -> "Profile":
        """Wakes that reach further across the wind, which smooths away shallow optima."""
        return self._replace(
            sharpness=np.float32(self.sharpness / factor**2),
            blur=np.float32(self.blur + (factor - 1) * self.edge),
            blur_growth=np.float32(self.blur_growth + (factor - 1) * self.edge_growth),
        )


def moments(wake: Wake, pair: Pair, distance: Floats) -> tuple[Floats, Floats, Floats]:
    """At each distance, the deficit's peak, its integral over one side, and its variance."""
    diameter, edges = 2 * pair.source_m, np.linspace(0, 1, 401)
    x, span = distance[:, None] * diameter, 2 * distance[:, None]
    for _ in range(2):
        aside = span * (edges[1:] + edges[:-1]) / 2
        lost = wake.lost(x, aside * diameter, pair)
        area = np.maximum(lost.sum(axis=1), 1e-30)
        found = area * span[:, 0] / 400, (lost * aside**2).sum(axis=1) / area
        span = span * ((lost > 1e-9 * lost[:, :1]).sum(axis=1, keepdims=True) + 1) / 400
    return np.maximum(wake.lost(x, 0 * x, pair)[:, 0], 1e-30), *found


def profile_of(wake: Wake, pair: Pair) -> Profile:
    """The profile between two like turbines."""
    peak, area, variance = moments(wake, pair, _DISTANCES)
    deviation, edge = np.sqrt(variance) + 1e-9, area / peak

    def line(values: Floats) -> Floats:
        """Start and growth, both positive, with the least relative error where wakes are deep."""
        growth, start = np.polyfit(_DISTANCES, values, 1, w=peak**0.25 / (values + 1e-9))
        return np.maximum([start, growth], [1e-3, 0])

    if bell := bool(np.mean(edge / deviation) < _BELL_FULLNESS):
        width = line(deviation)
        across = width[0] + width[1] * _DISTANCES
        strength = np.average(peak * (2 - peak) * across**2, weights=peak * (1.000001 - peak))
        numbers = [*width, strength, 1, *(_BELL_WIDTHS * width), 0, 0]
    else:
        # A hard edge at `e`, blurred over `b`, has the variance e^2/3 + b^2/5.
        blur = np.sqrt(np.clip(5 * (variance - edge**2 / 3), (_LEAST_BLUR * edge) ** 2, edge**2))
        numbers = [*line((peak[0] / peak) ** 0.5), peak[0], 1, *line(edge), *line(blur)]
    return Profile(bell, wake.squares, *map(np.float32, numbers))


@vector
def weight_at(p: Profile, u: Eight, v: Eight) -> tuple[Eight, Eight, Eight]:
    """The weight at `u` along the wind (either way) and `v` across it, and its slopes in both."""
    narrow = 1.0 / (p.start + p.decay * abs(u))
    square = narrow * narrow
    if p.bell:
        root = math.sqrt(max(1.0 - p.strength * square, 1e-3))
        inward = v * square * -p.sharpness
        y = max(v * inward, -24.0)
        # The eighth power of a series for exp(y / 16).
        bell = 1 / (6 * 16**3) + y * (1 / (24 * 16**4) + y * (1 / (130 * 16**5)))
        bell = 1.0 + y * (1 / 16 + y * (1 / (2 * 16**2) + y * bell))
        bell = bell * bell
        bell = bell * bell
        lost = bell * bell * (1.0 - root)
        growth, outward = (y + 1.0 + 1.0 / root) * narrow * -p.decay * lost, lost * inward
    else:
        peak, steep = p.strength * square, 1.0 / (p.blur + p.blur_growth * abs(u))
        t = min(max((p.edge + p.edge_growth * abs(u) - abs(v)) * steep, -1.0), 1.0)
        lost = peak * (0.5 + t * (0.75 - 0.25 * t * t))
        inward = 0.75 * peak * (1.0 - t * t) * steep
        growth = inward * (p.edge_growth - t * p.blur_growth) - 2.0 * p.decay * lost * narrow
        outward = if_positive(v, 0.0 - inward, inward)
    growth = if_positive(u, growth, 0.0 - growth)
    if p.squares:
        return lost * lost, (lost + lost) * growth, (lost + lost) * outward
    return lost, growth, outward


@vector
def deficit_at(p: Profile, weights: Eight) -> Eight:
    """The deficit under a sum of weights. It is never quite 0, so `weight_rate` is not either."""
    return math.sqrt(weights + _TINY) if p.squares else weights


@vector
def weight_rate(p: Profile, lost: Eight) -> Eight:
    """The slope of the weight in the deficit."""
    return lost + lost if p.squares else 0.0 * lost + 1.0
