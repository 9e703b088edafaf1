"""Which key of a case file each of a user's files belongs under."""

import re
from pathlib import Path
from typing import NamedTuple

from wflo.instances.readers.climate import wind_table
from wflo.instances.readers.document import DOCUMENT_SUFFIXES, read_document
from wflo.instances.readers.features import Features
from wflo.instances.readers.geojson import geojson_features
from wflo.instances.readers.gis import GIS_SUFFIXES, read_layers
from wflo.instances.readers.kinds import document_kind
from wflo.instances.readers.netcdf import read_netcdf
from wflo.instances.readers.rasters import DRIVERS
from wflo.instances.readers.text import MAX_MAP_MB, checked_size, listed, suffix_of
from wflo.instances.readers.wrg import MAP_SUFFIXES
from wflo.models.errors import InputError

_BY_SUFFIX = {".wtg": "turbines"} | dict.fromkeys((".tab", *MAP_SUFFIXES), "wind")
_BY_SUFFIX |= dict.fromkeys((".xyz", *DRIVERS), "depth")
_BY_KIND = {
    "windIO plant": ["plant", "turbines", "wind", "boundary"],
    "windIO site": ["wind", "boundary"],
    "windIO wind resource": ["wind"],
    "windIO wind farm": ["farm", "turbines"],
    "windIO turbine": ["turbines"],
    "FLORIS turbine": ["turbines"],
}
_EXCLUDED = {"exclusions": "exclu|no.?go|keep.?out"}
_LAND_HINTS = _EXCLUDED | {"boundary": "bound|border|outline|lease", "parcels": "parcel"}
_POINT_HINTS = {"neighbours": "neighbo", "built": "built|existing", "substations": "substation"}
_POINT_HINTS |= {"receptors": "receptor|dwelling", "points": "points|sites|candid"}
_SINGLE = ("wind", "points", "built", "neighbours", "depth", "receptors", "substations")


class Source(NamedTuple):
    """A file, or one layer of a file that has several."""

    path: Path
    layer: str | None = None

    def __str__(self) -> str:
        return f"{self.path}, layer {self.layer!r}" if self.layer else str(self.path)


Parts = dict[str, list[Source]]


def parts_of(path: Path) -> list[tuple[str, Source]]:
    """The parts that a file gives, by its content and, for positions, by its name."""
    suffix, source = suffix_of(path), Source(path)
    if suffix in _BY_SUFFIX:
        checked_size(path, MAX_MAP_MB)
        return [(_BY_SUFFIX[suffix], source)]
    if suffix == ".nc":
        return [("wind" if "wind_direction" in read_netcdf(path) else "depth", source)]
    if suffix in GIS_SUFFIXES:
        layers = read_layers(path, [])
        if len(layers) == 1:
            return [(_map_part(found, f"{path.stem} {n}"), source) for n, found in layers.items()]
        return [(_map_part(found, name), Source(path, name)) for name, found in layers.items()]
    if suffix not in DOCUMENT_SUFFIXES:
        return [(_table_part(path), source)]
    top = read_document(path, [])
    kind = document_kind(top)
    if kind == "GeoJSON file":
        return [(_map_part(geojson_features(top), path.stem), source)]
    if kind not in _BY_KIND:
        raise InputError(f"{path}: holds no turbine, wind climate or site in a known format")
    return [(part, source) for part in _BY_KIND[kind]]


def _table_part(path: Path) -> str:
    table = wind_table(path, [])
    placed = table.has("x_m", "y_m") or table.has("longitude", "latitude")
    blows = table.has("direction_deg", "speed_ms") or table.has("u_ms", "v_ms")
    if blows or table.has("scale_ms", "shape"):
        return "wind"
    if placed:
        if table.has("limit_db"):
            return "receptors"
        if part := _hinted(path.stem, _LAND_HINTS | _POINT_HINTS):
            return part
        if table.has("depth_m") and re.search("depth|bathy", f"{path.stem}{table.header}".lower()):
            return "depth"
        raise InputError(
            f"{path}: these positions could be a boundary or candidate points; "
            "give the file with --boundary or --points"
        )
    if table.has("speed_ms", "power_kw"):
        return "curve"
    if table.has("direction_deg") or table.has("time"):
        return "wind"
    raise table.error(f"the columns {listed(table.header)} are not positions, wind or a curve")


def _map_part(features: Features, name: str) -> str:
    properties = features.table([part.properties for part in features.parts])
    if all(part.kind == "Point" for part in features.parts):
        usual = "receptors" if properties.has("limit_db") else "points"
        return _hinted(name, _EXCLUDED | _POINT_HINTS) or usual
    return _hinted(name, _LAND_HINTS) or ("parcels" if properties.has("owner") else "land")


def _hinted(name: str, hints: dict[str, str]) -> str | None:
    return next((part for part, hint in hints.items() if re.search(hint, name.lower())), None)


def sorted_files(files: list[Path], named: dict[str, list[Path]]) -> Parts:
    """The sources of each part, given the files that the user has `named` already."""
    found = {part: list(map(Source, paths)) for part, paths in named.items() if paths}
    for path in files:
        for part, source in parts_of(path):
            found.setdefault(part, []).append(source)
    if land := found.pop("land", []):
        if len(land) > 1 or "boundary" in found:
            raise InputError(
                f"{land[-1]}: could be a boundary or an exclusion; "
                "give the file with --boundary or --exclusions"
                + ", and name each layer in the case file"
                * bool(land[-1].layer)
            )
        found["boundary"] = land
    for part in _SINGLE:
        if len(found.get(part, [])) > 1:
            names = " and ".join(map(str, found[part]))
            raise InputError(f"{names} each give the {part}; a case takes one")
    return found
