"""The one place for checks against what physics and the map allow.

A file that cannot be right is refused. A mere suspicion, or a value that was typed into the case
and may be meant, gets a warning.
"""

from collections.abc import Iterator, Sequence

import numpy as np
import shapely

from wflo.instances.notes import Caution
from wflo.instances.readers.curves import AIR_DENSITY_KGM3, power_from_cp
from wflo.models.area import Shape
from wflo.models.checks import Floats
from wflo.models.errors import InputError
from wflo.models.layout import Layout
from wflo.models.problem import Problem
from wflo.models.turbine import Turbine
from wflo.models.violations import ON_POINT_M
from wflo.models.wind import Wind

_NEAR_M, _FAR_M = 5_000, 50_000
_LEAST_CP, _MOST_CP = 0.15, 0.7
_LEAST_CT = 0.3
_LEAST_CUT_OUT_MS = 20
_MIX_UP = "check the coordinate system, the unit and the order of the axes"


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


def check_exclusion(
    name: str, shapes: Sequence[Shape], land: Sequence[Shape], notes: list[str], from_file: bool
) -> None:
    """Check that some of one entry's shapes are near the land."""
    if not shapes or not land:
        return
    distance = _box(shapes).distance(_box(land))
    text = f"{name} lies {distance / 1000:,.0f} km from the site, too far to exclude any; {_MIX_UP}"
    if distance > _FAR_M and from_file:
        raise InputError(text)
    if distance > _NEAR_M:
        notes.append(Caution(text))


def case_notes(problem: Problem) -> list[str]:
    """What is lost or suspicious in a case as a whole. Refuses two turbines on one spot."""
    found = [*_wind_doubts(problem.wind), *_standing_doubts(problem), *_land_doubts(problem)]
    found += [*_noise_doubts(problem), *_price_doubts(problem)]
    for turbine in problem.types:
        found += _curve_end_doubts(turbine, problem.wind)
    return [*map(Caution, found), *_unknown_land(problem)]


def unsheared(height_m: float, hubs_m: Sequence[float]) -> list[str]:
    """A note if speeds are used at another height as they are; a warning beyond a twentieth."""
    off = max(abs(hub / height_m - 1) for hub in hubs_m)
    used = f"no shear is given, so the speeds at {height_m:g} m are used at hub height"
    return [(Caution if off > 0.05 else str)(f"{used}; wind.shear changes that")] if off else []


def layout_warnings(name: str, layout: Layout, problem: Problem | None) -> list[str]:
    """What is suspicious about the place of a layout."""
    found = list(far_from_site(name, layout.x_m, layout.y_m, problem)) if problem else []
    span = max(np.ptp(layout.x_m), np.ptp(layout.y_m)) if len(layout) else 0
    if not found and 0 < span < 20:
        found = [f"{name}: all turbines are within {span:.2g} m; are these degrees or kilometres?"]
    return [Caution(text) for text in found]


def far_from_site(name: str, x_m: Floats, y_m: Floats, problem: Problem) -> Iterator[str]:
    """A sentence if some positions are too far from the site to matter."""
    if (site := problem.site) is None or not len(x_m):
        return
    distance = shapely.distance(_box_of(site.x_m, site.y_m), shapely.points(x_m, y_m))
    if far := int((distance > _FAR_M).sum()):
        hint = "they look like degrees, which go under longitude and latitude"
        where = f"{far} of {len(x_m)} positions lie up to {distance.max() / 1000:,.0f} km"
        hint = hint if _like_degrees(x_m, y_m) else _MIX_UP
        yield f"{name}: {where} from the site, too far to matter; {hint}"


def _like_degrees(x_m: Floats, y_m: Floats) -> bool:
    return bool(
        max(np.abs(x_m).max(), np.abs(y_m).max()) <= 360 and np.ptp([x_m, y_m], 1).max() < 3
    )


def _box(shapes: Sequence[Shape]) -> shapely.Geometry:
    return shapely.box(*shapely.total_bounds([shape.geometry for shape in shapes]))


def _wind_doubts(wind: Wind) -> Iterator[str]:
    mean = float(wind.probability @ wind.speed_ms / wind.probability.sum())
    if len(np.unique(wind.speed_ms)) > 5 and not 2 < mean < 14:
        yield f"wind: a mean speed of {mean:.1f} m/s is unheard of; check the unit"
    if not 0 <= wind.shear <= 0.6:
        yield f"wind: a shear exponent of {wind.shear:g} is unusual; 0.1 to 0.3 is common"


def _curve_end_doubts(turbine: Turbine, wind: Wind) -> Iterator[str]:
    curve, speed = turbine.curve, wind.speed_at(turbine.hub_height_m)
    (first, last), power = curve.speed_ms[[0, -1]], curve.power_kw(curve.speed_ms)
    ends = [("starts", first, "below", (speed < first) & (speed > 3))] * bool(
        power[0] > 0.15 * power.max()
    )
    if power[-1] > 0.9 * power.max() and (last < _LEAST_CUT_OUT_MS or power[-1] > 1.01 * power[-2]):
        ends.append(("ends", last, "above", speed > last))
    for verb, end, side, beyond in ends:
        if (share := wind.probability[beyond].sum()) > 0.005:
            yield (
                f"turbine {turbine.name!r}: the power curve {verb} at {end:g} m/s with "
                f"{curve.power_kw(end):,.0f} kW; the wind is {side} that {share:.1%} of the time, "
                "and then gives no power"
            )


