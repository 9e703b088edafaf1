"""Bastankhah and Porte-Agel (2014): a Gaussian of width ``kx + 0.2 sqrt(B) D``, at the hub."""

import math
from typing import Any

import numpy as np

from wflo.models.checks import Floats
from wflo.models.wakes.bell import WIDTHS, at_hub, expansion, least_peak, peak
from wflo.models.wakes.model import Pair, WakeModel

_MAX_CT = 0.899


def deficit(x: Floats, y: Floats, pair: Pair) -> Floats:
    """See `WakeModel`."""
    width = _width_m(x, pair.ct, pair)
    return peak(width, pair) * at_hub(y, width, pair)


def least(x: float, x_far: float, y: float, pair: Pair) -> float:
    """The width grows with distance and thrust. It lowers the peak and raises the profile."""
    narrow, wide = _width_m(x, pair.ct, pair), _width_m(x_far, pair.ct_high, pair)
    return least_peak(wide, pair) * at_hub(y, narrow, pair)


def reach(pair: Pair) -> tuple[float, float]:
    """See `WakeModel`."""
    return WIDTHS * _width_m(0.0, pair.ct, pair), math.atan(WIDTHS * pair.k)


def _width_m(x: Any, ct: Any, pair: Pair) -> Any:
    return pair.k * x + 0.4 * pair.source_m * expansion(np.minimum(ct, _MAX_CT))


MODEL = WakeModel(
    "bastankhah",
    "Bastankhah and Porté-Agel's Gaussian",
    0.0324555,
    deficit,
    least,
    reach,
    width=_width_m,
    aliases=("bastankhah2014", "bastankhahgaussian"),
    cross_check={},
)
