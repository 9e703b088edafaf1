"""Boundaries, exclusions and parcels from tables and map files."""

import re
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

import numpy as np
import shapely

from wflo.instances.notes import Caution
from wflo.instances.readers.features import Features, Part
from wflo.instances.readers.frame import Frame
from wflo.instances.readers.positions import coordinates
from wflo.instances.readers.table import Table
from wflo.models.checks import Floats
from wflo.models.errors import InputError, located
from wflo.models.shapes import Circle, Polygon, Shape, polygons_of

_EXCLUSION = re.compile(r"exclu|no.?go\b|keep.?out|hole\b|restricted|forbidden", re.IGNORECASE)
GEOMETRIES = {"polygon": "Polygon", "line": "LineString", "points": "Point"}


def table_shapes(
    table: Table, frame: Frame, buffer_m: float = 0.0, kind: str | None = None
) -> tuple[list[Shape], Table]:
    """The shapes whose corners a table lists in order, and the first row of each.

    They are polygons, unless `kind` says otherwise or each row is a circle with its radius.
    """
    x, y = coordinates(table, frame)
    every = list(table.rows())
    radius = np.zeros(len(x))
    if table.has("radius_m"):
        radius = table.numbers("radius_m", 0.0)
        if kind is None and not table.has("polygon"):
            kind, level = "Point", str if table.heading("radius_m").key == "radius" else Caution
            table.note(level("each row is read as a circle; geometry: polygon would join them"))
    starts = list(range(len(x))) if kind == "Point" else _starts(table, x + 1j * y, kind)
    if kind is None and buffer_m and table.from_file:
        advice = "for a road or for houses, add geometry: line or geometry: points"
        table.note(Caution(f"the rows are read as the corners of an area; {advice}"))
    shapes, rows = [], []
    for start, end in pairwise([*starts, len(x)]):
        where = f", {table.row_word} {every[start][0]}" if len(starts) > 1 else ""
        with located(table.place + where):
            ring = [(x[start:end], y[start:end])]
            found = _shapes(kind or "Polygon", ring, buffer_m + radius[start])
        shapes += found
        rows += [every[start]] * len(found)
    return shapes, replace(table, rows=rows.__iter__, plain=None)


def _starts(table: Table, corners: np.ndarray, kind: str | None) -> list[int]:
    """A new shape starts at a new label, after a ring has closed, and at an empty row."""
    labels = [table.texts(role) for role in ("polygon", "owner") if table.has(role)]
    ids = table.texts("id") if table.has("id") else []
    counts_corners = ids[1:2] != ids[:1]
    if not labels and ids and 3 * len(set(ids)) <= len(ids) and not counts_corners:
        labels = [ids]
    least, starts = 2 if kind == "LineString" else 3, [0]
    for row in range(1, len(corners)):
        first, rest = starts[-1], corners[row:]
        closed = corners[row - 1] == corners[first] and len(set(corners[first:row])) >= 3
        restarts = bool(ids) and counts_corners and ids[row] == ids[0] and rest[0] != corners[first]
        if any(cells[row] != cells[row - 1] for cells in labels) or (
            (closed or restarts) and rest[0] != corners[first] and len(rest) >= least
        ):
            starts.append(row)
    empty = np.array([table.breaks.get(line, 0) for line, _ in table.rows()][1:])
    gaps = (1 + np.flatnonzero(empty > empty.min(initial=2**31))).tolist()
    if labels or not set(gaps) - set(starts):
        return starts
    parted = sorted({*starts, *gaps})
    if min(np.diff([*parted, len(corners)])) >= least:
        table.note(Caution(f"empty rows part the corners into {len(parted)} shapes"))
        return parted
    if any(least <= gap <= len(corners) - least for gap in set(gaps) - set(starts)):
        raise table.error(
            "empty rows part the corners, but not all into shapes; keep only those between "
            "shapes, or add a polygon column"
        )
    return starts


