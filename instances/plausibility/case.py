"""A case as a whole."""

from collections.abc import Iterator

import numpy as np

from wflo.instances.notes import Caution
from wflo.instances.plausibility.physics import curve_end_doubts, wind_doubts
from wflo.instances.plausibility.places import far_from_site, land_doubts, standing_doubts
from wflo.models.errors import InputError
from wflo.models.problem import Problem


def case_notes(problem: Problem) -> list[str]:
    """What is lost or suspicious in a case as a whole. Refuses two turbines on one spot."""
    found = [*wind_doubts(problem.wind), *standing_doubts(problem), *land_doubts(problem)]
    found += [*_noise_doubts(problem), *_price_doubts(problem)]
    for turbine in problem.types:
        found += curve_end_doubts(turbine, problem.wind)
    return [*map(Caution, found), *_unknown_land(problem)]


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
