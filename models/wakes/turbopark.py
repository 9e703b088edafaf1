"""TurbOPark (Nygaard and others 2022): a Gaussian that turbulence widens, averaged over the rotor.

Its width is ``g(x) + 0.25 sqrt(B) D``, where `g` grows by `k` times the turbulence in the wake. A
mirror turbine below the ground casts a second wake, and the two add as squares.
"""

import math
from typing import Any

import numpy as np

from wflo.models.checks import Floats
from wflo.models.wakes.bell import WIDTHS, expansion, least_peak, peak
from wflo.models.wakes.model import Pair, WakeModel, off_axis_m

_MAX_CT = 0.96
_TANGENT_RADII = 30.0
_NEGLIGIBLE = 1e-13


def deficit(x: Floats, y: Floats, pair: Pair) -> Floats:
    """See `WakeModel`."""
    from scipy.special import chndtr

    width = _width_m(x, pair.ct, pair)
    rotor = (pair.target_m / width) ** 2
    real, mirror = (
        chndtr(rotor, 2, (r / width) ** 2) for r in (off_axis_m(y, pair), _off_mirror_m(y, pair))
    )
    return peak(width, pair) * np.hypot(real, mirror) * 2 / rotor


def least(x: float, x_far: float, y: float, pair: Pair) -> float:
    """The width grows with distance and thrust. It lowers the peak and raises the profile."""
    narrow = wide = _width_m(x, pair.ct, pair)
    if x != x_far or pair.ct != pair.ct_high:
        wide = _width_m(x_far, pair.ct_high, pair)
    real = _rotor_mean(off_axis_m(y, pair) / narrow, pair.target_m / narrow)
    mirror = _rotor_mean(_off_mirror_m(y, pair) / narrow, pair.target_m / narrow)
    return least_peak(wide, pair) * math.sqrt(real * real + mirror * mirror)


def reach(pair: Pair) -> tuple[float, float]:
    """The width is concave in the distance, so it stays below the line through two near points."""
    x = _TANGENT_RADII * pair.source_m
    slope = _width_m(x + 1, pair.ct, pair) - _width_m(x, pair.ct, pair)
    start = _width_m(x, pair.ct, pair) - slope * x + 0.01
    return WIDTHS * start + pair.target_m, math.atan(WIDTHS * slope)


def _width_m(x: Any, ct: Any, pair: Pair) -> Any:
    diameter, a = 2 * pair.source_m, 1.5 * pair.turbulence
    b = 0.8 * pair.turbulence / np.sqrt(np.maximum(ct, 1e-20))
    p = a + b * x / diameter
    s, t = np.sqrt(p * p + 1), math.sqrt(a * a + 1)
    growth = pair.k * pair.turbulence / b * (s - t - np.log((s + 1) * a / ((t + 1) * p)))
    return diameter * (growth + 0.25 * expansion(np.minimum(ct, _MAX_CT)))


def _off_mirror_m(y: Any, pair: Pair) -> Any:
    return np.sqrt(y * y + (pair.target_hub_m + pair.source_hub_m) ** 2)


def _rotor_mean(offset: float, radius: float) -> float:
    """The mean of a unit Gaussian over a disc, as a series whose terms are all positive."""
    if offset - radius > 9:
        return 0.0
    a, b = offset * offset / 2, radius * radius / 2
    outer, inner = math.exp(-b), math.exp(-a)
    below, total, m = inner, outer * inner, 1
    while m < b or outer > _NEGLIGIBLE:
        outer *= b / (m + 1)
        inner *= a / m
        below += inner
        total += outer * below
        m += 1
    return total


MODEL = WakeModel(
    "turbopark",
    "TurbOPark, with a mirror wake",
    0.04,
    deficit,
    least,
    reach,
    fixed={"superposition": "rss"},
    needs_turbulence=True,
    width=_width_m,
    aliases=("turbogaussian", "turboparkgauss", "nygaard2022"),
    cross_check={},
)
