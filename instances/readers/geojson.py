"""GeoJSON features, with the system that their coordinates are in."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wflo.instances.readers.document import Node
from wflo.instances.readers.frame import LON_LAT, parse_crs
from wflo.instances.readers.table import Table
from wflo.models.checks import Floats
from wflo.models.errors import unknown

_SIMPLE = ("Point", "LineString", "Polygon")
_TYPES = (
    *_SIMPLE,
    *(f"Multi{kind}" for kind in _SIMPLE),
    *("GeometryCollection", "Feature", "FeatureCollection"),
)


class Part(NamedTuple):
    """One point, line or polygon. `rings` hold rows of x and y; a polygon's holes come last."""

    kind: str
    rings: list[Floats]
    properties: dict[str, str]
    node: Node


def is_geojson(top: Node) -> bool:
    """Whether a document is GeoJSON."""
    named = top.files[-1].suffix.lower() == ".geojson"
    return named or ("type" in top and top.value["type"] in _TYPES)


def read_parts(top: Node) -> tuple[list[Part], str | None]:
    """Every simple geometry, and their system: None for plain metres."""
    parts = list(_parts(top, {}, 0))
    if not parts:
        raise top.error("holds no geometry")
    if "crs" in top:
        node = top["crs"] if isinstance(top["crs"].value, str) else top["crs"]["properties"]["name"]
        crs = node.build(parse_crs, node.text())
        code = ":".join(crs.to_authority(min_confidence=100) or [node.text()])
        return parts, LON_LAT if code == "OGC:CRS84" else code
    reach = np.abs(np.concatenate([ring for part in parts for ring in part.rings])).max(axis=0)
    if reach[0] > 360 or reach[1] > 90 or all(map(_states_metres, parts)):
        top.note("the coordinates are not longitudes and latitudes, so they are read as metres")
        return parts, None
    return parts, LON_LAT


def property_table(top: Node, records: list[dict[str, str]]) -> Table:
    """Features' properties, one row each."""
    header = list(dict.fromkeys(key for record in records for key in record))
    rows = [(n, [record.get(key, "") for key in header]) for n, record in enumerate(records, 1)]
    return Table(str(top), top.files[-1].name, header, rows.__iter__, top.notes, "feature")


def point_table(top: Node) -> Table:
    """The points of a file, with their properties."""
    parts, crs = read_parts(top)
    points = [part for part in parts if part.kind == "Point"]
    if not points:
        raise top.error("holds no Point features")
    if len(points) < len(parts):
        top.note(f"{len(parts) - len(points)} lines and polygons are not read as positions")
    records = [
        {key: value for key, value in point.properties.items() if key.lower() not in ("x_m", "y_m")}
        | {"x_m": f"{point.rings[0][0, 0]:.17e}", "y_m": f"{point.rings[0][0, 1]:.17e}"}
        for point in points
    ]
    table = property_table(top, records)
    table.crs = crs
    return table


def _states_metres(part: Part) -> bool:
    """Whether the properties repeat the position as x_m and y_m, as our own layouts do."""
    stated = [part.properties.get(key) for key in ("x_m", "y_m")]
    return stated == [repr(value) for value in part.rings[0][0].tolist()]


def _parts(node: Node, properties: dict[str, str], depth: int) -> Iterator[Part]:
    kind = node["type"].text()
    if kind not in _TYPES:
        raise node.error(unknown("type", kind, _TYPES))
    if depth > 10:
        raise node.error("collections are nested more than 10 deep")
    if kind.endswith("Collection"):
        for member in node["features" if kind == "FeatureCollection" else "geometries"].entries():
            yield from _parts(member, properties, depth + 1)
    elif kind == "Feature":
        given = node["properties"].mapping() if "properties" in node else {}
        given = {"id": node.value.get("id")} | given
        scalars = {key: str(value) for key, value in given.items() if isinstance(value, str | bool)}
        if "geometry" in node:
            yield from _parts(node["geometry"], scalars, depth + 1)
        else:
            node.note(f"{node.keys or 'the feature'} has no geometry and is left out")
    else:
        simple, whole = kind.removeprefix("Multi"), node["coordinates"]
        for member in [whole] if kind == simple else whole.entries():
            rings = member.entries() if simple == "Polygon" else [member]
            if member.value:
                yield Part(simple, [_positions(ring) for ring in rings], properties, member)


def _positions(node: Node) -> Floats:
    if isinstance(node.value, list):  # Some positions of a line may have a height, and some not.
        node = replace(node, value=[p[:2] if isinstance(p, list) else p for p in node.value])
    values = np.atleast_2d(node.array())
    if values.ndim != 2 or values.shape[1] < 2:
        raise node.error("expected positions of two or three numbers each")
    return values[:, :2]
