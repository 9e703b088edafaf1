"""Which part of a case a file holds."""

import os
from pathlib import Path

from wflo.instances.readers.document import Node
from wflo.instances.readers.geojson import is_geojson
from wflo.instances.readers.gis import GIS_SUFFIXES
from wflo.instances.readers.rasters import DRIVERS
from wflo.instances.readers.text import suffix_of
from wflo.instances.readers.wrg import MAP_SUFFIXES

_BY_SUFFIX = {
    ".tab": "WAsP wind climate",
    **dict.fromkeys(MAP_SUFFIXES, "wind map"),
    **dict.fromkeys(GIS_SUFFIXES, "map file"),
    **dict.fromkeys(DRIVERS, "raster"),
    ".wtg": "WAsP turbine",
    ".csv": "table",
    ".xlsx": "table",
}
_BY_KEY = {
    "wind_farm": "windIO plant",
    "boundaries": "windIO site",
    "wind_resource": "windIO wind resource",
    "layouts": "windIO wind farm",
    "performance": "windIO turbine",
    "power_thrust_table": "FLORIS turbine",
    "floris_version": "FLORIS input file",
    "stop_reason": "result",
}


def suffix_kind(path: Path) -> str | None:
    """The kind of an existing file whose suffix shows that it is not YAML or JSON."""
    return _BY_SUFFIX.get(suffix_of(path)) if os.path.isfile(path) else None


def document_kind(top: Node) -> str | None:
    """The kind of a YAML or JSON file, or None if it can only be a case file."""
    if "format" in top and "wind" in top:
        return None
    if is_geojson(top):
        return "GeoJSON file"
    return next((kind for key, kind in _BY_KEY.items() if key in top), None)
