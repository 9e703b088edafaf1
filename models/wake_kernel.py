"""The wake formulas of `wake.Wake`, compiled for one pair of turbines."""

import math
from typing import NamedTuple

from wflo.models.checks import TOLERANCE_M
from wflo.models.jit import kernel
from wflo.models.wake import MAX_EXPANDED_CT, Wake

CENTRE, OVERLAP, RISO, GAUSSIAN = range(4)
GAUSSIAN_REACH = 6.0
"""Widths beyond which a Gaussian wake is below 2e-8 of its peak."""


class WakeShape(NamedTuple):
    """A wake model in the form that kernels take."""

    kind: int
    max_angle: float
    expanded: bool


def shape_of(wake: Wake) -> WakeShape:
    """Translate a wake model for the kernels."""
    jensen = OVERLAP if wake.rotor == "overlap" else CENTRE
    kind = {"jensen": jensen, "riso": RISO, "gaussian": GAUSSIAN}[wake.model]
    return WakeShape(kind, math.radians(wake.max_angle_deg), bool(wake.expanded_radius))


@kernel
def deficit(
    shape: WakeShape, x: float, r: float, source_m: float, target_m: float, ct: float, k: float
) -> float:
    """The share of the speed lost `x` along and `r` across the wind; see `Wake`."""
    if x <= TOLERANCE_M:
        return 0.0
    if shape.kind == GAUSSIAN:
        variance = (k * x + source_m / math.sqrt(2)) ** 2
        peak = 1 - math.sqrt(max(1 - ct * source_m**2 / (2 * variance), 0.0))
        return peak * math.exp(-r * r / (2 * variance))
    start = _start_radius(shape, source_m, ct)
    cone = start + k * x
    if shape.kind == RISO:
        share = (1 + math.cos(math.pi * min(math.atan2(r, x) / shape.max_angle, 1.0))) / 2
    elif shape.kind == OVERLAP:
        share = _covered_share(r, cone, target_m)
    else:
        share = 1.0 if r < cone + TOLERANCE_M else 0.0
    return (1 - math.sqrt(1 - ct)) * share * (start / cone) ** 2


@kernel
def reach(
    shape: WakeShape, source_m: float, target_m: float, ct: float, k: float
) -> tuple[float, float]:
    """`(a, t)` such that a wake at thrust up to `ct` is felt only where ``r < a + x tan(t)``.

    A Gaussian wake has no edge, and is cut at `GAUSSIAN_REACH` widths.
    """
    if shape.kind == RISO:
        return 0.0, shape.max_angle
    if shape.kind == GAUSSIAN:
        return GAUSSIAN_REACH * source_m / math.sqrt(2), math.atan(GAUSSIAN_REACH * k)
    start = _start_radius(shape, source_m, ct)
    return start + (target_m if shape.kind == OVERLAP else 2 * TOLERANCE_M), math.atan(k)


@kernel
def _start_radius(shape: WakeShape, source_m: float, ct: float) -> float:
    if not shape.expanded:
        return source_m
    root = math.sqrt(1 - min(ct, MAX_EXPANDED_CT))
    return source_m * math.sqrt((1 + root) / (2 * root))


@kernel
def _covered_share(d: float, cone: float, rotor: float) -> float:
    if d <= abs(cone - rotor) + TOLERANCE_M:
        return min(cone / rotor, 1.0) ** 2
    if d >= cone + rotor - TOLERANCE_M:
        return 0.0
    along = (d * d + cone * cone - rotor * rotor) / (2 * d)
    half_chord = math.sqrt(max(cone * cone - along * along, 0.0))
    sectors = cone**2 * math.atan2(half_chord, along) + rotor**2 * math.atan2(half_chord, d - along)
    return max(sectors - d * half_chord, 0.0) / (math.pi * rotor * rotor)
