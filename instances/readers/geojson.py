"""GeoJSON features, with the system that their coordinates are in."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from wflo.instances.readers.document import Node
from wflo.instances.readers.features import Features, Part
from wflo.instances.readers.frame import LON_LAT, crs_code
from wflo.models.checks import Floats
from wflo.models.errors import unknown

PLANE_MEMBER = "wflo_plane"
"""Marks the files that wflo writes, and names the system of the properties x_m and y_m."""
_SIMPLE = ("Point", "LineString", "Polygon")
_TYPES = (
    *_SIMPLE,
    *(f"Multi{kind}" for kind in _SIMPLE),
    *("GeometryCollection", "Feature", "FeatureCollection"),
)


def is_geojson(top: Node) -> bool:
    """Whether a document is GeoJSON."""
    named = top.files[-1].suffix.lower() == ".geojson"
    return named or ("type" in top and top.value["type"] in _TYPES)


def geojson_features(top: Node) -> Features:
    """Every simple geometry, in the system that the file names or that its numbers show."""
    features = Features(top.files[-1], list(_parts(top, {}, 0)), top.notes)
    if PLANE_MEMBER in top.mapping():
        features.plane = top[PLANE_MEMBER].text() if PLANE_MEMBER in top else ""
    if "crs" in top:
        node = top["crs"] if isinstance(top["crs"].value, str) else top["crs"]["properties"]["name"]
        features.crs = node.build(crs_code, node.text())
    elif features.plane != "":
        if features.fits_degrees and not all(map(_states_metres, features.parts)):
            features.crs = LON_LAT
        else:
            top.note("the coordinates are not longitudes and latitudes, so they are read as metres")
    return features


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
