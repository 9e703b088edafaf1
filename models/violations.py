"""The one feasibility check, for layouts on or off the candidates."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from wflo.models.checks import ROUNDING_M, TOLERANCE_M, number
from wflo.models.layout import EMPTY, Layout
from wflo.models.problem import Problem
from wflo.models.rules.noise import SHARE_TOLERANCE

ON_POINT_M = 1.0
"""A turbine this near a site point stands on it: coordinates are often rounded to the metre."""

_LISTED = 10


def violations(problem: Problem, layout: Layout, tolerance_m: float = 0.0) -> list[str]:
    """A sentence for each rule that the new turbines in `layout` break, with the amount.

    A rule about distances counts as kept if it is missed by no more than `tolerance_m`.
    """
    slack, found = number("tolerance_m", tolerance_m, 0), []
    for broken in (
        _count(problem, layout),
        _spacing(problem, layout, slack),
        _land(problem, layout, slack),
        _noise(problem, layout),
        _types(problem, layout),
        _budget(problem, layout),
        _owners(problem, layout),
        _zones(problem, layout, slack),
        _positions(problem, layout, slack),
    ):
        messages = list(broken)
        found += messages[:_LISTED]
        if len(messages) > _LISTED:
            found.append(f"{messages[0].split(':')[0]}: and {len(messages) - _LISTED} more")
    return found


def on_points(problem: Problem, layout: Layout) -> Layout:
    """The layout with each turbine that stands on a site point put exactly there.

    So it is scored as the solvers score it, and cannot beat their bound by rounding. On land,
    where any position is allowed, that holds only for turbines just outside the edge.
    """
    site = problem.site
    if site is None:
        return layout
    off = np.arange(len(layout))
    off = off[~site.area.contains(layout.x_m, layout.y_m)] if site.area else off
    if not len(off):
        return layout
    distance = layout.take(off).distances_m(site.x_m, site.y_m)
    near = distance.min(axis=1) <= (ROUNDING_M if site.area else ON_POINT_M)
    x, y, point = layout.x_m.copy(), layout.y_m.copy(), distance.argmin(axis=1)[near]
    x[off[near]], y[off[near]] = site.x_m[point], site.y_m[point]
    return replace(layout, x_m=x, y_m=y)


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


def _name(layout: Layout, index: int | np.integer) -> str:
    return layout.id[index] if layout.id else str(index + 1)


def _metres(length: float) -> str:
    return f"{length:,.0f} m" if length >= 100 else f"{length:.3g} m"


def _count(problem: Problem, layout: Layout) -> Iterator[str]:
    low, high = problem.constraints.count_range
    if len(layout) < low:
        yield f"count: {len(layout)} turbines, but at least {low} are needed"
    if high is not None and len(layout) > high:
        yield f"count: {len(layout)} turbines, but at most {high} are allowed"


def _spacing(problem: Problem, layout: Layout, slack_m: float) -> Iterator[str]:
    spacing = problem.constraints.spacing
    groups = {"": layout, "built ": problem.built, "neighbouring ": problem.neighbours}
    rotors = {
        k: np.array([t.diameter_m for t in problem.turbines_of(v)]) for k, v in groups.items()
    }
    for kind, other in groups.items():
        offset = layout.x_m[:, None] - other.x_m, layout.y_m[:, None] - other.y_m
        larger = np.maximum(rotors[""][:, None], rotors[kind])
        for i, j in np.argwhere(spacing.conflicts(*offset, larger, slack_m)):
            if kind or i < j:
                east, north, rotor = offset[0][i, j], offset[1][i, j], larger[i, j]
                distance, least = np.hypot(east, north), spacing.needed_m(east, north, rotor)
                why = ", which the ellipse needs" if least > spacing.circle_m(rotor) else ""
                pair = f"turbine {_name(layout, i)} and {kind}turbine {_name(other, j)}"
                short = _metres(least - distance)
                apart = f"are {distance:.9g} m apart, {short} less than {least:g} m{why}"
                yield f"spacing: {pair} {apart if distance > TOLERANCE_M else 'share a spot'}"


def _noise(problem: Problem, layout: Layout) -> Iterator[str]:
    if noise := problem.constraints.noise:
        used = noise.shares(*problem.all_turbines(layout)).sum(axis=1)
        for index in np.flatnonzero(used > 1 + SHARE_TOLERANCE):
            limit, over = noise.limit_db[index], 10 * np.log10(used[index])
            heard = f"{noise.name[index]} gets {limit + over:.2f} dB"
            yield f"noise: {heard}, {over:.2g} dB above its limit of {limit:g} dB"


def _land(problem: Problem, layout: Layout, slack_m: float) -> Iterator[str]:
    site, off = problem.site, np.flatnonzero(~problem.allows(layout.x_m, layout.y_m))
    if problem.land:
        distance = problem.land.outside_m(layout.x_m[off], layout.y_m[off])
        fault = "is not on allowed land, but {} from it"
    else:
        for index in off:
            yield f"site: turbine {_name(layout, index)} stands where the wind or depth is unknown"
        if site is None:
            return
        off, slack_m = np.arange(len(layout)), max(slack_m, ON_POINT_M)
        distance = layout.distances_m(site.x_m, site.y_m).min(axis=1)
        fault = "is on none of the site's points, but {} from the nearest"
    for index, length in zip(off, distance, strict=True):
        if length > slack_m + TOLERANCE_M:
            yield f"site: turbine {_name(layout, index)} {fault.format(_metres(length))}"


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
            over = f"{spent - rules.budget:.6g} more than {rules.budget:.10g}"
            yield f"budget: the layout costs {spent:.10g}, which is {over}"


def _owners(problem: Problem, layout: Layout) -> Iterator[str]:
    names, most = participants(problem, layout), problem.constraints.max_owners
    if most is not None and len(names) > most:
        yield f"owners: {len(names)} take part, but at most {most} may"
    for name in names:
        if problem.require_site().terms(name).status == "refused":
            yield f"owners: {name} has refused"


def _zones(problem: Problem, layout: Layout, slack_m: float) -> Iterator[str]:
    for zone in problem.constraints.zones:
        depth = np.sort(zone.shape.depth_m(layout.x_m, layout.y_m))[::-1]
        holds = f"zones: {zone.name} holds {(depth >= -TOLERANCE_M).sum()} turbines, but"
        if (inside := (depth >= -TOLERANCE_M - slack_m).sum()) < zone.min:
            near = [f"; the nearest other is {_metres(-d)} outside" for d in depth[inside:][:1]]
            yield f"{holds} needs at least {zone.min}{''.join(near)}"
        if zone.max is not None and (depth >= slack_m - TOLERANCE_M).sum() > zone.max:
            excess = _metres(max(depth[zone.max], 0))
            yield f"{holds} at most {zone.max} are allowed; one too many is {excess} inside"


def _positions(problem: Problem, layout: Layout, slack_m: float) -> Iterator[str]:
    types = [turbine.name for turbine in problem.turbines_of(layout)]
    forced, barred = problem.constraints.forced or EMPTY, problem.constraints.forbidden or EMPTY
    for index in np.flatnonzero(~matches(forced, layout, types, slack_m).any(axis=1)):
        distance = forced.distances_m(layout.x_m, layout.y_m)[index]
        nearest = f"; the nearest is {_metres(distance.min())} away" if len(layout) else ""
        yield f"forced: {_place(forced, index)} lacks its turbine{nearest}"
    for index in np.flatnonzero(matches(barred, layout, types).any(axis=1)):
        yield f"forbidden: {_place(barred, index)} holds a turbine"


def _place(spots: Layout, index: np.integer) -> str:
    return f"({spots.x_m[index]:.10g}, {spots.y_m[index]:.10g})"


def matches(spots: Layout, layout: Layout, types: list[str], slack_m: float = 0.0) -> np.ndarray:
    """Whether each spot (rows) has the position, and the type if it names one, of each turbine."""
    same = spots.distances_m(layout.x_m, layout.y_m) <= TOLERANCE_M + slack_m
    if spots.type and types:
        same &= np.array(spots.type)[:, None] == np.array(types)
    return same
