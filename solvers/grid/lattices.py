"""Regular patterns of rows and columns that span a set of points from edge to edge."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wflo.models.checks import Floats, Ints

_MAX_ASPECT = 2.5
"""A pattern's cells are at most this many times as long as they are wide."""

_REACH = 0.75
"""A node counts as on the site within this share of the distance between points there."""


class Pattern(NamedTuple):
    """The points nearest a lattice's nodes. Nodes off the site are left out."""

    points: Ints
    staggered: bool


class Lattices:
    """Lattices in the smallest parallelogram round the points, with its outer rows on the sides."""

    def __init__(self, points: Floats) -> None:
        from scipy.spatial import KDTree

        self._points, self._tree = points, KDTree(points)
        self._corner, self._sides = enclosing_parallelogram(points)
        self._reach = _REACH * self._tree.query(points, k=2)[0][:, 1]
        self._step = float(np.median(self._reach)) / _REACH

    def patterns(self, least: int, most: int, spacing_m: float) -> Iterator[Pattern]:
        """For each number of rows, the sparsest pattern of at least `least` points, and denser
        ones up to `most`. Rows and columns that would be closer than `spacing_m` are not tried.
        """
        pitch = max(spacing_m, self._step) * (1 - 1e-9)
        for along, across, staggered in ((0, 1, False), (0, 1, True), (1, 0, True)):
            length, width = (float(np.hypot(*self._sides[side])) for side in (along, across))
            rows = 1 + staggered
            while rows <= width / pitch * (1 + staggered) + 1:
                # Staggered rows are every other node of a lattice with twice the columns.
                columns = max(math.ceil((least - 1) * (1 + staggered) / rows), 1 + staggered)
                while columns <= length / pitch * (1 + staggered) + 1:
                    aspect = _aspect(length * (1 + staggered), columns, width, rows, pitch)
                    if aspect < 1 / _MAX_ASPECT and columns > 2:
                        break
                    points = self._snapped(along, across, columns, rows, staggered)
                    if len(points) >= least:
                        if 1 / _MAX_ASPECT <= aspect <= _MAX_ASPECT or least <= 3:
                            yield Pattern(points, staggered)
                        if len(points) >= most:
                            break
                    columns += 1 + (columns // 6 if len(points) >= least else 0)
                rows += 1 + (rows // 8 if most > 1.2 * least else 0)

    def _snapped(self, along: int, across: int, columns: int, rows: int, staggered: bool) -> Ints:
        row, column = np.divmod(np.arange(rows * columns), columns)
        keep = (row + column) % (1 + staggered) == 0
        nodes = self._corner + sum(
            np.outer(index[keep] / (count - 1) if count > 1 else keep[keep] / 2, self._sides[side])
            for index, count, side in ((column, columns, along), (row, rows, across))
        )
        distance, nearest = self._tree.query(nodes)
        points = np.sort(nearest[distance <= self._reach[nearest]])
        # Two nodes on one point mean that the site's grid is too coarse for this lattice.
        return points if np.diff(points).all() else points[:0]


def _aspect(length: float, columns: int, width: float, rows: int, pitch: float) -> float:
    """The distance along a row over that between rows. A lone row counts twice the width."""
    if (rows == 1 and width < pitch) or (columns == 1 and length < pitch):
        return 1.0
    return length / max(columns - 1, 0.5) / (width / max(rows - 1, 0.5) or 1e-9)


def enclosing_parallelogram(points: Floats) -> tuple[Floats, Floats]:
    """A corner and two sides (rows) of the smallest parallelogram round the points.

    Its sides follow edges of the convex hull, or the axes if that is as small to within 2 %.
    """
    import shapely

    centre = points.mean(axis=0)
    hull = shapely.get_coordinates(shapely.convex_hull(shapely.multipoints(points - centre)))
    edges = np.diff(hull, axis=0)
    edges = np.vstack([np.eye(2), edges, edges[:, ::-1] * [-1, 1]])
    normals = edges / np.hypot(*edges.T)[:, None]
    heights = hull @ normals.T
    low, extent = heights.min(axis=0), np.ptp(heights, axis=0)
    sine = np.abs(np.outer(normals[:, 0], normals[:, 1]) - np.outer(normals[:, 1], normals[:, 0]))
    # Of equal parallelograms, as round a triangle or a line, the squarest wins.
    area = np.outer(extent + 1e-3, extent + 1e-3) / np.maximum(sine, 1e-9) ** 1.01
    area[sine < 0.5] = np.inf
    area[0, 1] /= 1.02
    pair = list(divmod(int(area.argmin()), len(area)))
    inverse = np.linalg.inv(normals[pair])
    return centre + inverse @ low[pair], (inverse * extent[pair]).T
