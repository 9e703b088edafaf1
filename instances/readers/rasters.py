"""Rasters: GeoTIFF and ESRI ASCII by GDAL through rasterio, and NetCDF."""

import math
import re
import tempfile
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from wflo.instances.readers.extent import Extent
from wflo.instances.readers.frame import LON_LAT, crs_code, transform
from wflo.instances.readers.headers import parse_header
from wflo.instances.readers.text import checked_size, listed, quoted, read_bytes, stream_lines
from wflo.instances.readers.units import UNITS, spelling
from wflo.models.checks import Floats
from wflo.models.errors import InputError, extra, located, unknown

DRIVERS = {".tif": "GTiff", ".tiff": "GTiff", ".asc": "AAIGrid"}
_MAX_CELLS = 4_000_000
_LEAST_MARK = 9000
_MAX_MB = 4000
_ASCII_HEADER = 7


class Raster(NamedTuple):
    """Values in metres by y and x, NaN where there are none. The axes may fall."""

    x: Floats
    y: Floats
    values: Floats
    crs: str | None = None
    name: str = ""


def read_raster(path: Path, extent: Extent) -> Raster:
    """The cells of the first band around the site. Those on the rim reach to the outer edge."""
    checked_size(path, _MAX_MB)
    try:
        import rasterio
    except ImportError:
        raise InputError(
            f"{path}: rasters need rasterio, from {extra('gis')}; or give a table"
        ) from None
    try:
        with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about a missing position, which is refused below
            driver, source = DRIVERS[path.suffix.lower()], path.resolve()
            source = _as_plain_text(path, Path(folder)) if driver == "AAIGrid" else source
            with rasterio.open(source, driver=driver) as file, located(path):
                return _window(file, extent)
    except rasterio.errors.RasterioError as error:
        cause = str(error.__cause__ or error).splitlines()[0].split("' ")[-1]
        raise InputError(f"{path}: cannot be read as a raster: {cause}") from None


def _as_plain_text(path: Path, folder: Path) -> Path:
    """A copy for GDAL, which knows no byte-order marks, and reads any word as 0."""
    with (copy := folder / path.name).open("w", encoding="utf-8") as file:
        for number, line in enumerate(stream_lines(path, _MAX_MB), 1):
            if number > _ASCII_HEADER and (
                word := re.search(r"[^-+\d\s.,eE]\S*", line.replace("nan", ""))
            ):
                raise InputError(f"{path}, line {number}: {quoted(word[0])} is not a number")
            file.write(line)
    if (system := path.with_suffix(".prj")).is_file():
        copy.with_suffix(".prj").write_bytes(read_bytes(system, 1))
    return copy


def _window(file: Any, extent: Extent) -> Raster:
    grid, crs = file.transform, crs_code(file.crs.to_string()) if file.crs else None
    if grid.is_identity or not np.abs(grid[:6]).max() < 1e9 or grid.b or grid.d or file.count != 1:
        raise InputError("needs one band, and a place on the map with axes along x and y")
    x, y = (
        grid.c + grid.a * (np.arange(file.width) + 0.5),
        grid.f + grid.e * (np.arange(file.height) + 0.5),
    )
    spans, box = [(0, file.width), (0, file.height)], box_in(extent, crs)
    for n, (axis, cell) in enumerate(((x, abs(grid.a)), (y, abs(grid.e))) if box else ()):
        near = np.flatnonzero((axis >= box[n] - 3 * cell) & (axis <= box[n + 2] + 3 * cell))
        spans[n] = (int(near[0]), int(near[-1]) + 1) if len(near) else (0, min(len(axis), 2))
    sizes = [end - start for start, end in spans]
    stride = math.ceil(math.sqrt(math.prod(sizes) / _MAX_CELLS))
    counts = [math.ceil(size / stride) for size in sizes]
    cells = file.read(
        1, window=tuple(spans[::-1]), out_shape=tuple(counts[::-1]), masked=True
    ).astype(float)
    values = np.pad(np.ma.filled(cells, np.nan) * file.scales[0] + file.offsets[0], 1, "edge")
    x, y = (
        origin + cell * (start + size / count * np.r_[0, np.arange(count) + 0.5, count])
        for origin, cell, (start, _), size, count in zip(
            (grid.c, grid.f), (grid.a, grid.e), spans, sizes, counts, strict=True
        )
    )
    return Raster(x, y, without_marks(values) * metres_in(file.units[0]), crs)


def box_in(extent: Extent, crs: str | None) -> tuple[float, ...]:
    """The site's box in a raster's system; empty without a site."""
    plane = extent.frame.crs
    if extent.box is None or crs is None or plane in (None, crs):
        return extent.box or ()
    assert plane
    west, south, east, north = extent.box
    x, y = np.meshgrid(np.linspace(west, east, 5), np.linspace(south, north, 5))
    x, y = transform(x.ravel(), y.ravel(), plane, crs)
    return x.min(), y.min(), x.max(), y.max()


def without_marks(values: Floats) -> Floats:
    """The values with NaN for a mark of no data, such as -9999."""
    return np.where(np.abs(values) < _LEAST_MARK, values, np.nan)


def metres_in(unit: str | None) -> float:
    """The metres in the unit that a file names for its values, if it names one."""
    if unit and spelling(unit) not in UNITS["length"]:
        raise InputError(f"the values are in {quoted(unit)}, which is no known unit of length")
    return UNITS["length"][spelling(unit or "m")]


def netcdf_raster(variables: dict[str, Any], name: str | None) -> Raster:
    """The named variable, or the only one over two axes, or else the one called depth."""
    fields = [key for key, v in variables.items() if isinstance(v, dict) and len(v["dims"]) == 2]
    if name is not None and name not in fields:
        raise unknown("layer", name, fields or ["(none)"])
    found = (
        [name] if name else [key for key in fields if parse_header(key).fits("depth_m")] or fields
    )
    if len(found) != 1:
        raise InputError(f"of the variables {listed(list(variables))}, name one with layer: NAME")
    field = variables[found[0]]
    for roles, crs in ((("x_m", "y_m"), None), (("longitude", "latitude"), LON_LAT)):
        axes = [
            [d for d in field["dims"] if d in variables and parse_header(d).fits(r)] for r in roles
        ]
        if all(axes):
            x, y = (
                variables[d]["data"] * (1.0 if crs else metres_in(variables[d]["units"]))
                for d, *_ in axes
            )
            values = field["data"].T if field["dims"][0] == axes[0][0] else field["data"]
            return Raster(
                x.astype(float),
                y.astype(float),
                without_marks(values) * metres_in(field["units"]),
                crs,
                found[0],
            )
    raise InputError(f"{found[0]} needs the axes x and y, or longitude and latitude")
