"""Weibull sectors at many points, from any format, cut down to the map that a case needs."""

import math
from typing import NamedTuple

import numpy as np

from wflo.instances.notes import Caution, Note
from wflo.instances.readers.extent import Extent, lattice
from wflo.instances.readers.positions import listed_positions
from wflo.instances.readers.table import Table
from wflo.models.checks import Floats, Ints
from wflo.models.errors import InputError, located
from wflo.models.violations import ON_POINT_M
from wflo.models.wind import Wind
from wflo.models.wind_map import WindMap

MAX_POINTS = 250_000
"""The most points that are kept, over all heights."""
_LEAST_MARK = 1e6
"""Larger values mark a gap, as NetCDF's do."""
_TOTAL_TOLERANCE = 0.02
_RESAMPLED_POINTS = 10_000


class MapRows(NamedTuple):
    """One row per point and height. `values` hold probability, scale and shape by row and sector.

    They are to be multiplied by `factors`. A height of NaN is unknown. With `even`, the points are
    on an even grid, so that a line which is missing altogether is a gap.
    """

    x_m: Floats
    y_m: Floats
    height_m: Floats
    direction_deg: Floats
    values: tuple[np.ndarray, np.ndarray, np.ndarray]
    factors: tuple[float, float, float] = (1.0, 1.0, 1.0)
    crs: str | None = None
    even: bool = False


def mapped_wind(rows: MapRows, extent: Extent, normalise: bool | None, note: Note) -> Wind:
    """The wind over the site, with sectors not yet split."""
    x, y = extent.overlay(rows.x_m, rows.y_m, rows.crs, note)
    heights = _heights(rows.height_m, extent.hubs_m)
    level = np.searchsorted(heights, rows.height_m) if len(heights) else np.zeros(len(x), int)
    keep = np.flatnonzero(np.isin(rows.height_m, heights) | (not len(heights)))
    x, y, level = x[keep], y[keep], level[keep]
    levels, grid = max(len(heights), 1), lattice(x, y)
    if grid is None and extent.points is not None:
        x, y = _onto(x, y, *extent.points)
    sparse = extent.points is not None and len(set(x)) * len(set(y)) * levels <= MAX_POINTS
    if grid is None and not sparse:
        xs, ys, values = _resampled(x, y, level, _clean(rows, keep, normalise, note), extent, note)
    else:
        xs, ys = (_with_gaps(np.unique(v)) if rows.even and grid else np.unique(v) for v in (x, y))
        across, up, stride = extent.needed(xs, ys, MAX_POINTS / levels)
        xs, ys = xs[across], ys[up]
        inside = np.isin(x, xs) & np.isin(y, ys)
        place = level[inside], np.searchsorted(ys, y[inside]), np.searchsorted(xs, x[inside])
        given = _clean(rows, keep[inside], normalise, note)
        values = np.zeros((3, levels, len(ys), len(xs), len(rows.direction_deg)))
        values[:, *place] = given
        for row in np.flatnonzero((values[:, *place] != given).any(axis=(0, 2)))[:1]:
            at = f"({x[inside][row]:.10g}, {y[inside][row]:.10g})"
            raise InputError(f"{at} is given twice at one height, with different winds")
        note(f"{inside.sum():,} of {len(rows.x_m):,} points are kept for the site and hub heights")
        if stride > 1:
            lines = f"only one line in {stride} is kept, for at most {MAX_POINTS:,} points"
            note(Caution(f"{lines}; a smaller site keeps more detail"))
    note("terrain does not bend wakes; each turbine weighs the same flows by its own wind")
    wind_map = WindMap(xs, ys, rows.direction_deg, values[0], values[1], values[2], heights)
    height = float(heights[0]) if len(heights) == 1 else None
    return Wind.mapped(wind_map, step_deg=360, reference_height_m=height)


def _heights(given: Floats, hubs_m: tuple[float, ...]) -> Floats:
    """The heights that enclose the hubs, or all if none do."""
    if np.isnan(given).all() or not given.any():
        return np.empty(0)
    if not (given > 0).all():
        raise InputError("every point needs a height above 0, or none may have one")
    heights = np.unique(given)
    if not hubs_m or not heights[0] <= min(hubs_m) <= max(hubs_m) <= heights[-1]:
        return heights
    first = np.searchsorted(heights, min(hubs_m), "right") - 1
    return heights[first : np.searchsorted(heights, max(hubs_m)) + 1]


def _with_gaps(axis: Floats) -> Floats:
    """An even axis with one line more in each gap, which then has no data."""
    steps = np.diff(axis)
    return np.union1d(axis, (axis[:-1] + steps / 2)[steps > 1.5 * np.median(steps)])


