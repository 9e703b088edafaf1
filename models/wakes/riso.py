"""Jensen's bell: ``b (R/(R + kx))^2 (1 + cos(pi t/T))/2`` for ``t = atan(r/x)`` below `T`.

`T` is `max_angle_deg`, and ``b = 1 - sqrt(1 - CT)``.
"""

import math
from typing import Any

import numpy as np

from wflo.models.wakes.model import Pair, WakeModel, induction, off_axis_m


def least(x: Any, x_far: Any, y: Any, pair: Pair) -> Any:
    """The angle is widest at `x`, and the wake weakest at `x_far`."""
    angle = np.minimum(np.arctan2(off_axis_m(y, pair), x) / pair.settings[0], 1.0)
    share = (1 + np.cos(np.pi * angle)) / 2
    return induction(pair.ct) * (share * (pair.source_m / (pair.source_m + pair.k * x_far)) ** 2)


def reach(pair: Pair) -> tuple[float, float]:
    """See `WakeModel`."""
    return 0.0, pair.settings[0]


MODEL = WakeModel(
    "riso",
    "Jensen's cosine bell",
    0.07,
    lambda x, y, pair: least(x, x, y, pair),
    least,
    reach,
    only_scales=lambda wake: True,
    options=("max_angle_deg",),
    settings=lambda wake: (math.radians(wake.max_angle_deg), 0.0),
)
