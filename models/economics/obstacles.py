"""Exclusions in the form that the router needs: apart, without holes, and clear of every node."""

import numpy as np
import shapely

from wflo.models.area import Circle, Shape
from wflo.models.checks import Floats

CLEARANCE_M = 0.05
"""How far cables keep from an exclusion. The router fails on nodes that touch one."""

_SIDES = 24


def obstacles_among(exclusions: tuple[Shape, ...], nodes: Floats) -> tuple[list[Floats], Floats]:
    """The corners of each obstacle, and the nodes, with those on an edge moved just off it.

    Cables cannot avoid an exclusion that holds a node, or a ring of them that encloses one. Such
    exclusions are no obstacles.
    """
    points = shapely.points(nodes)
    shapes = [_polygon(s, nodes) for s in exclusions if s.depth_m(*nodes.T).max() < CLEARANCE_M]
    grown = shapely.buffer(np.array(shapes, dtype=object), CLEARANCE_M, join_style="mitre")
    filled = shapely.polygons(
        shapely.get_exterior_ring(shapely.get_parts(shapely.union_all(grown)))
    )
    open_to_all = [
        shape
        for shape in filled
        if not shapely.contains(shape.buffer(-4 * CLEARANCE_M), points).any()
    ]
    merged = shapely.simplify(shapely.union_all(open_to_all), CLEARANCE_M / 10)
    parts = shapely.get_parts(merged)
    # A cable stays within the hull of the nodes and of the obstacles that reach into that hull.
    near, hull = np.zeros(len(parts), dtype=bool), shapely.multipoints(nodes).convex_hull
    while (reached := shapely.dwithin(parts, hull, 1.0)).sum() > near.sum():
        near, hull = reached, shapely.geometrycollections([hull, *parts[reached]]).convex_hull
    moved = nodes.copy()
    for part in parts[near]:
        margin = part.buffer(CLEARANCE_M, join_style="mitre")
        close = shapely.contains(margin, points)
        ways_out = shapely.shortest_line(points[close], margin.exterior)
        moved[close] = shapely.get_coordinates(ways_out)[1::2]
    return [shapely.get_coordinates(part.exterior)[:-1] for part in parts[near]], moved


def _polygon(shape: Shape, nodes: Floats) -> shapely.Geometry:
    """For a circle, a polygon of tangents, with one facing each node that would be inside."""
    if not isinstance(shape, Circle):
        return shape.geometry
    centre, step = np.array([shape.x_m, shape.y_m]), 2 * np.pi / _SIDES
    east, north = (nodes - centre).T
    close = np.hypot(east, north) < shape.radius_m / np.cos(step / 2) + 1
    touch = np.unique([*step * np.arange(_SIDES), *np.arctan2(north, east)[close] % (2 * np.pi)])
    half = np.diff(touch, append=2 * np.pi) / 2
    rays = np.column_stack([np.cos(touch + half), np.sin(touch + half)]) / np.cos(half)[:, None]
    return shapely.multipoints(centre + shape.radius_m * rays).convex_hull
