"""Turbines and wind against what physics allows."""

from collections.abc import Iterator, Sequence

import numpy as np

from wflo.instances.notes import Caution
from wflo.instances.readers.curves import AIR_DENSITY_KGM3, power_from_cp
from wflo.models.errors import InputError
from wflo.models.turbine import Turbine
from wflo.models.wind import Wind

_LEAST_CP, _MOST_CP = 0.15, 0.7
_LEAST_CT = 0.3
_LEAST_CUT_OUT_MS = 20


def check_turbine(turbine: Turbine, notes: list[str], from_file: bool) -> None:
    """Check a type's power against its rotor, its thrust and its sizes."""
    for is_impossible, text in _turbine_doubts(turbine):
        if is_impossible and from_file:
            raise InputError(f"turbine {turbine.name!r}: {text}")
        notes.append(Caution(f"turbine {turbine.name!r}: {text}"))


def _turbine_doubts(turbine: Turbine) -> Iterator[tuple[bool, str]]:
    curve, rotor = turbine.curve, f"a rotor of {turbine.diameter_m:g} m"
    speed = np.union1d(curve.speed_ms, np.arange(1.0, 31))
    speed = speed[(speed >= 0.5) & (speed <= 100)]
    power, ct = curve.power_kw(speed), curve.thrust(speed)
    if power.max() <= 0 or turbine.diameter_m < 1e-3:
        yield True, f"{rotor} gives no power at any speed"
        return
    cp = power / power_from_cp(speed, np.ones(len(speed)), turbine.diameter_m, AIR_DENSITY_KGM3)
    working = power >= 0.2 * power.max()
    # A straight line between two far rows of a table overshoots, so only rows count against it.
    given = working & (np.isin(speed, curve.speed_ms) | curve.pieces[:, 2:].any())
    worst = int(np.argmax(cp * given))
    check = "check the units of power, speed and diameter"
    if given[worst] and cp[worst] > _MOST_CP:
        amount = "more than the wind through {} holds" if cp[worst] > 1 else "more than {} can take"
        at = f"the power of {power[worst]:,.0f} kW at {speed[worst]:g} m/s"
        yield bool(cp[worst] > 1), f"{at} is {amount.format(rotor)}; {check}"
    elif cp.max() < _LEAST_CP:
        share = f"at most {100 * cp.max():.2g} % of what the wind holds"
        yield (
            False,
            f"the power of {power.max():,.4g} kW is far too low for {rotor}, {share}; {check}",
        )
    if not ct.any():
        yield True, "the thrust coefficient (ct, thrust_coefficient) is 0 at every speed: no wakes"
    elif ct[power > 0].max() < _LEAST_CT:
        yield False, f"the thrust coefficient is at most {ct.max():.2g}, where 0.8 is usual"
    elif (idle := speed[working & (ct == 0) & (speed < _LEAST_CUT_OUT_MS)]).size:
        yield False, f"the thrust coefficient is 0 at {idle[0]:g} m/s, although there is power"
    if turbine.hub_height_m < turbine.radius_m:
        yield False, f"{rotor} on a hub {turbine.hub_height_m:g} m high would hit the ground"
    elif turbine.hub_height_m > 220 and turbine.hub_height_m > 1.8 * turbine.diameter_m:
        yield False, f"a hub {turbine.hub_height_m:g} m high is unheard of; is it in feet?"


def unsheared(height_m: float, hubs_m: Sequence[float]) -> list[str]:
    """A note if speeds are used at another height as they are; a warning beyond a twentieth."""
    off = max(abs(hub / height_m - 1) for hub in hubs_m)
    used = f"no shear is given, so the speeds at {height_m:g} m are used at hub height"
    return [(Caution if off > 0.05 else str)(f"{used}; wind.shear changes that")] if off else []


def wind_doubts(wind: Wind) -> Iterator[str]:
    """Speeds, directions and shear that look like another unit."""
    directions = np.unique(wind.direction_deg)
    if len(directions) > 3 and np.pi < directions[-1] <= 2 * np.pi + 0.01:
        yield f"wind: no direction is above {directions[-1]:.3g} degrees; are they radians?"
    mean = float(wind.probability @ wind.speed_ms / wind.probability.sum())
    if len(np.unique(wind.speed_ms)) > 5 and not 2 < mean < 14:
        yield f"wind: a mean speed of {mean:.1f} m/s is unheard of; check the unit"
    if not 0 <= wind.shear <= 0.6:
        yield f"wind: a shear exponent of {wind.shear:g} is unusual; 0.1 to 0.3 is common"


def curve_end_doubts(turbine: Turbine, wind: Wind) -> Iterator[str]:
    """A power curve that starts or ends where there is still much power and wind."""
    curve, speed = turbine.curve, wind.speed_at(turbine.hub_height_m)
    power, ends = curve.power_kw(curve.speed_ms), []
    if not (working := np.flatnonzero(power > 1e-6)).size:
        return
    first, last = curve.speed_ms[[0, working[-1]]]
    if power[0] > 0.15 * power.max():
        ends.append(("starts", first, "below", (speed < first) & (speed > 3)))
    still_rises = power[-1] > 1.01 * power[-2]
    if power[working[-1]] > 0.9 * power.max() and (last < _LEAST_CUT_OUT_MS or still_rises):
        ends.append(("ends", last, "above", speed > last))
    for verb, end, side, beyond in ends:
        if (share := wind.probability[beyond].sum()) > 0.005:
            yield (
                f"turbine {turbine.name!r}: the power curve {verb} at {end:g} m/s with "
                f"{curve.power_kw(end):,.0f} kW; the wind is {side} that {share:.1%} of the time, "
                "and then gives little or no power"
            )