def feature_shapes(
    features: Features, frame: Frame, where: dict[str, str], buffer_m: float, excluding: bool
) -> tuple[list[Shape], Table]:
    """The shapes of the features whose properties match `where`, and those properties.

    A line bounds land, but excludes a strip. Points and open lines exclude only with a buffer.
    """
    parts = [part for part in features.parts if where.items() <= part.properties.items()]
    if not parts:
        raise features.error(f"no feature has the properties {where}")
    if not excluding and (areas := [part for part in parts if part.kind == "Polygon"]):
        if left := [part.kind for part in parts if part.kind != "Polygon"]:
            level = Caution if "LineString" in left else str
            features.note(level(f"{len(left)} points and lines beside the polygons are not used"))
        parts = areas
    elif not excluding:
        parts = _joined(parts)
    own = features.table([part.properties for part in parts])
    stated = np.zeros(len(parts))
    if excluding and own.has("radius_m"):
        with suppress(InputError):  # Distances in words are of no use, and buffer_m is asked for.
            stated = own.numbers("radius_m", 0.0)
    shapes, records = [], []
    for part, distance in zip(parts, stated, strict=True):
        width = buffer_m or (0.0 if part.kind == "Polygon" else distance)
        if distance > width:
            name = own.header[own.index("radius_m")]
            features.note(Caution(f"the property {name!r} is not used; buffer_m sets the distance"))
        with located(part.place):
            rings = [frame.place(ring[:, 0], ring[:, 1], features.crs) for ring in part.rings]
            found = _shapes(_kind(features, part, width, excluding), rings, width, excluding)
        shapes += found
        records += [part.properties] * len(found)
    return shapes, features.table(records)


def _joined(parts: list[Part]) -> list[Part]:
    """Lines that meet end to end as one, since an outline is often drawn in pieces."""
    lines = [part for part in parts if part.kind == "LineString" and len(part.rings[0]) > 1]
    whole = shapely.line_merge(shapely.MultiLineString([part.rings[0] for part in lines]))
    if len(lines) < len(parts) or len(pieces := shapely.get_parts(whole)) >= len(lines):
        return parts
    return [lines[0]._replace(rings=[shapely.get_coordinates(piece)]) for piece in pieces]


def warn_of_exclusions(table: Table) -> None:
    """Warn if the properties of what is read as land call some of it an exclusion."""
    cells = (cell for _, row in table.rows() for cell in row if _EXCLUSION.match(cell.strip()))
    if word := next(cells, None):
        table.note(Caution(f"a shape marked {word!r} is read as allowed land, like the others"))


def widened(shape: Shape, buffer_m: float) -> list[Shape]:
    """The shape with everything within `buffer_m` of it."""
    if not buffer_m:
        return [shape]
    if isinstance(shape, Circle):
        return [replace(shape, radius_m=shape.radius_m + buffer_m)]
    return _buffered(shape.geometry, buffer_m)


def _kind(features: Features, part: Part, buffer_m: float, excluding: bool) -> str:
    if part.kind != "LineString" or buffer_m:
        return part.kind
    is_ring = len(part.rings[0]) > 3 and (part.rings[0][0] == part.rings[0][-1]).all()
    if excluding and is_ring:
        features.note(Caution("a closed line is filled; with buffer_m it would exclude a strip"))
    return "Polygon" if is_ring or not excluding else part.kind


def _shapes(
    kind: str, rings: list[tuple[Floats, Floats]], buffer_m: float, excluding: bool = True
) -> list[Shape]:
    (x, y), holes = rings[0], rings[1:]
    if kind == "Polygon":
        return widened(Polygon(x, y, tuple(Polygon(*hole) for hole in holes)), buffer_m)
    if buffer_m <= 0:
        fix = "give buffer_m, the distance to keep from it" if excluding else "give polygons"
        raise InputError(f"a {kind} has no area; {fix}")
    if len(x) == 1:
        return [Circle(x[0], y[0], buffer_m)]
    return _buffered(shapely.LineString(np.column_stack([x, y])), buffer_m)


def _buffered(geometry: shapely.Geometry, buffer_m: float) -> list[Shape]:
    # Arcs become chords, so the radius is raised until the chords clear the true distance.
    return [*polygons_of(geometry.buffer(buffer_m / np.cos(np.pi / 32), quad_segs=16))]