def _standing_doubts(problem: Problem) -> Iterator[str]:
    groups = {"built": problem.built, "neighbours": problem.neighbours}
    far = [t for name, g in groups.items() for t in far_from_site(name, g.x_m, g.y_m, problem)]
    yield from far
    x, y = (np.concatenate([getattr(g, axis) for g in groups.values()]) for axis in ("x_m", "y_m"))
    if not len(x):
        return
    points = shapely.points(x, y)
    radius = min(turbine.radius_m for turbine in problem.types)
    first, second = shapely.STRtree(points).query(points, "dwithin", max(radius, ON_POINT_M))
    apart = np.where(first < second, np.hypot(x[first] - x[second], y[first] - y[second]), np.inf)
    if np.isfinite(least := apart.min()):
        i, j = first[apart.argmin()], second[apart.argmin()]
        names = " and ".join(
            dict.fromkeys(list(groups)[int(n >= len(problem.built))] for n in (i, j))
        )
        two = f"{names}: two turbines stand at ({x[i]:.10g}, {y[i]:.10g})"
        if least == 0 or (least <= ON_POINT_M and not _like_degrees(x, y)):
            raise InputError(f"{two}; list each turbine once")
        if not far:
            yield f"{two}, only {least:.2g} m apart; is one listed twice, or are these not metres?"


def _land_doubts(problem: Problem) -> Iterator[str]:
    if (site := problem.site) is None:
        return
    rules = problem.constraints
    places = {f"zone {z.name!r}": shapely.get_coordinates(z.shape.geometry).T for z in rules.zones}
    if rules.forbidden is not None:
        places["forbidden"] = np.array([rules.forbidden.x_m, rules.forbidden.y_m])
        if site.anywhere:
            yield "forbidden bars only the very spots; exclusions keep turbines away from a place"
    for name, (x, y) in places.items():
        if _box_of(x, y).distance(_box_of(site.x_m, site.y_m)) > _NEAR_M:
            yield f"{name} lies far from the site; {_MIX_UP}"
    x, y = site.x_m, site.y_m
    if site.area:
        plots = np.array([shape.geometry for shape in site.area.boundaries])
        x, y = shapely.get_coordinates(plots).T
        if site.area.parcels and _box([p.shape for p in site.area.parcels]).distance(_box_of(x, y)):
            yield f"site: no parcel is on the land; {_MIX_UP}"
        if not site.area.parcels and shapely.STRtree(plots).query(plots, "contains_properly").size:
            yield "site: one boundary lies inside another and changes nothing; is it an exclusion?"
    span = max(np.ptp(x), np.ptp(y))
    if 0 < span < min(turbine.radius_m for turbine in problem.turbines):
        unit = "degrees, which go under longitude and latitude" if _like_degrees(x, y) else "km"
        yield f"site: it is only {span:.2g} m across; the positions look like {unit}"
    elif span > 4 * _FAR_M:
        yield f"site: it is {span / 1000:,.0f} km across; {_MIX_UP}"


def _box_of(x_m: Floats, y_m: Floats) -> shapely.Geometry:
    return shapely.box(x_m.min(), y_m.min(), x_m.max() + 1, y_m.max() + 1)


def _unknown_land(problem: Problem) -> Iterator[str]:
    """A note on the land that is not allowed for lack of data; a warning beyond a tenth."""
    site, wind_map, built = problem.site, problem.wind.map, problem.built
    if site is None or not (wind_map or site.depth):
        return
    lacks = ["no wind data"] * bool(wind_map) + ["no depth data"] * bool(site.depth)
    lacks += ["a depth outside economics.foundation"] * bool(
        problem.economics and problem.economics.foundation
    )
    if site.area and problem.land:
        lost, whole = 1 - problem.land.geometry.area / site.area.geometry.area, "the land"
    else:
        lost, whole = 1 - float(problem.allows(site.x_m, site.y_m).mean()), "the site's points"
    if lost >= 1:
        raise InputError(f"site: all of {whole} has {' or '.join(lacks)}")
    if lost > 1e-9:
        text = f"{100 * lost:.3g} % of {whole} has {' or '.join(lacks)}, and is not allowed"
        yield Caution(text) if lost > 0.1 else text
    if wind_map and (off := int((~wind_map.covers(built.x_m, built.y_m)).sum())):
        yield Caution(
            f"built: {off} turbines are off the wind map, and get its nearest point's wind"
        )


def _noise_doubts(problem: Problem) -> Iterator[str]:
    if (noise := problem.constraints.noise) is None:
        return
    yield from far_from_site("noise.receptors", noise.x_m, noise.y_m, problem)
    if not 25 <= noise.limit_db.min() <= noise.limit_db.max() <= 70:
        yield "noise: limits are unheard of outside 25 to 70 dB(A)"
    if noise.humidity_percent <= 1:
        yield "noise: humidity_percent is in per cent, such as 70"
    for turbine in problem.types:
        bands = np.array(turbine.sound_power_db or [100])
        if not 85 <= (total := 10 * np.log10((10 ** (bands / 10)).sum())) <= 120:
            yield f"turbine {turbine.name!r}: a sound power of {total:.1f} dB(A) is unheard of"
        elif len(bands) > 1 and bands.argmax() == 0:
            yield f"turbine {turbine.name!r}: 63 Hz is the loudest band; are they A-weighted?"


def _price_doubts(problem: Problem) -> Iterator[str]:
    if (economics := problem.economics) is None:
        return
    for turbine in problem.turbines:
        if not turbine.cost:
            yield f"turbine {turbine.name!r} has no cost, so economics counts it as free"
    if economics.discount_rate > 0.3:
        yield f"economics: discount_rate is a fraction, so this is {economics.discount_rate:.0%}"
    if economics.price_per_mwh and economics.price_per_mwh < 1 < economics.upkeep_per_kw_year:
        yield f"economics: price_per_mwh is only {economics.price_per_mwh:g}; is that per kWh?"
    if cables := economics.cables:
        yield from far_from_site("cables.substations", cables.x_m, cables.y_m, problem)
