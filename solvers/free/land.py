"""The shapes of a site, compiled: where a turbine may stand, and on whose land."""

import math
from typing import NamedTuple

import numpy as np
import shapely

from wflo.models.area import Area, Circle, Shape, polygons_of
from wflo.models.checks import TOLERANCE_M, Floats, Ints
from wflo.models.errors import InputError
from wflo.models.jit import inner, inner_inline
from wflo.models.problem import Problem

NOBODY = -1


class LandShapes(NamedTuple):
    """Shapes in the order boundaries, exclusions, parcels, zones; each group starts at its index.

    Shape `s` has the rows `first_edge[s]` to `first_edge[s + 1]` of `edges`. A polygon's rows are
    (x, y, dx, dy), holes included, and a circle's one row is (x, y, radius, 0). `parcels` has rows
    of (cost, owner), and `points` of (x, y, cost, owner, rank) sorted by x; it is empty where
    points carry nothing. Owners index `owner_names`.
    """

    edges: Floats
    first_edge: Ints
    first_exclusion: int
    first_parcel: int
    first_zone: int
    parcels: Floats
    points: Floats


def owner_names(problem: Problem) -> list[str]:
    """Every owner of a point or a parcel."""
    site = problem.require_site()
    parcels = site.area.parcels if site.area else ()
    return [n for n in dict.fromkeys([*site.owner_names, *(p.owner for p in parcels)]) if n]


def area_of(problem: Problem) -> Area:
    """The land on which turbines may stand."""
    problem.require_site()
    if problem.land is None:
        raise InputError(f"{problem.name}: free positions need a site with a boundary or parcels")
    if problem.land.geometry.is_empty:
        raise InputError(f"{problem.name}: no land is left for free positions")
    return problem.land


def land_of(problem: Problem) -> LandShapes:
    """Compile the land and the zones."""
    site, area = problem.require_site(), area_of(problem)
    count = len(site.x_m)
    index = {name: number for number, name in enumerate(owner_names(problem))} | {"": NOBODY}
    boundaries, exclusions = _limits(area)
    zones = [_edges(zone.shape) for zone in problem.constraints.zones]
    shapes = [*boundaries, *exclusions, *(_edges(parcel.shape) for parcel in area.parcels)]
    edges = shapes + zones
    cost = np.zeros(count) if site.cost is None else site.cost
    owner = [index[name] for name in site.owner or [""] * count]
    points = np.column_stack([site.x_m, site.y_m, cost, owner, np.arange(count)])
    bare = site.cost is None and site.owner is None
    return LandShapes(
        edges=np.concatenate(edges),
        first_edge=np.cumsum([0, *map(len, edges)]),
        first_exclusion=len(boundaries),
        first_parcel=len(boundaries) + len(exclusions),
        first_zone=len(shapes),
        parcels=np.array([(p.cost, index[p.owner]) for p in area.parcels], float).reshape(-1, 2),
        points=np.empty((0, 5)) if bare else points[np.argsort(site.x_m)],
    )


def _limits(area: Area) -> tuple[list[Floats], list[Floats]]:
    """The edges of each boundary and each exclusion. Without circles, the land is one boundary."""

    def whole(geometry: shapely.Geometry) -> Floats:
        return np.concatenate([_edges(piece) for piece in polygons_of(geometry)])

    if not any(isinstance(shape, Circle) for shape in (*area.boundaries, *area.exclusions)):
        return [whole(area.geometry)], []
    exclusions = [_edges(shape) for shape in area.exclusions]
    if not all(isinstance(shape, Circle) for shape in area.exclusions):
        # This also closes the seams between exclusions that meet.
        around = area.geometry.envelope.buffer(1e6, quad_segs=1)
        exclusions.append(whole(around.difference(area.geometry.buffer(0.9 * area.slack_m, 2))))
    return [_edges(shape) for shape in area.boundaries], exclusions


def _edges(shape: Shape) -> Floats:
    if isinstance(shape, Circle):
        return np.array([[shape.x_m, shape.y_m, shape.radius_m, 0.0]])
    rings = [np.column_stack([ring.x_m, ring.y_m]) for ring in (shape, *shape.holes)]
    edges = np.concatenate([np.hstack([r, np.roll(r, -1, axis=0) - r]) for r in rings])
    return edges[edges[:, 2:].any(axis=1)]


