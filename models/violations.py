"""The one feasibility check, for layouts on or off the candidates."""

from collections.abc import Iterator

import numpy as np

from wflo.models.area import covers
from wflo.models.checks import TOLERANCE_M
from wflo.models.layout import EMPTY, Layout
from wflo.models.problem import Problem

ON_POINT_M = 1.0
"""A turbine this near a site point stands on it: coordinates are often rounded to the metre."""

_LISTED = 10


def violations(problem: Problem, layout: Layout) -> list[str]:
    """A sentence for each rule that the new turbines in `layout` break."""
    found = []
    for check in (_count, _spacing, _land, _types, _budget, _owners, _zones, _positions):
        messages = list(check(problem, layout))
        found += messages[:_LISTED]
        if len(messages) > _LISTED:
            found.append(f"{messages[0].split(':')[0]}: and {len(messages) - _LISTED} more")
    return found


def build_cost(problem: Problem, layout: Layout) -> float:
    """Site and turbine costs of the new turbines, without owners' fees."""
    land = problem.site.land_under(layout)[0].sum() if problem.site else 0.0
    return float(land + sum(turbine.cost for turbine in problem.turbines_of(layout)))


def participants(problem: Problem, layout: Layout) -> list[str]:
    """The owners whose land is used, and those who have agreed."""
    if problem.site is None:
        return []
    agreed = [owner.name for owner in problem.site.owners if owner.status == "agreed"]
    return sorted({*problem.site.land_under(layout)[1], *agreed} - {""})


def too_close(distance_m: np.ndarray, min_spacing_m: float) -> np.ndarray:
    """Whether turbines this far apart conflict. Two on one spot always do."""
    return (distance_m < min_spacing_m - TOLERANCE_M) | (distance_m <= TOLERANCE_M)


def _name(layout: Layout, index: int | np.integer) -> str:
    return layout.id[index] if layout.id else str(index + 1)


def _count(problem: Problem, layout: Layout) -> Iterator[str]:
    low, high = problem.constraints.count_range
    if len(layout) < low:
        yield f"count: {len(layout)} turbines, but at least {low} are needed"
    if high is not None and len(layout) > high:
        yield f"count: {len(layout)} turbines, but at most {high} are allowed"


def _spacing(problem: Problem, layout: Layout) -> Iterator[str]:
    least = problem.constraints.min_spacing_m
    groups = {"": layout, "built ": problem.built, "neighbouring ": problem.neighbours}
    for kind, other in groups.items():
        distance = layout.distances_m(other.x_m, other.y_m)
        for i, j in np.argwhere(too_close(distance, least)):
            if kind or i < j:
                pair = f"turbine {_name(layout, i)} and {kind}turbine {_name(other, j)}"
                apart = f"are {distance[i, j]:.9g} m apart, less than {least:g} m"
                yield f"spacing: {pair} {apart if distance[i, j] > TOLERANCE_M else 'share a spot'}"


def _land(problem: Problem, layout: Layout) -> Iterator[str]:
    site = problem.site
    if site is None:
        return
    if site.area:
        allowed, fault = site.area.contains(layout.x_m, layout.y_m), "is not on allowed land"
    else:
        allowed = layout.distances_m(site.x_m, site.y_m).min(axis=1) <= ON_POINT_M
        fault = "is on none of the site's points"
    for index in np.flatnonzero(~allowed):
        yield f"site: turbine {_name(layout, index)} {fault}"


def _types(problem: Problem, layout: Layout) -> Iterator[str]:
    offered = {turbine.name: turbine for turbine in problem.turbines}
    for index, turbine in enumerate(problem.turbines_of(layout)):
        if turbine.name not in offered:
            yield f"type: turbine {_name(layout, index)} is a {turbine.name}, which is not on offer"
        elif turbine is not offered[turbine.name] and not (
            turbine.sizing and turbine.sizing.allows(turbine.hub_height_m, turbine.radius_m)
        ):
            yield f"type: turbine {_name(layout, index)} has a size that {turbine.name} lacks"


def _budget(problem: Problem, layout: Layout) -> Iterator[str]:
    rules, site = problem.constraints, problem.site
    if rules.budget is not None:
        fees = sum(site.terms(name).fee for name in participants(problem, layout)) if site else 0
        spent = build_cost(problem, layout) + fees
        if spent > rules.spending_limit:
            yield f"budget: the layout costs {spent:.10g}, more than {rules.budget:.10g}"


def _owners(problem: Problem, layout: Layout) -> Iterator[str]:
    names, most = participants(problem, layout), problem.constraints.max_owners
    if most is not None and len(names) > most:
        yield f"owners: {len(names)} take part, but at most {most} may"
    for name in names:
        if problem.require_site().terms(name).status == "refused":
            yield f"owners: {name} has refused"


def _zones(problem: Problem, layout: Layout) -> Iterator[str]:
    for zone in problem.constraints.zones:
        inside = int(covers(zone.shape, layout.x_m, layout.y_m).sum())
        if inside < zone.min:
            yield f"zones: {zone.name} holds {inside} turbines, but needs at least {zone.min}"
        if zone.max is not None and inside > zone.max:
            yield f"zones: {zone.name} holds {inside} turbines, but at most {zone.max} are allowed"


def _positions(problem: Problem, layout: Layout) -> Iterator[str]:
    types = [turbine.name for turbine in problem.turbines_of(layout)]
    for rule, wanted in (("forced", True), ("forbidden", False)):
        spots = getattr(problem.constraints, rule) or EMPTY
        for index in np.flatnonzero(matches(spots, layout, types).any(axis=1) != wanted):
            where = f"({spots.x_m[index]:.10g}, {spots.y_m[index]:.10g})"
            yield f"{rule}: {where} {'lacks its' if wanted else 'holds a'} turbine"


def matches(spots: Layout, layout: Layout, types: list[str]) -> np.ndarray:
    """Whether each spot (rows) has the position, and the type if it names one, of each turbine."""
    same = spots.distances_m(layout.x_m, layout.y_m) <= TOLERANCE_M
    if spots.type and types:
        same &= np.array(spots.type)[:, None] == np.array(types)
    return same
