"""Water depth between soundings."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from wflo.models.checks import Floats, Ints, column, same_length, store
from wflo.models.errors import InputError


@dataclass(frozen=True, eq=False)
class Depth:
    """Depth at points, positive downward, and linear on triangles between them.

    Points on a grid along x and y cover the cells that have all four corners, each cut from
    south-west to north-east, so a gap in the grid is a gap in the data. Other points cover their
    convex hull, with Delaunay's triangles.
    """

    x_m: Floats
    y_m: Floats
    depth_m: Floats

    def __post_init__(self) -> None:
        store(self, **{n: column(n, getattr(self, n)) for n in ("x_m", "y_m", "depth_m")})
        same_length(x_m=self.x_m, y_m=self.y_m, depth_m=self.depth_m)
        order = np.lexsort((self.y_m, self.x_m))
        x, y, depth = self.x_m[order], self.y_m[order], self.depth_m[order]
        repeats = (np.diff(x) == 0) & (np.diff(y) == 0)
        for index in np.flatnonzero(repeats & (np.diff(depth) != 0)):
            raise InputError(f"({x[index]:.10g}, {y[index]:.10g}) has two different depths")
        if len(x) < 3 or np.linalg.matrix_rank(np.array([x - x[0], y - y[0]]), tol=1e-6) < 2:
            raise InputError("depth needs at least three points that are not on one line")

    @cached_property
    def triangles(self) -> Ints:
        """The three points of each triangle."""
        on_grid = _grid_triangles(self.x_m, self.y_m)
        if on_grid is not None:
            return on_grid
        from scipy.spatial import Delaunay

        points = np.column_stack([self.x_m - self.x_m.mean(), self.y_m - self.y_m.mean()])
        found = Delaunay(points).simplices.astype(np.int64)
        return found[shapely.area(shapely.polygons(points[found])) > 1e-9]

    def at(self, x_m: Floats, y_m: Floats) -> Floats:
        """The depth at each position. Outside the data, one from the nearest triangle."""
        points, under = shapely.points(x_m, y_m), np.full(len(x_m), -1)
        point, triangle = self._tree.query(points, predicate="intersects")
        under[point] = triangle
        outside = np.flatnonzero(under < 0)
        point, triangle = self._tree.query_nearest(points[outside], all_matches=False)
        under[outside[point]] = triangle
        return self._plane(under, x_m, y_m)

    def range_m(
        self, west: Floats, south: Floats, east: Floats, north: Floats
    ) -> tuple[Floats, Floats]:
        """For each box, depths that enclose all the data in it; (inf, -inf) if it holds none.

        On the part of a triangle within a box, the depth lies between the values of the triangle's
        plane at the box's corners, and between those at the triangle's own corners.
        """
        boxes = shapely.box(west - 1e-6, south - 1e-6, east + 1e-6, north + 1e-6)
        box, triangle = self._tree.query(boxes, predicate="intersects")
        low, high = np.full(len(west), np.inf), np.full(len(west), -np.inf)
        for x, y in ((west, south), (west, north), (east, south), (east, north)):
            depth = self._plane(triangle, x[box], y[box])
            np.minimum.at(low, box, depth)
            np.maximum.at(high, box, depth)
        return low, high

    def shape(self, low_m: float = -math.inf, high_m: float = math.inf) -> shapely.Geometry:
        """Where there are data and the depth is within a range, for Shapely. It may be empty."""
        depth = self.depth_m[self.triangles]
        least, most = depth.min(axis=1), depth.max(axis=1)
        whole = (least >= low_m) & (most <= high_m)
        cut = self.triangles[~whole & (most > low_m) & (least < high_m)]
        pieces = [self._band(corners, low_m, high_m) for corners in cut]
        inside = shapely.coverage_union_all(self._tree.geometries[whole])
        return shapely.simplify(shapely.union_all([inside, *pieces]), 0)

    @cached_property
    def _tree(self) -> shapely.STRtree:
        points = np.column_stack([self.x_m, self.y_m])
        return shapely.STRtree(shapely.polygons(points[self.triangles]))

    def _plane(self, triangle: Ints, x_m: Floats, y_m: Floats) -> Floats:
        """Each triangle's plane at a position, held within the depths of its corners."""
        x, y, z = (v[self.triangles[triangle]].T for v in (self.x_m, self.y_m, self.depth_m))
        (ax, bx), (ay, by), (az, bz) = x[1:] - x[0], y[1:] - y[0], z[1:] - z[0]
        rise = (az * by - bz * ay) * (x_m - x[0]) + (bz * ax - az * bx) * (y_m - y[0])
        return np.clip(z[0] + rise / (ax * by - bx * ay), z.min(axis=0), z.max(axis=0))

    def _band(self, corners: Ints, low_m: float, high_m: float) -> shapely.Geometry:
        """The part of a triangle within a range. Neighbours cut a shared side at the same point."""
        points = np.column_stack([v[corners] for v in (self.depth_m, self.x_m, self.y_m)])
        points = points[points[:, 0].argsort()]
        kept = [point for point in points if low_m <= point[0] <= high_m]
        for a, b in (points[[0, 1]], points[[0, 2]], points[[1, 2]]):
            levels = [level for level in (low_m, high_m) if a[0] < level < b[0]]
            kept += [a + (b - a) * (level - a[0]) / (b[0] - a[0]) for level in levels]
        hull = shapely.multipoints(np.array(kept)[:, 1:]).convex_hull
        return hull if hull.area else shapely.Polygon()


def _grid_triangles(x_m: Floats, y_m: Floats) -> Ints | None:
    """Two triangles for each whole cell, if nine in ten points are corners of such cells."""
    (xs, across), (ys, up) = (np.unique(v, return_inverse=True) for v in (x_m, y_m))
    if len(xs) * len(ys) > 50 * len(x_m):
        return None
    node = np.full((len(xs), len(ys)), -1)
    node[across, up] = np.arange(len(x_m))
    cells = np.stack([node[:-1, :-1], node[1:, :-1], node[1:, 1:], node[:-1, 1:]], axis=-1)
    cells = cells[(cells >= 0).all(axis=-1)]
    if len(np.unique(cells)) < 0.9 * (node >= 0).sum():
        return None
    return np.vstack([cells[:, [0, 1, 2]], cells[:, [0, 2, 3]]])
