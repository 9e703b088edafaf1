"""What a problem assumes, in words."""

import numpy as np

from wflo.models.problem import Problem
from wflo.models.site import Site
from wflo.models.turbine import Turbine
from wflo.models.wakes.wake import Wake
from wflo.models.wind import Wind
from wflo.report.text import counted


def assumptions(problem: Problem) -> list[tuple[str, str]]:
    """A labelled sentence for each part of a problem."""
    rows = [("Turbine", _turbine(turbine)) for turbine in problem.types]
    rows += [("Wind", _wind(problem.wind)), ("Wakes", _wake(problem.wake))]
    rows += [("Site", _site(problem, problem.site))] if problem.site else []
    return [*rows, ("Rules", _rules(problem)), ("Objective", _objective(problem))]


def count_text(problem: Problem) -> str:
    """The number of new turbines that is asked for."""
    low, high = problem.constraints.count_range
    if high is None:
        return "any" if low <= 1 else f"{low} or more"
    return str(low) if low == high else f"{low} to {high}"


def _turbine(turbine: Turbine) -> str:
    rated = turbine.curve.rated_kw
    parts = [f"{turbine.name}: rotor {turbine.diameter_m:g} m, hub {turbine.hub_height_m:g} m"]
    parts.append("power without a cap" if rated is None else f"rated {rated:g} kW")
    parts += [f"cost {turbine.cost:.10g}"] if turbine.cost else []
    return ", ".join(parts)


def _wind(wind: Wind) -> str:
    directions = counted(len(np.unique(wind.direction_deg)), "direction")
    mean = np.average(wind.speed_ms, weights=wind.probability)
    shear = "no shear"
    if wind.shear:
        shear = f"shear exponent {wind.shear:g} from {wind.reference_height_m:g} m"
    calm = 1 - wind.probability.sum()
    return (
        f"{counted(len(wind.speed_ms), 'state')} in {directions}, mean speed {mean:.2f} m/s, "
        + (f"and calm for {100 * calm:.1f} % of the time, " if calm >= 5e-4 else "")
        + f"{shear}, the same all over the site"
    )


def _wake(wake: Wake) -> str:
    parts = [wake.model, f"k = {wake.k:g}"]
    if wake.k_height_exponent:
        parts[1] += f" times hub height to the power {wake.k_height_exponent:g}"
    if wake.model == "jensen":
        parts.append("by rotor overlap" if wake.rotor == "overlap" else "at the rotor's centre")
    parts += [f"within {wake.max_angle_deg:g} degrees"] if wake.model == "riso" else []
    parts += ["from the expanded radius"] if wake.expanded_radius else []
    parts.append(f"thrust at the {'waked' if wake.thrust == 'local' else 'free-stream'} speed")
    return ", ".join([*parts, "combined as a root sum of squares"])


def _site(problem: Problem, site: Site) -> str:
    counts = {
        "candidate position": len(site.x_m),
        "exclusion": len(site.area.exclusions) if site.area else 0,
        "landowner": len(site.owner_names),
        "built turbine": len(problem.built),
        "neighbouring turbine": len(problem.neighbours),
    }
    parts = [counted(count, noun) for noun, count in counts.items() if count]
    return ", ".join(parts + ([f"coordinates in {site.crs}"] if site.crs else []))


def _rules(problem: Problem) -> str:
    rules = problem.constraints
    parts = [f"new turbines: {count_text(problem)}"]
    parts += [f"at least {rules.min_spacing_m:g} m apart"] if rules.min_spacing_m else []
    parts += [f"budget {rules.budget:.10g}"] if rules.budget is not None else []
    if rules.max_owners is not None:
        parts.append(f"at most {counted(rules.max_owners, 'landowner')}")
    for zone in rules.zones:
        most = "or more" if zone.max is None else f"to {zone.max}"
        parts.append(f"{zone.min} {most} in zone {zone.name}")
    for name, spots in (("forced", rules.forced), ("forbidden", rules.forbidden)):
        parts += [counted(len(spots), f"{name} position")] if spots else []
    return ", ".join(parts)


def _objective(problem: Problem) -> str:
    objective = problem.objective
    if objective.kind == "profit":
        return (
            f"the most profit at {objective.price_per_kwh:g} per kWh over {objective.years:g} "
            f"years, capacity factor {objective.capacity_factor:g}, "
            f"upkeep share {objective.upkeep_share:g}"
        )
    if objective.kind == "cost_of_energy":
        return "the least cost per kW of mean power, where one turbine bought alone costs 1"
    return "the most mean power"
