"""The Gaussian wake of the IEA Wind Task 37 case studies, of width ``kx + D/sqrt(8)``."""

import math
from typing import Any

from wflo.models.checks import Floats
from wflo.models.wakes.bell import WIDTHS, at_hub, least_peak, peak
from wflo.models.wakes.model import Pair, WakeModel


def deficit(x: Floats, y: Floats, pair: Pair) -> Floats:
    """See `WakeModel`."""
    width = _width_m(x, pair)
    return peak(width, pair) * at_hub(y, width, pair)


def least(x: float, x_far: float, y: float, pair: Pair) -> float:
    """The peak is lowest where the wake is widest, and the profile where it is narrowest."""
    return least_peak(_width_m(x_far, pair), pair) * at_hub(y, _width_m(x, pair), pair)


def reach(pair: Pair) -> tuple[float, float]:
    """See `WakeModel`."""
    return WIDTHS * _width_m(0.0, pair), math.atan(WIDTHS * pair.k)


def _width_m(x: Any, pair: Pair) -> Any:
    return pair.k * x + pair.source_m / math.sqrt(2)


MODEL = WakeModel(
    "gaussian",
    "The simplified Gaussian of IEA Wind Task 37",
    0.0324555,
    deficit,
    least,
    reach,
    width=lambda x, ct, pair: _width_m(x, pair),
    aliases=("iea37", "iea37simplebastankhahgaussian", "simplified"),
)
