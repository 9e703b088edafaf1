"""Shapefiles (also zipped), GeoPackages, KML and KMZ, read by GDAL through pyogrio."""

import io
import tempfile
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from wflo.instances.notes import Caution
from wflo.instances.readers.features import Features, Part
from wflo.instances.readers.frame import LON_LAT, crs_code
from wflo.instances.readers.text import MAX_TABLE_MB, listed, plain, quoted, read_bytes
from wflo.instances.readers.xml import parse_xml, xml_text
from wflo.models.errors import InputError, extra, located, unknown

GIS_SUFFIXES = (".shp", ".zip", ".gpkg", ".kml", ".kmz")
_STARTS = {".shp": b"\0\0\x27\x0a", ".gpkg": b"SQLite format 3"}
_UNPACKED = {".shp", ".shx", ".dbf", ".prj", ".cpg", ".gpkg", ".kml"}
_KML_DRAWING = {"timestamp", "begin", "end", "altitudeMode", "tessellate", "extrude", "visibility"}
_KML_DRAWING |= {"drawOrder", "icon", "snippet"}


def read_layer(path: Path, notes: list[str], layer: str | None, kind: str | None) -> Features:
    """The named layer, or the only one; or else the only one with geometry of that `kind`."""
    layers = read_layers(path, notes, layer)
    fitting = [name for name, found in layers.items() if kind in {p.kind for p in found.parts}]
    if len(layers) > 1 and len(fitting) != 1:
        raise InputError(
            f"{path}: has the layers {listed(list(layers))}; "
            "name one in the case file with layer: NAME"
        )
    name = (fitting or list(layers))[0]
    features = layers[name]
    if len(layers) > 1:
        features.note(f"read the layer {quoted(name)}, not {listed(sorted({*layers} - {name}))}")
    if features.crs is None:
        features.crs = LON_LAT if features.fits_degrees else None
        unit = "longitude and latitude" if features.crs else "metres in the system of x_m and y_m"
        features.note(Caution(f"names no coordinate system (no .prj), so it is read as {unit}"))
    return features


def read_layers(path: Path, notes: list[str], wanted: str | None = None) -> dict[str, Features]:
    """Each layer that holds geometry, or only the `wanted` one."""
    data = read_bytes(path, MAX_TABLE_MB)
    try:
        import pyogrio
    except ImportError:
        raise InputError(
            f"{path}: {path.suffix} files need pyogrio, from {extra('gis')}; or export GeoJSON"
        ) from None
    failures = (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, UnicodeError)
    with _members(path, data) as files, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about heights and measures, which are not read
        try:
            sources = [(file, str(name)) for file in files for name, _ in pyogrio.list_layers(file)]
            names = [name for _, name in sources]
            if wanted is not None and wanted not in names:
                raise InputError(f"{path}: {unknown('layer', wanted, names)}")
            if len(set(names)) < len(names):
                raise InputError(f"{path}: layers share a name; keep one of each")
            layers = {n: _layer(path, file, n, notes) for file, n in sources if wanted in (None, n)}
        except (*failures, shapely.errors.GEOSException) as error:
            raise InputError(f"{path}: cannot be read: {str(error).splitlines()[0]}") from None
    if not any(layers.values()):
        raise InputError(f"{path}: holds no geometry")
    return {name: features for name, features in layers.items() if features}


@contextmanager
def _members(path: Path, data: bytes) -> Iterator[list[Path]]:
    """The files for GDAL, each checked to be what its suffix says, as GDAL goes by content."""
    with tempfile.TemporaryDirectory() as folder:
        with located(path):
            files = (
                _unpack(data, Path(folder)) if path.suffix.lower() in (".zip", ".kmz") else [path]
            )
        yield [
            _checked(path, file, data if file == path else file.read_bytes(), Path(folder))
            for file in files
        ]


def _checked(path: Path, file: Path, content: bytes, folder: Path) -> Path:
    """The file itself, or for KML a copy in UTF-8, as GDAL knows few encodings."""
    suffix = file.suffix.lower()
    if suffix == ".kml" and parse_xml(content, path, []).tag.endswith("kml"):
        (copy := folder / file.name).write_text(xml_text(content, path, []), encoding="utf-8")
        return copy
    if suffix == ".kml" or not content.startswith(_STARTS[suffix]):
        raise InputError(f"{path}: is not a valid {suffix} file")
    if suffix == ".shp" and not any(file.with_suffix(s).exists() for s in (".shx", ".SHX")):
        raise InputError(f"{path}: {file.stem}.shx is missing; a shapefile needs it too")
    return file.resolve()


def _unpack(data: bytes, folder: Path) -> list[Path]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = [
                member
                for member in archive.infolist()
                if Path(member.filename).suffix.lower() in _UNPACKED
                and not Path(member.filename).name.startswith("._")
            ]
            if sum(member.file_size for member in members) > MAX_TABLE_MB * 1e6:
                raise InputError(f"unpacks to more than the limit of {MAX_TABLE_MB} MB")
            files = [Path(archive.extract(member, folder)) for member in members]
    except (zipfile.BadZipFile, zlib.error, OSError, RuntimeError, EOFError) as error:
        raise InputError(f"is not a readable zip archive ({quoted(error)})") from None
    if not (files := [file for file in files if file.suffix.lower() in GIS_SUFFIXES]):
        raise InputError("holds no shapefile, GeoPackage or KML")
    return files


def _layer(path: Path, file: Path, name: str, notes: list[str]) -> Features | None:
    from pyogrio.raw import read

    meta, _, shapes, columns = read(file, layer=name, force_2d=True, datetime_as_string=True)
    drawing = _KML_DRAWING if file.suffix.lower() == ".kml" else set()
    fields = {key: c for key, c in zip(meta["fields"], columns, strict=True) if key not in drawing}
    if drawing and "Name" in fields:  # A placemark's id is Google Earth's, its name the user's.
        fields.pop("id", None)
    parts = []
    for row, shape in enumerate([] if shapes is None else shapely.from_wkb(shapes, "fix")):
        properties = {key: text for key, values in fields.items() if (text := _text(values[row]))}
        place = f"{path}, layer {quoted(name)}, feature {row + 1}"
        parts += [Part(p.geom_type, _rings(p), properties, place) for p in _simple(shape)]
        if shape is None:
            notes.append(f"{path.name}: feature {row + 1} has no geometry and is left out")
    with located(path):
        crs = (
            crs_code(meta["crs"])
            if parts and meta["crs"] and "Undefined" not in meta["crs"]
            else None
        )
    return Features(path, parts, notes, crs) if parts else None


def _simple(shape: Any) -> list[Any]:
    if shape is None or shape.is_empty:
        return []
    return (
        [p for member in shape.geoms for p in _simple(member)]
        if hasattr(shape, "geoms")
        else [shape]
    )


def _rings(shape: Any) -> list[np.ndarray]:
    rings = shapely.get_rings(shape) if shape.geom_type == "Polygon" else [shape]
    return [shapely.get_coordinates(ring) for ring in rings]


def _text(value: Any) -> str:
    if isinstance(value, float | np.floating):
        return "" if np.isnan(value) else f"{value:.15g}"
    return "" if value is None else plain(str(value))
