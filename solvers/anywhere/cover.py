"""Cells: pieces of the land that together cover it."""

import math
from functools import cached_property

import numpy as np
import shapely

from wflo.models.checks import Bools, Floats, Ints
from wflo.models.wind import downwind


class Cover:
    """Closed `shapes`, each for one `kind` of turbine. `boxes` has west, south, east and north."""

    def __init__(self, shapes: np.ndarray, kind: Ints) -> None:
        self.shapes, self.kind = shapes, kind
        self.boxes: Floats = np.ascontiguousarray(shapely.bounds(shapes).reshape(-1, 4).T)

    def __len__(self) -> int:
        return len(self.shapes)

    @cached_property
    def size_m(self) -> Floats:
        """The diagonal of each box."""
        west, south, east, north = self.boxes
        return np.hypot(east - west, north - south)

    @property
    def centres(self) -> Floats:
        """Rows of (x, y)."""
        return (self.boxes[:2] + self.boxes[2:]).T / 2

    def take(self, index: Ints) -> "Cover":
        """Some of the cells."""
        return Cover(self.shapes[index], self.kind[index])

    def joined(self, more: "Cover") -> "Cover":
        """These cells, and then others."""
        return Cover(np.append(self.shapes, more.shapes), np.append(self.kind, more.kind))

    def halved(self, which: Bools) -> tuple["Cover", Ints]:
        """These cells with some cut across their longer side, and the parent of each."""
        west, south, east, north = self.boxes[:, which] + np.array([[-1], [-1], [1], [1]])
        wide, x, y = east - west >= north - south, (west + east) / 2, (south + north) / 2
        halves = [
            shapely.box(west, south, np.where(wide, x, east), np.where(wide, north, y)),
            shapely.box(np.where(wide, x, west), np.where(wide, south, y), east, north),
        ]
        cut = shapely.intersection(self.shapes[which], np.array(halves)).ravel()
        shapes = np.concatenate([self.shapes[~which], cut])
        parent = np.concatenate([np.flatnonzero(~which), np.tile(np.flatnonzero(which), 2)])
        keep = ~shapely.is_empty(shapes)
        return Cover(shapes[keep], self.kind[parent[keep]]), parent[keep]

    def refined(self, size_m: float, most: int) -> tuple["Cover", Ints]:
        """Halve the largest cells down to a size, or until there are about `most`."""
        cells, parent = self, np.arange(len(self))
        while len(cells) < most and (largest := cells.size_m.max(initial=0)) > size_m:
            cells, older = cells.halved(cells.size_m > max(0.7 * largest, size_m))
            parent = parent[older]
        return cells, parent

    @cached_property
    def _corners(self) -> tuple[Floats, Ints]:
        corners, cell = shapely.get_coordinates(shapely.convex_hull(self.shapes), return_index=True)
        return corners, np.searchsorted(cell, np.arange(len(self)))

    @cached_property
    def hull(self) -> Floats:
        """The corners of the convex hull of all the cells."""
        return shapely.get_coordinates(shapely.multipoints(self._corners[0]).convex_hull)

    @cached_property
    def span_m(self) -> float:
        """No two positions in the cells are farther apart."""
        return float(np.hypot(*np.ptp(self.hull, axis=0)))

    def spans(self, turns: int, along_m: float, across_m: float) -> Ints:
        """By turn: each cell's first and last tile up the wind, and then to the wind's right.

        They hold for every direction in that turn, one of some equal parts of a half circle.
        Between a turn's ends, a corner moves on an arc, which bulges only so far from its chord.
        """
        corners, first = self._corners
        corners = corners - (self.hull.min(axis=0) + self.hull.max(axis=0)) / 2
        east, north = downwind(np.arange(turns + 1) * 180 / turns)
        bulge = np.hypot(*corners.T).max() * (1 - math.cos(math.pi / turns / 2)) + 1e-6
        found = []
        for axis, tile in (([-east, -north], along_m), ([north, -east], across_m)):
            metres = np.transpose(axis) @ corners.T
            low, high = (f.reduceat(metres, first, axis=1) for f in (np.minimum, np.maximum))
            low, high = (
                np.minimum(low[1:], low[:-1]) - bulge,
                np.maximum(high[1:], high[:-1]) + bulge,
            )
            found += [(ends - low.min(axis=1, keepdims=True)) // tile for ends in (low, high)]
        return np.ascontiguousarray(np.stack(found, axis=1), np.int64)
