"""Boundaries, exclusions and parcels from tables and GeoJSON."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import groupby

import numpy as np
import shapely

from wflo.instances.readers.document import Node
from wflo.instances.readers.frame import Frame
from wflo.instances.readers.geojson import Part, property_table, read_parts
from wflo.instances.readers.positions import coordinates
from wflo.instances.readers.table import Table
from wflo.models.area import Circle, Polygon, Shape
from wflo.models.checks import Floats
from wflo.models.errors import InputError, located


def table_shapes(table: Table, frame: Frame) -> tuple[list[Shape], Table]:
    """The polygons whose corners a table lists in order, and the first row of each.

    A new polygon starts where the polygon or owner column changes, or an id that corners share.
    """
    x, y = coordinates(table, frame)
    labels = [table.texts(role) for role in ("polygon", "owner") if table.has(role)]
    if not labels and table.has("id") and 3 * len(set(table.texts("id"))) <= len(x):
        labels = [table.texts("id")]
    shapes: list[Shape] = []
    starts = []
    for label, members in groupby(range(len(x)), lambda row: [cells[row] for cells in labels]):
        rows = list(members)
        with located(", ".join([table.place, *label])):
            shapes.append(Polygon(x[rows], y[rows]))
        starts.append(rows[0])
    every = list(table.rows())
    return shapes, replace(table, rows=[every[start] for start in starts].__iter__)


def geojson_shapes(
    top: Node, frame: Frame, where: dict[str, str], buffer_m: float, close_lines: bool
) -> tuple[list[Shape], Table]:
    """The shapes of the features whose properties match `where`, and those properties.

    Points and lines have an area only with a buffer, or for lines, if they may be closed.
    """
    parts, crs = read_parts(top)
    parts = [part for part in parts if where.items() <= part.properties.items()]
    if not parts:
        raise top.error(f"no feature has the properties {where}")
    if close_lines and (areas := [part for part in parts if part.kind == "Polygon"]):
        if len(areas) < len(parts):
            top.note(f"{len(parts) - len(areas)} points and lines beside the polygons are not used")
        parts = areas
    shapes, records = [], []
    for part in parts:
        with located(part.node):
            rings = [frame.place(ring[:, 0], ring[:, 1], crs) for ring in part.rings]
            found = _shapes(part, rings, buffer_m, close_lines)
        shapes += found
        records += [part.properties] * len(found)
    return shapes, property_table(top, records)


def widened(shape: Shape, buffer_m: float) -> list[Shape]:
    """The shape with everything within `buffer_m` of it."""
    if not buffer_m:
        return [shape]
    if isinstance(shape, Circle):
        return [replace(shape, radius_m=shape.radius_m + buffer_m)]
    return _buffered(shape.geometry, buffer_m)


def _shapes(
    part: Part, rings: list[tuple[Floats, Floats]], buffer_m: float, close_lines: bool
) -> list[Shape]:
    (x, y), holes = rings[0], rings[1:]
    is_ring = len(x) > 3 and (x[0], y[0]) == (x[-1], y[-1])
    if part.kind == "Polygon" or (part.kind == "LineString" and (is_ring or close_lines)):
        return widened(Polygon(x, y, tuple(Polygon(*hole) for hole in holes)), buffer_m)
    if not buffer_m:
        fix = "give polygons" if close_lines else "give buffer_m, the distance to keep from it"
        raise InputError(f"a {part.kind} has no area; {fix}")
    if len(x) == 1:
        return [Circle(x[0], y[0], buffer_m)]
    return _buffered(shapely.LineString(np.column_stack([x, y])), buffer_m)


def _buffered(geometry: shapely.Geometry, buffer_m: float) -> list[Shape]:
    # Arcs become chords, so the radius is raised until the chords clear the true distance.
    wider = geometry.buffer(buffer_m / np.cos(np.pi / 32), quad_segs=16)
    return [_polygon(part.exterior, part.interiors) for part in shapely.get_parts(wider)]


def _polygon(ring: shapely.Geometry, holes: Iterable[shapely.Geometry] = ()) -> Polygon:
    x, y = shapely.get_coordinates(ring).T
    return Polygon(x, y, tuple(map(_polygon, holes)))
