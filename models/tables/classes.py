"""Flow classes: wind states that share the shape of every wake."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wflo.models.checks import Bools, Floats, Ints
from wflo.models.tables.bands import Bands, Thrusts, merged_bands, plain_bands
from wflo.models.turbine import Turbine
from wflo.models.wakes.model import induction
from wflo.models.wakes.wake import Wake
from wflo.models.wind import Wind

_SPANS = 24


class FlowClasses(NamedTuple):
    """Classes in order of direction, and the class of each wind state.

    Weights of class `d` come from `WakeModel.least` over the thrusts from ``ct[d, kind]`` to
    ``ct_high[d, kind]``. In wind state `s`, every true deficit is at least ``scale[s]`` times that
    of class ``class_of[s]``, and equal to it if ``exact[s]``. It is about ``guide[s]`` times that.
    Without the last three fields, every state is exact.
    """

    direction_deg: Floats
    ct: Floats
    class_of: Ints
    scale: Floats
    ct_high: Floats | None = None
    guide: Floats | None = None
    exact: Bools | None = None


def flow_classes(
    wind: Wind,
    wake: Wake,
    kinds: Sequence[Turbine],
    deepest: Floats | float | None = None,
    merge: bool = False,
) -> FlowClasses:
    """Group states by direction, and by thrust only as far as the wakes' shape demands.

    Without `deepest`, thrust is taken at the free-stream speed, whatever the wake says. With it,
    the classes bound thrust at the waked speed, provided that no turbine loses more than that share
    of its speed: one number, or one for each distinct direction. `merge` leaves at most three
    classes for a direction, at the price of deficits that are a little too small.
    """
    directions, direction_of = np.unique(wind.direction_deg, return_inverse=True)
    _, sample, level_of = np.unique(wind.speed_ms, return_index=True, return_inverse=True)
    free = np.column_stack([wind.speed_at(kind.hub_height_m)[sample] for kind in kinds])
    depth = np.broadcast_to(0.0 if deepest is None else deepest, directions.shape)
    depths, depth_of = np.unique(np.minimum(np.ceil(depth * 100) / 100, 1), return_inverse=True)
    power = kinds[0].curve.power_kw
    stake = np.bincount(level_of, wind.probability) * (power(free[:, 0]) - power(0.85 * free[:, 0]))
    found: list[Bands] = []
    for share in depths:
        thrusts = _thrusts(wake, kinds, free, None if deepest is None else share)
        found.append(
            merged_bands(wake, wind.turbulence_intensity, kinds[0], thrusts, np.abs(stake))
            if merge
            else plain_bands(wake, thrusts)
        )
    band_of, scale, guide, exact = (
        np.array([getattr(bands, name) for bands in found])[depth_of[direction_of], level_of]
        for name in ("band_of", "scale", "guide", "exact")
    )
    keys, class_of = np.unique(direction_of * len(free) + band_of, return_inverse=True)
    direction, band = np.divmod(keys, len(free))
    low, high = (
        np.array([found[depth_of[d]][end][b] for d, b in zip(direction, band, strict=True)])
        for end in (0, 1)
    )
    class_of = class_of.astype(np.int64)
    return FlowClasses(directions[direction], low, class_of, scale, high, guide, exact)


def _thrusts(wake: Wake, kinds: Sequence[Turbine], free: Floats, deepest: float | None) -> Thrusts:
    """Each kind's thrust at each free speed, and its range down to the deepest wake.

    Thrust is linear between the curve's speeds and 0 outside, so its extremes lie at those speeds
    or at the ends of the range. A carried wake is also weakened by the source's speed over the
    target's; on each of some spans it is at least the span's least speed times its least induction.
    """
    at_free = np.column_stack([kind.curve.thrust(free[:, k]) for k, kind in enumerate(kinds)])
    if deepest is None:
        return Thrusts(at_free, at_free, at_free)
    low, high = np.empty((2, *free.shape))
    edges = np.linspace(1 - deepest, 1, _SPANS + 1 if wake.formula.carried else 2)
    for k, kind in enumerate(kinds):
        speed = free[:, k, None] * edges
        inner = np.clip(kind.curve.speed_ms, speed[:, :-1, None], speed[:, 1:, None])
        ends = np.stack([speed[:, :-1], speed[:, 1:]], axis=2)
        ct = kind.curve.thrust(np.concatenate([inner, ends], axis=2))
        low[:, k], high[:, k] = ct.min(axis=(1, 2)), ct.max(axis=(1, 2))
        if wake.formula.carried:
            share = speed[:, :-1] / np.maximum(free.max(axis=1, keepdims=True), 1e-300)
            weakest = (share * induction(ct.min(axis=2))).min(axis=1)
            low[:, k] = weakest * (2 - weakest)
    return Thrusts(at_free, low, high)
