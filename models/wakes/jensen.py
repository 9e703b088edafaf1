"""Jensen's cone: ``b (R/(R + kx))^2 f``, with ``b = 1 - sqrt(1 - CT)``.

`f` is 1 for a hub inside the cone or on it (`rotor` is ``centre``), or the covered share of the
rotor (``overlap``). `expanded_radius` replaces `R` by ``R sqrt((1 - a)/(1 - 2a))`` with
``a = b/2``, as Mosetti (1994) does.
"""

import math
from typing import Any

import numpy as np

from wflo.models.checks import TOLERANCE_M, Floats
from wflo.models.wakes.model import Pair, WakeModel, induction, off_axis_m

MAX_EXPANDED_CT = 0.999
"""The expanded radius grows without limit as CT nears 1, so it is taken at this CT at most."""

_OVERLAP, _EXPANDED = range(2)


def deficit(x: Floats, y: Floats, pair: Pair) -> Floats:
    """See `WakeModel`."""
    start, r = _start_m(pair), off_axis_m(y, pair)
    cone = start + pair.k * x
    # A hub exactly on the cone is waked; the tolerance keeps rounding from deciding that.
    share = _shares(r, cone, pair.target_m) if pair.settings[_OVERLAP] else r < cone + TOLERANCE_M
    return induction(pair.ct) * (share * (start / cone) ** 2)


def least(x: float, x_far: float, y: float, pair: Pair) -> float:
    """The cone is narrowest at `x` and weakest at `x_far`. Thrust widens and deepens it."""
    start, r = _start_m(pair), off_axis_m(y, pair)
    cone = start + pair.k * x
    if pair.settings[_OVERLAP]:
        share = _share(r, cone, pair.target_m)
    else:
        share = 1.0 if r < cone + TOLERANCE_M else 0.0
    return induction(pair.ct) * share * (start / (start + pair.k * x_far)) ** 2


def reach(pair: Pair) -> tuple[float, float]:
    """See `WakeModel`."""
    rotor = pair.target_m if pair.settings[_OVERLAP] else 2 * TOLERANCE_M
    return _start_m(pair) + rotor, math.atan(pair.k)


def _start_m(pair: Pair) -> Any:
    if not pair.settings[_EXPANDED]:
        return pair.source_m
    root = np.sqrt(1 - np.minimum(pair.ct, MAX_EXPANDED_CT))
    return pair.source_m * np.sqrt((1 + root) / (2 * root))


def _shares(distance: Floats, cone: Floats, rotor: Floats) -> Floats:
    """The share of a rotor's disc that lies inside a wake's disc."""
    distance, cone, rotor = np.broadcast_arrays(distance, cone, rotor)
    inside = distance <= np.abs(cone - rotor) + TOLERANCE_M
    share = np.where(inside, np.minimum(cone / rotor, 1) ** 2, 0.0)
    lens = ~inside & (distance < cone + rotor - TOLERANCE_M)
    share[lens] = _lens_share(distance[lens], cone[lens], rotor[lens])
    return share


def _share(distance: float, cone: float, rotor: float) -> float:
    if distance <= abs(cone - rotor) + TOLERANCE_M:
        return min(cone / rotor, 1.0) ** 2
    return _lens_share(distance, cone, rotor) if distance < cone + rotor - TOLERANCE_M else 0.0


def _lens_share(d: Any, a: Any, b: Any) -> Any:
    along = (d * d + a * a - b * b) / (2 * d)
    half_chord = np.sqrt(np.maximum(a * a - along * along, 0.0))
    sectors = a * a * np.arctan2(half_chord, along) + b * b * np.arctan2(half_chord, d - along)
    return np.maximum(sectors - d * half_chord, 0.0) / (np.pi * b * b)


MODEL = WakeModel(
    "jensen",
    "Jensen's cone",
    0.075,
    deficit,
    least,
    reach,
    only_scales=lambda wake: not wake.expanded_radius,
    options=("rotor", "expanded_radius"),
    settings=lambda wake: (float(wake.rotor == "overlap"), float(wake.expanded_radius)),
    aliases=("noj", "park", "park1"),
    cross_check={"rotor": "overlap"},
)
