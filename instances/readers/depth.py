"""Water depth from a table, a raster or a windIO site, cut down to what a case needs."""

import math
from pathlib import Path

import numpy as np

from wflo.instances.notes import Caution, Note
from wflo.instances.readers.document import Node
from wflo.instances.readers.extent import Extent, lattice
from wflo.instances.readers.frame import parse_crs, transform
from wflo.instances.readers.numerals import is_number
from wflo.instances.readers.positions import listed_positions
from wflo.instances.readers.rasters import Raster, netcdf_raster, without_marks
from wflo.instances.readers.table import Table
from wflo.instances.readers.tabular import headed, read_cells, table_below
from wflo.models.checks import Floats, same_length
from wflo.models.economics.depth import Depth
from wflo.models.errors import InputError

MAX_POINTS = 60_000
Soundings = tuple[Floats, Floats, Floats]


def depth_table(
    path: Path, notes: list[str], names: dict[str, str] | None = None, sheet: str | None = None
) -> Table:
    """A table of depths. Three columns of numbers without a header, as in XYZ, are x, y and z."""
    cells = read_cells(path, notes, sheet)
    first = next(cells.filled(), (0, []))[1]
    if len(first) == 3 and all(map(is_number, first)):
        return table_below(path, cells, 0, ["x_m", "y_m", "depth_m"], notes, {})
    return headed(path, cells, notes, names or {})


def table_soundings(table: Table) -> tuple[Soundings, str | None]:
    """A table's x, y and depth, and their system."""
    x, y, crs = listed_positions(table)
    depth, factor = (
        table.numbers("depth_m", np.nan),
        table.heading("depth_m").factor("depth_m") or 1,
    )
    depth = np.where(np.isnan(without_marks(depth / factor)), np.nan, depth)
    table.report()
    return (x, y, depth), crs


def windio_depth(top: Node, extent: Extent, flip_y: bool) -> Soundings:
    """The ``bathymetry`` of a plant or a site: a list of points, or an included NetCDF grid."""
    node = (top.get("site") or top)["bathymetry"]
    if node.files[-1].suffix.lower() == ".nc":
        raster = node.build(netcdf_raster, node.value, None)
        return node.build(raster_soundings, raster, extent, flip_y, node.note)
    place = node.get("coordinates") or node
    x, y, depth = place["x"].numbers(), place["y"].numbers(), without_marks(node["depth"].array())
    if depth.shape == (len(x), len(y)):
        return node.build(raster_soundings, Raster(x, y, depth.T), extent, flip_y, node.note)
    node.build(same_length, x=x, y=y, depth=depth.ravel())
    crs = place["crs"].text() if "crs" in place else None
    return node.build(placed, (x, y, depth.ravel()), crs, extent, node.note)


def placed(soundings: Soundings, crs: str | None, extent: Extent, note: Note) -> Soundings:
    """Listed soundings on the plane, and no more of them than are needed."""
    x, y, depth = soundings
    grid = lattice(x, y)
    if grid and (len(x) > MAX_POINTS or crs not in (None, extent.frame.crs)):
        values = np.full((len(grid[1]), len(grid[0])), np.nan)
        values[grid[3], grid[2]] = depth
        return raster_soundings(Raster(grid[0], grid[1], values, crs), extent, False, note)
    x, y = extent.overlay(x, y, crs, note)
    keep = np.flatnonzero(np.isfinite(depth))
    if len(keep) > MAX_POINTS and extent.box:
        west, south, east, north = extent.box
        pad = 0.1 * max(east - west, north - south) + 500
        keep = keep[np.abs(x[keep] - (west + east) / 2) < (east - west) / 2 + pad]
        keep = keep[np.abs(y[keep] - (south + north) / 2) < (north - south) / 2 + pad]
    if len(keep) > MAX_POINTS:
        cell = math.sqrt(np.ptp(x[keep]) * np.ptp(y[keep]) / MAX_POINTS) + 1e-3
        keep = keep[np.unique(x[keep] // cell + 1j * (y[keep] // cell), return_index=True)[1]]
        note(f"one sounding is kept in each square of {cell:.0f} m")
    return x[keep], y[keep], depth[keep]


def raster_soundings(raster: Raster, extent: Extent, flip_y: bool, note: Note) -> Soundings:
    """The nodes of a grid along the plane's axes that cover the site and have data."""
    across, up, crs, frame = np.argsort(raster.x), np.argsort(raster.y), raster.crs, extent.frame
    xs, ys, values = (
        raster.x[across],
        raster.y[up],
        raster.values[up[::-1] if flip_y else up][:, across],
    )
    if not all(len(axis) > 1 and (np.diff(axis) > 0).all() for axis in (xs, ys)):
        raise InputError("each axis needs at least two values, all different")
    values = values.astype(float)
    if crs and frame.crs is None:
        if not parse_crs(crs).is_projected:
            raise InputError("is in degrees; name the system of the site's x_m and y_m in site.crs")
        note(f"all x_m and y_m are taken to be in its system, {crs}")
        crs = None
    crs = None if crs == frame.crs else crs
    corners = np.meshgrid(xs[[0, -1]], ys[[0, -1]])
    x, y = extent.overlay(corners[0].ravel(), corners[1].ravel(), crs, note)
    if not np.array_equal(x, corners[0].ravel()):
        source = Raster(xs, ys, values, crs or frame.plain_crs)
        xs, ys, values = _warped(source, extent, math.hypot(x[1] - x[0], y[1] - y[0]) / len(xs))
    across, up, stride = extent.needed(xs, ys, MAX_POINTS)
    if stride > 1:
        note(f"one line in {stride} is kept, for at most {MAX_POINTS:,} depths")
    (x, y), values = np.meshgrid(xs[across], ys[up]), values[up][:, across]
    return x[np.isfinite(values)], y[np.isfinite(values)], values[np.isfinite(values)]


def _warped(raster: Raster, extent: Extent, cell_m: float) -> tuple[Floats, Floats, Floats]:
    """A raster of another system, interpolated onto a grid over the site."""
    from scipy.interpolate import RegularGridInterpolator

    assert extent.box and extent.frame.crs and raster.crs
    west, south, east, north = extent.box
    step = max(cell_m / 2, math.sqrt((east - west) * (north - south) / MAX_POINTS) * 1.05)
    xs, ys = (
        np.linspace(a - 1, b + 1, int((b - a) / step) + 2)
        for a, b in ((west, east), (south, north))
    )
    x, y = np.meshgrid(xs, ys)
    x, y = transform(x.ravel(), y.ravel(), extent.frame.crs, raster.crs)
    between = RegularGridInterpolator((raster.y, raster.x), raster.values, bounds_error=False)
    return xs, ys, between((y, x)).reshape(len(ys), len(xs))


def downward(soundings: Soundings, positive: str | None, note: Note) -> Depth:
    """Depths, positive downward. Values that are mostly negative are taken for heights."""
    x, y, values = soundings
    if len(values) < 3:
        raise InputError("has no depths at the site")
    if positive is None and (below := float((values < 0).mean())):
        positive = "up" if below > 0.5 else "down"
        level = Caution if (values > 0).any() else str
        taken = f"{'heights' if positive == 'up' else 'depths'}, as with positive: {positive}"
        note(level(f"{100 * below:.3g} % of the values are negative; they are read as {taken}"))
    return Depth(x, y, 0.0 - values if positive == "up" else values)