def _clean(rows: MapRows, keep: Ints, normalise: bool | None, note: Note) -> Floats:
    """Some rows' values with probabilities that total 1, and zeros where there are no data."""
    values = np.array([field[keep] for field in rows.values], dtype=float)
    values[np.abs(values) > _LEAST_MARK] = np.nan
    values *= np.array(rows.factors)[:, None, None]
    share, scale, shape = values
    values[1:, share == 0] = np.nan_to_num(values[1:, share == 0]).clip(0)
    values[:, ~(values >= 0).all(axis=(0, 2)) | ~scale.any(axis=1)] = 0
    calm = (share > 0) & (scale == 0)
    scale[calm], shape[calm] = 0.01, 2
    total = share.sum(axis=1)
    if not total.any():
        raise InputError("has no data at the site")
    whole = 10.0 ** math.ceil(math.log10(np.median(total[total > 0]) / (1 + _TOTAL_TOLERANCE)))
    odd = np.flatnonzero((total > 0) & (np.abs(total / whole - 1) > _TOTAL_TOLERANCE))
    if normalise is None and len(odd):
        at = f"({rows.x_m[keep[odd[0]]]:.10g}, {rows.y_m[keep[odd[0]]]:.10g})"
        raise InputError(
            f"the probabilities at {at} total {total[odd[0]]:g}, not {whole:g}; set "
            "wind.normalise to true to scale them, or to false to count the rest as calm"
        )
    share /= max(whole, 1) if normalise is False else np.where(total > 0, total, 1)[:, None]
    if empty := int((total == 0).sum()):
        note(f"{empty:,} points near the site have no data")
    return values


def _onto(x: Floats, y: Floats, site_x: Floats, site_y: Floats) -> tuple[Floats, Floats]:
    """Scattered points, put on the site's points from which they differ only by rounding."""
    from scipy.spatial import KDTree

    distance, point = KDTree(np.column_stack([site_x, site_y])).query(np.column_stack([x, y]))
    near = distance <= ON_POINT_M
    return np.where(near, site_x[point], x), np.where(near, site_y[point], y)


def _resampled(
    x: Floats, y: Floats, level: Ints, values: Floats, extent: Extent, note: Note
) -> tuple[Floats, Floats, Floats]:
    """Scattered points on a grid, linear on the triangles between them."""
    from scipy.interpolate import LinearNDInterpolator
    from scipy.spatial import QhullError

    box = extent.box or (-np.inf, -np.inf, np.inf, np.inf)
    low, high = np.maximum(box[:2], [x.min(), y.min()]), np.minimum(box[2:], [x.max(), y.max()])
    step = max(math.sqrt(np.prod(high - low) / _RESAMPLED_POINTS), (high - low).max() / 1000, 1)
    xs, ys = (np.linspace(a, b, int((b - a) / step) + 2) for a, b in zip(low, high, strict=True))
    layers, middle = [], (low + high) / 2
    for height in range(level.max() + 1):
        mine = (level == height) & values[0].any(axis=1)
        if mine.sum() > _RESAMPLED_POINTS:
            mine &= np.hypot(x - middle[0], y - middle[1]) <= math.dist(low, high) + 1000
        try:
            between = LinearNDInterpolator(
                np.column_stack([x[mine], y[mine]]) - middle, values[:, mine].swapaxes(0, 1), 0
            )
        except (QhullError, ValueError):
            raise InputError("the points span no area; list them as site.points") from None
        layers.append(between(*np.meshgrid(xs - middle[0], ys - middle[1])))
    note(Caution(f"the points are on no grid, and are interpolated onto one of {step:.0f} m"))
    return xs, ys, np.moveaxis(np.array(layers), 3, 0)


def is_map(table: Table) -> bool:
    """Whether a table of Weibull sectors has several places."""
    axes = [("x_m", "y_m"), ("longitude", "latitude")]
    return table.has("scale_ms") and any(
        table.has(x, y) and np.ptp(table.numbers(x)) + np.ptp(table.numbers(y)) for x, y in axes
    )


def table_map(table: Table) -> MapRows:
    """A table with one row per point, height and sector."""
    x, y, crs = listed_positions(table)
    direction = table.numbers("direction_deg") % 360
    given = np.array([table.numbers(role, np.nan) for role in ("probability", "scale_ms", "shape")])
    height = np.full(len(x), table.heading("scale_ms").height_m or 0.0)
    height = table.numbers("height_m") if table.has("height_m") else height
    table.report("hub_height_m", "depth_m")
    order = np.lexsort((x, y, height))
    x, y, height, direction, given = (
        x[order],
        y[order],
        height[order],
        direction[order],
        given[:, order],
    )
    starts = np.append(True, (np.diff(x) != 0) | (np.diff(y) != 0) | (np.diff(height) != 0))
    point, (directions, sector) = np.cumsum(starts) - 1, np.unique(direction, return_inverse=True)
    with located(table.place):
        if len(directions) > 720 or len(directions) * starts.sum() > 2 * len(x):
            raise InputError("the points do not share their directions; give each the same sectors")
        listed = np.zeros((starts.sum(), len(directions)), bool)
        values = np.zeros((3, *listed.shape))
        values[:, point, sector], listed[point, sector] = given, True
        differs = (np.nan_to_num(values[:, point, sector]) != np.nan_to_num(given)).any(axis=0)
        for row in np.flatnonzero(differs)[:1]:
            raise InputError(f"({x[row]:.10g}, {y[row]:.10g}) has {direction[row]:g} degrees twice")
        x, y, height = x[starts], y[starts], height[starts]
        for row, missing in np.argwhere(~listed)[:1]:
            raise InputError(
                f"({x[row]:.10g}, {y[row]:.10g}) lacks {directions[missing]:g} degrees"
            )
    return MapRows(x, y, height, directions, tuple(values), crs=crs)