@inner
def depth_in(edges: Floats, first: int, end: int, x: float, y: float) -> tuple[float, float, float]:
    """The distance to a shape's edge, negative outside, and the unit vector that raises it."""
    if end == first + 1:
        dx, dy = edges[first, 0] - x, edges[first, 1] - y
        distance = max(math.sqrt(dx * dx + dy * dy), 1e-300)
        return edges[first, 2] - distance, dx / distance, dy / distance
    least, east, north, inside = 1e300, 0.0, 0.0, False
    for edge in range(first, end):
        px, py, dx, dy = x - edges[edge, 0], y - edges[edge, 1], edges[edge, 2], edges[edge, 3]
        if (py < 0) != (py < dy) and (px * dy < py * dx) == (dy > 0):
            inside = not inside
        share = min(max((px * dx + py * dy) / (dx * dx + dy * dy), 0.0), 1.0)
        px, py = px - share * dx, py - share * dy
        if px * px + py * py < least:
            least, east, north = px * px + py * py, px, py
    depth = max(math.sqrt(least), 1e-300) * (1 if inside else -1)
    return depth, east / depth, north / depth


@inner_inline
def shape_depth(land: LandShapes, shape: int, x: float, y: float) -> tuple[float, float, float]:
    """`depth_in` for the shape with this index."""
    return depth_in(land.edges, land.first_edge[shape], land.first_edge[shape + 1], x, y)


@inner_inline
def covers(land: LandShapes, shape: int, x: float, y: float) -> bool:
    """Whether a position is inside a shape or on its edge."""
    return shape_depth(land, shape, x, y)[0] >= -TOLERANCE_M


@inner_inline
def land_depth(land: LandShapes, x: float, y: float) -> tuple[float, float, float]:
    """The depth in the allowed land, negative outside it, and the unit vector that raises it."""
    best = -1e300, 0.0, 0.0
    for shape in range(land.first_parcel):
        depth, east, north = shape_depth(land, shape, x, y)
        if shape < land.first_exclusion:
            if depth > best[0]:
                best = depth, east, north
        elif -depth < best[0]:
            best = -depth, -east, -north
    return best


@inner
def on_land(land: LandShapes, x: float, y: float) -> bool:
    """Whether a position is inside a boundary and outside every exclusion."""
    return land_depth(land, x, y)[0] >= -TOLERANCE_M


@inner
def onto_land(land: LandShapes, x: float, y: float) -> tuple[float, float]:
    """The position itself if it is allowed, else one just inside the nearest edge.

    Where edges cross, the result may still be off the land, so check it.
    """
    for _ in range(4):
        depth, east, north = land_depth(land, x, y)
        if depth >= 0:
            break
        x, y = x + east * (0.1 * TOLERANCE_M - depth), y + north * (0.1 * TOLERANCE_M - depth)
    return x, y


@inner
def ground_at(land: LandShapes, x: float, y: float) -> tuple[float, int]:
    """The site cost and the owner (or `NOBODY`) at a position, as `Site.land_under` has them."""
    points = land.points
    if not len(points):
        return 0.0, NOBODY
    point, distance = _nearest(points, x, y, TOLERANCE_M if len(land.parcels) else 1e100)
    if distance <= TOLERANCE_M or not len(land.parcels):
        return points[point, 2], int(points[point, 3])
    for parcel in range(len(land.parcels)):
        if covers(land, land.first_parcel + parcel, x, y):
            return land.parcels[parcel, 0], int(land.parcels[parcel, 1])
    return 0.0, NOBODY


@inner_inline
def _nearest(points: Floats, x: float, y: float, within: float) -> tuple[int, float]:
    """The nearest point and its distance, if it is `within` reach; of equals, the first listed."""
    low, high = 0, len(points)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if points[middle, 0] < x else (low, middle)
    best, least = 0, 4 * within * within
    for step in range(-1, 2, 2):
        point = low if step > 0 else low - 1
        while 0 <= point < len(points) and (points[point, 0] - x) ** 2 <= least:
            square = (points[point, 0] - x) ** 2 + (points[point, 1] - y) ** 2
            if square < least or (square == least and points[point, 4] < points[best, 4]):
                best, least = point, square
            point += step
    return best, math.sqrt(least)
