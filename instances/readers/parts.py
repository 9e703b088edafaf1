"""Which key of a case file each of a user's files belongs under."""

import re
from pathlib import Path

from wflo.instances.readers.document import DOCUMENT_SUFFIXES, Node, read_document
from wflo.instances.readers.geojson import geojson_features
from wflo.instances.readers.kinds import document_kind
from wflo.instances.readers.tabular import read_table
from wflo.instances.readers.text import MAX_DOCUMENT_MB, listed, read_bytes
from wflo.models.errors import InputError

_BY_SUFFIX = {".tab": "wind", ".wtg": "turbines"}
_BY_KIND = {
    "windIO plant": ["plant", "turbines", "wind", "boundary"],
    "windIO site": ["wind", "boundary"],
    "windIO wind resource": ["wind"],
    "windIO wind farm": ["farm", "turbines"],
    "windIO turbine": ["turbines"],
    "FLORIS turbine": ["turbines"],
}
_LAND_HINTS = {"exclusions": "exclu|no.?go|keep.?out", "boundary": "bound|border|outline|lease"}
_POINT_HINTS = {"neighbours": "neighbo", "built": "built|existing", "points": "points|sites|candid"}


def parts_of(path: Path) -> list[str]:
    """The parts that a file gives, by its content and, for positions, by its name."""
    suffix = path.suffix.lower()
    if suffix in _BY_SUFFIX:
        read_bytes(path, MAX_DOCUMENT_MB)
        return [_BY_SUFFIX[suffix]]
    if suffix not in DOCUMENT_SUFFIXES:
        return [_table_part(path)]
    top = read_document(path, [])
    kind = document_kind(top)
    if kind == "GeoJSON file":
        return [_geojson_part(top, path)]
    if kind not in _BY_KIND:
        raise InputError(f"{path}: holds no turbine, wind climate or site in a known format")
    return _BY_KIND[kind]


def _table_part(path: Path) -> str:
    table = read_table(path, [])
    if table.has("x_m", "y_m") or table.has("longitude", "latitude"):
        if part := _hinted(path, _LAND_HINTS | {"parcels": "parcel"} | _POINT_HINTS):
            return part
        raise InputError(
            f"{path}: these positions could be a boundary or candidate points; "
            "give the file with --boundary or --points"
        )
    if table.has("direction_deg") or table.has("scale_ms", "shape") or table.has("time"):
        return "wind"
    if table.has("speed_ms", "power_kw"):
        return "curve"
    raise table.error(f"the columns {listed(table.header)} are not positions, wind or a curve")


def _geojson_part(top: Node, path: Path) -> str:
    parts = (features := geojson_features(top)).parts
    if all(part.kind == "Point" for part in parts):
        return _hinted(path, _POINT_HINTS | {"exclusions": _LAND_HINTS["exclusions"]}) or "points"
    has_owners = features.table([part.properties for part in parts]).has("owner")
    hinted = _hinted(path, _LAND_HINTS | {"parcels": "parcel"})
    return hinted or ("parcels" if has_owners else "land")


def _hinted(path: Path, hints: dict[str, str]) -> str | None:
    return next((part for part, hint in hints.items() if re.search(hint, path.stem.lower())), None)


def sorted_files(files: list[Path], named: dict[str, list[Path]]) -> dict[str, list[Path]]:
    """The files of each part, given those that the user has `named` already."""
    found = {part: list(paths) for part, paths in named.items() if paths}
    for path in files:
        for part in parts_of(path):
            found.setdefault(part, []).append(path)
    if land := found.pop("land", []):
        if len(land) > 1 or "boundary" in found:
            raise InputError(
                f"{land[-1]}: could be a boundary or an exclusion; "
                "give the file with --boundary or --exclusions"
            )
        found["boundary"] = land
    for part in ("wind", "points", "built", "neighbours"):
        if len(found.get(part, [])) > 1:
            names = " and ".join(map(str, found[part]))
            raise InputError(f"{names} each give the {part}; a case takes one")
    return found
