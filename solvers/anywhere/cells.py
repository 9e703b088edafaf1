"""Cells: pieces of the land that together cover it."""

from functools import cached_property

import numpy as np
import shapely

from wflo.models.checks import Bools, Floats, Ints
from wflo.models.wind import downwind


class Cells:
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

    def take(self, index: Ints) -> "Cells":
        """Some of the cells."""
        return Cells(self.shapes[index], self.kind[index])

    def joined(self, more: "Cells") -> "Cells":
        """These cells, and then others."""
        return Cells(np.append(self.shapes, more.shapes), np.append(self.kind, more.kind))

    def halved(self, which: Bools) -> tuple["Cells", Ints]:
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
        return Cells(shapes[keep], self.kind[parent[keep]]), parent[keep]

    def extents(self, direction_deg: Floats, origin: Floats) -> np.ndarray:
        """By direction and cell: the least and most metres up the wind, and then across it."""
        corners, cell = shapely.get_coordinates(shapely.convex_hull(self.shapes), return_index=True)
        first, (east, north) = np.searchsorted(cell, np.arange(len(self))), downwind(direction_deg)
        found = []
        for axis in (np.column_stack([-east, -north]), np.column_stack([north, -east])):
            metres = axis @ (corners - origin).T
            pad = 1e-3 + 2e-6 * np.abs(metres).max()  # For sums in single precision.
            found += [np.minimum.reduceat(metres, first, axis=1) - pad]
            found += [np.maximum.reduceat(metres, first, axis=1) + pad]
        return np.ascontiguousarray(np.stack(found, axis=1), np.float32)
