"""Shapes and turbines against the place of the site."""

from collections.abc import Iterator, Sequence

import numpy as np
import shapely

from wflo.instances.notes import Caution
from wflo.models.checks import Floats
from wflo.models.errors import InputError
from wflo.models.layout import Layout
from wflo.models.problem import Problem
from wflo.models.shapes import Shape
from wflo.models.violations import ON_POINT_M

_NEAR_M, _FAR_M = 5_000, 50_000
_MIX_UP = "check the coordinate system, the unit and the order of the axes"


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
    elif _box(shapes).length < 8:
        notes.append(Caution(f"{name} is tiny, and excludes next to nothing; {_MIX_UP}"))
    elif distance > 0:
        notes.append(f"{name} lies {distance:,.0f} m from the site, and excludes none of it")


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


def standing_doubts(problem: Problem) -> Iterator[str]:
    """Built and neighbouring turbines that are far away, or too near each other."""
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


def land_doubts(problem: Problem) -> Iterator[str]:
    """Land of an odd size, and rules about places that miss it."""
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


def _like_degrees(x_m: Floats, y_m: Floats) -> bool:
    return bool(
        max(np.abs(x_m).max(), np.abs(y_m).max()) <= 360 and np.ptp([x_m, y_m], 1).max() < 3
    )


def _box(shapes: Sequence[Shape]) -> shapely.Geometry:
    return shapely.box(*shapely.total_bounds([shape.geometry for shape in shapes]))


def _box_of(x_m: Floats, y_m: Floats) -> shapely.Geometry:
    return shapely.box(x_m.min(), y_m.min(), x_m.max() + 1, y_m.max() + 1)
