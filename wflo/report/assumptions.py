"""What a problem assumes, in words."""

import numpy as np

from wflo.models.economics.prices import Economics
from wflo.models.problem import Problem
from wflo.models.rules.noise import Noise
from wflo.models.site import Site
from wflo.models.turbine import Turbine
from wflo.models.wakes.superposition import SUMS
from wflo.models.wakes.wake import Wake
from wflo.models.wind import Wind
from wflo.report.summary import money
from wflo.report.text import counted


def assumptions(problem: Problem) -> list[tuple[str, str]]:
    """A labelled sentence for each part of a problem."""
    rows = [("Turbine", _turbine(problem, turbine)) for turbine in problem.types]
    rows += [("Wind", _wind(problem.wind)), ("Wakes", _wake(problem.wake))]
    rows += [("Site", _site(problem, problem.site))] if problem.site else []
    rows.append(("Rules", _rules(problem)))
    rows += [("Noise", _noise(noise))] if (noise := problem.constraints.noise) else []
    rows += [("Prices", _prices(problem, problem.economics))] if problem.economics else []
    return [*rows, ("Objective", problem.goal.describe())]


def count_text(problem: Problem) -> str:
    """The number of new turbines that is asked for."""
    low, high = problem.constraints.count_range
    if high is None:
        return "any" if low <= 1 else f"{low} or more"
    return str(low) if low == high else f"{low} to {high}"


def _turbine(problem: Problem, turbine: Turbine) -> str:
    rated = turbine.curve.rated_kw
    parts = [f"{turbine.name}: rotor {turbine.diameter_m:g} m, hub {turbine.hub_height_m:g} m"]
    parts.append("power without a cap" if rated is None else f"rated {rated:,g} kW")
    parts += [f"cost {money(problem, turbine.cost)}"] if turbine.cost else []
    return ", ".join(parts)


def _wind(wind: Wind) -> str:
    directions = counted(len(np.unique(wind.direction_deg)), "direction")
    mean = np.average(wind.speed_ms, weights=wind.probability)
    shear = "a map at several heights" if wind.map and len(wind.map.height_m) > 1 else "no shear"
    if wind.shear:
        shear = f"shear exponent {wind.shear:g} from {wind.reference_height_m:g} m"
    calm, intensity = 1 - wind.probability.sum(), wind.turbulence_intensity
    return (
        f"{counted(len(wind.speed_ms), 'state')} in {directions}, mean speed {mean:.2f} m/s, "
        + (f"and calm for {100 * calm:.1f} % of the time, " if calm >= 5e-4 else "")
        + (f"turbulence {100 * intensity:g} %, " if intensity else "")
        + f"{shear}, "
        + ("varying over the site by a map" if wind.map else "the same all over the site")
    )


def _wake(wake: Wake) -> str:
    parts = [f"{wake.model} ({wake.formula.description.rstrip('.')})", f"k = {wake.k:g}"]
    if wake.k_height_exponent:
        parts[1] += f" times hub height to the power {wake.k_height_exponent:g}"
    for name in wake.formula.options:
        if value := getattr(wake, name):
            parts.append(name.replace("_", " ") + ("" if value is True else f" {value}"))
    parts.append(f"thrust at the {'waked' if wake.thrust == 'local' else 'free-stream'} speed")
    return ", ".join([*parts, f"combined as {SUMS[wake.superposition]}"])


def _site(problem: Problem, site: Site) -> str:
    counts = {
        "candidate position": 0 if site.anywhere else len(site.x_m),
        "exclusion": len(site.area.exclusions) if site.area else 0,
        "landowner": len(site.owner_names),
        "built turbine": len(problem.built),
        "neighbouring turbine": len(problem.neighbours),
    }
    parts = ["turbines may stand anywhere on the land"] * site.anywhere
    parts += [counted(count, noun) for noun, count in counts.items() if count]
    return ", ".join(parts + ([f"coordinates in {site.crs}"] if site.crs else []))


def _rules(problem: Problem) -> str:
    rules = problem.constraints
    parts = [f"new turbines: {count_text(problem)}"]
    parts += [f"at least {rules.min_spacing_m:g} m apart"] if rules.min_spacing_m else []
    parts += [f"at least {rules.min_spacing_d:g} diameters apart"] if rules.min_spacing_d else []
    if ellipse := rules.ellipse:
        along, across = ellipse.half_axes_m(1.0)
        unit, axis = "diameters" if ellipse.along_d else "m", ellipse.direction_deg
        parts.append(f"at least {along:g} {unit} apart along {axis:g}° and {across:g} across")
    parts += [f"budget {money(problem, rules.budget)}"] if rules.budget is not None else []
    if rules.max_owners is not None:
        parts.append(f"at most {counted(rules.max_owners, 'landowner')}")
    for zone in rules.zones:
        most = "or more" if zone.max is None else f"to {zone.max}"
        parts.append(f"{zone.min} {most} in zone {zone.name}")
    for name, spots in (("forced", rules.forced), ("forbidden", rules.forbidden)):
        parts += [counted(len(spots), f"{name} position")] if spots else []
    return ", ".join(parts)


def _noise(noise: Noise) -> str:
    low, high = noise.limit_db.min(), noise.limit_db.max()
    limit = f"{low:g}" if low == high else f"{low:g} to {high:g}"
    return (
        f"at most {limit} dB(A) at {counted(len(noise.x_m), 'receptor')}, by ISO 9613-2 with "
        f"ground factor {noise.ground:g}, {noise.temperature_c:g} °C and "
        f"{noise.humidity_percent:g} % humidity"
    )


def _prices(problem: Problem, prices: Economics) -> str:
    parts = [f"discount rate {100 * prices.discount_rate:g} % over {prices.years:g} years"]
    parts.append(f"upkeep {money(problem, prices.upkeep_per_kw_year)} per kW a year")
    if prices.price_per_mwh:
        parts.append(f"energy sold at {money(problem, prices.price_per_mwh)} per MWh")
    parts.append(f"{100 * prices.other_losses:g} % of it lost to other causes than wakes")
    return ", ".join(parts)
