"""The shapes of a case file: boundaries, exclusions, parcels and zones."""

from dataclasses import replace
from pathlib import Path

from wflo.instances.casefile.sources import (
    FILE_KEYS,
    file_of,
    names_of,
    part_of,
    table_of,
    texts_at,
)
from wflo.instances.plausibility.places import check_exclusion
from wflo.instances.readers.document import DOCUMENT_SUFFIXES, Node, read_document
from wflo.instances.readers.frame import Frame
from wflo.instances.readers.geojson import geojson_features, is_geojson
from wflo.instances.readers.gis import GIS_SUFFIXES, read_layer
from wflo.instances.readers.positions import coordinates
from wflo.instances.readers.shapes import (
    GEOMETRIES,
    feature_shapes,
    table_shapes,
    warn_of_exclusions,
    widened,
)
from wflo.instances.readers.table import Table
from wflo.instances.readers.windio_site import windio_shapes
from wflo.models.area import Area, Parcel
from wflo.models.checks import positive
from wflo.models.shapes import Circle, Polygon, Shape

_CORNER_KEYS = ("x_m", "y_m", "longitude", "latitude")
SHAPE_KEYS = (*_CORNER_KEYS, "radius_m", "holes", "geometry", "where", *FILE_KEYS)


def read_area(site: Node, frame: Frame) -> Area | None:
    """The land, if the site describes any."""
    boundaries, exclusions, parcels = list[Shape](), list[Shape](), list[Parcel]()
    for entry in shape_entries(site.get("boundary")):
        shapes, table = read_shapes(entry, frame)
        if table:
            warn_of_exclusions(table)
        boundaries += shapes
        exclusions += _windio_exclusions(entry, frame)
    for entry in shape_entries(site.get("parcels")):
        parcels += _parcels(entry, frame)
    for entry in shape_entries(site.get("exclusions")):
        shapes, path = read_shapes(entry, frame, "buffer_m")[0], file_of(entry)
        land = [*boundaries, *(parcel.shape for parcel in parcels)]
        name = path.name if path else entry.keys
        entry.build(check_exclusion, name, shapes, land, entry.notes, bool(path))
        exclusions += shapes
    if not boundaries and not parcels and not exclusions:
        return None
    if not boundaries and not parcels:
        raise site["exclusions"].error("needs a boundary or parcels to be cut from")
    return Area(tuple(boundaries), tuple(exclusions), tuple(parcels))


def shape_entries(node: Node | None) -> list[Node]:
    """One node per shape or file. A list of corners is one shape."""
    if node is None:
        return []
    entries = node.entries()
    return [node] if entries and all(map(_is_corner, entries)) else entries


def _is_corner(node: Node) -> bool:
    if isinstance(node.value, dict):
        cells = list(node.value.values()) if set(node.value) <= set(_CORNER_KEYS) else []
    else:
        cells = node.value if isinstance(node.value, list) else []
    return bool(cells) and all(isinstance(cell, str) for cell in cells)


def read_shapes(node: Node, frame: Frame, *own_keys: str) -> tuple[list[Shape], Table | None]:
    """The shapes of one entry, and a row of properties for each if its file has them.

    `own_keys` are those that the caller reads. Only exclusions have ``buffer_m``.
    """
    excluding, buffer_m, source = "buffer_m" in own_keys, 0.0, node
    if isinstance(node.value, dict):
        source = node.only(*SHAPE_KEYS, *own_keys).without(*own_keys)
        if "buffer_m" in node:
            buffer_m = node.build(positive, "buffer_m", node["buffer_m"].number())
    path = file_of(node)
    if path and path.suffix.lower() in (*DOCUMENT_SUFFIXES, *GIS_SUFFIXES):
        if isinstance(node.value, dict):
            source.only(
                "file", "columns", "where", *["layer"] * (path.suffix.lower() in GIS_SUFFIXES)
            )
        return _file_shapes(node, path, frame, buffer_m, excluding)
    if "where" in node:
        raise node["where"].error("picks features of a map file, not rows of a table")
    if "radius_m" in node:
        x, y = coordinates(table_of(source.without("radius_m"), _CORNER_KEYS), frame)
        radius = node["radius_m"].number()
        shapes = [node.build(Circle, *centre, radius) for centre in zip(x, y, strict=True)]
        return [wider for shape in shapes for wider in widened(shape, buffer_m)], None
    corners = source.without("holes", "geometry") if isinstance(node.value, dict) else source
    table = table_of(corners, _CORNER_KEYS)
    if "holes" in node:
        outer, table = table_shapes(table, frame)
        return node.build(widened, _with_holes(outer, node["holes"], frame), buffer_m), table
    kind = node["geometry"].choice("geometry", GEOMETRIES) if "geometry" in node else None
    return table_shapes(table, frame, buffer_m, kind and GEOMETRIES[kind])


def _file_shapes(
    node: Node, path: Path, frame: Frame, buffer_m: float, excluding: bool
) -> tuple[list[Shape], Table | None]:
    if path.suffix.lower() in GIS_SUFFIXES:
        kind = None if excluding else "Polygon"
        features = node.build(read_layer, path, node.notes, part_of(node), kind)
    elif is_geojson(top := node.build(read_document, path, node.notes)):
        features = geojson_features(top)
    else:
        given = (top.get("site") or top)["exclusions" if excluding else "boundaries"]
        shapes = windio_shapes(given, frame)
        return [wider for shape in shapes for wider in node.build(widened, shape, buffer_m)], None
    shapes, table = feature_shapes(features, frame, texts_at(node, "where"), buffer_m, excluding)
    return shapes, replace(table, names=names_of(node))


def _with_holes(outer: list[Shape], node: Node, frame: Frame) -> Polygon:
    holes = [hole for entry in shape_entries(node) for hole in read_shapes(entry, frame)[0]]
    polygons = [shape for shape in (*outer, *holes) if isinstance(shape, Polygon)]
    if len(outer) != 1 or len(polygons) != 1 + len(holes):
        raise node.error("holes are polygons inside one polygon; use exclusions for other shapes")
    return node.build(replace, polygons[0], holes=tuple(polygons[1:]))


def _windio_exclusions(entry: Node, frame: Frame) -> list[Shape]:
    """A windIO site that gives the boundary brings its exclusions along."""
    path = file_of(entry)
    if path is None or path.suffix.lower() not in (".yaml", ".yml"):
        return []
    top = read_document(path, entry.notes)
    site = top.get("site") or top
    return windio_shapes(site["exclusions"], frame) if "exclusions" in site else []


def _parcels(node: Node, frame: Frame) -> list[Parcel]:
    shapes, table = read_shapes(node, frame, "owner", "cost")
    if "owner" in node or table is None or not table.from_file:
        owners = [node["owner"].text()] * len(shapes)
    else:
        owners = table.texts("owner")
    if "cost" not in node and table and table.has("cost"):
        costs = table.numbers("cost", 0.0).tolist()
    else:
        costs = [node["cost"].number() if "cost" in node else 0.0] * len(shapes)
    if table:
        table.report()
    return [node.build(Parcel, *terms) for terms in zip(owners, shapes, costs, strict=True)]
