"""The part of a map or a raster that a case needs."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely

from wflo.instances.notes import Note
from wflo.instances.readers.frame import Frame, transform
from wflo.models.checks import Floats, Ints
from wflo.models.errors import InputError
from wflo.models.turbine import Turbine


class Extent(NamedTuple):
    """The `box` (west, south, east, north) in which turbines may stand, and their hub heights.

    A case without a site has no box. `points` are set if the site is only a list of points.
    """

    frame: Frame
    box: tuple[float, float, float, float] | None = None
    hubs_m: tuple[float, ...] = ()
    points: tuple[Floats, Floats] | None = None

    def overlay(self, x: Floats, y: Floats, crs: str | None, note: Note) -> tuple[Floats, Floats]:
        """A map's positions on the plane. If it names no system, it must lie over the site."""
        frame = self.frame
        if crs is None and not self._meets(x, y) and frame.crs and frame.plain_crs:
            crs = frame.plain_crs
        if crs is not None:
            x, y = frame.place(x, y, crs) if frame.crs is None else transform(x, y, crs, frame.crs)
        elif frame.guessed:
            note(f"names no coordinate system, and lies over the site in {frame.crs}")
        if self.box and not self._meets(x, y):
            west, south = self.box[:2]
            raise InputError(
                f"covers x {x.min():.0f} to {x.max():.0f} and y {y.min():.0f} to {y.max():.0f}, "
                f"but the site is at ({west:.0f}, {south:.0f}); name the system of its x and y in "
                "site.crs"
            )
        return x, y

    def needed(self, xs: Floats, ys: Floats, most: float) -> tuple[Ints, Ints, int]:
        """The indices of the lines of a grid that enclose the box, and the stride between them.

        Lines are skipped evenly if there would be more than `most` points.
        """
        spans = [np.arange(len(xs)), np.arange(len(ys))]
        for n, axis in enumerate((xs, ys) if self.box else ()):
            assert self.box
            first = np.searchsorted(axis, self.box[n], "right") - 2
            spans[n] = spans[n][max(first, 0) : np.searchsorted(axis, self.box[n + 2]) + 2]
        stride = math.ceil(math.sqrt(len(spans[0]) * len(spans[1]) / most))
        across, up = (np.union1d(span[::stride], span[-1:]) for span in spans)
        return across, up, stride

    def _meets(self, x: Floats, y: Floats) -> bool:
        if self.box is None:
            return True
        west, south, east, north = self.box
        return bool(x.min() <= east and x.max() >= west and y.min() <= north and y.max() >= south)


def extent_of(frame: Frame, site: dict[str, Any] | None, turbines: Sequence[Turbine]) -> Extent:
    """What a site's fields and the types on it need."""
    hubs = [turbine.hub_height_m for turbine in turbines]
    hubs += [
        height for turbine in turbines if turbine.sizing for height in turbine.sizing.hub_height_m
    ]
    if site is None:
        return Extent(frame, None, tuple(hubs))
    points = None if site["area"] else (site["x_m"], site["y_m"])
    shapes = [shape.geometry for shape in site["area"].boundaries] if site["area"] else []
    spots = [np.column_stack(points) if points else shapely.get_coordinates(shapes)]
    if built := site.get("built"):
        spots.append(np.column_stack([built.x_m, built.y_m]))
        hubs += [] if built.hub_height_m is None else built.hub_height_m.tolist()
    (west, south), (east, north) = np.vstack(spots).min(axis=0), np.vstack(spots).max(axis=0)
    return Extent(frame, (west, south, east, north), tuple(hubs), points)


def lattice(x: Floats, y: Floats) -> tuple[Floats, Floats, Ints, Ints] | None:
    """The axes and each point's place on them, if most points are corners of whole cells."""
    (xs, across), (ys, up) = (np.unique(v, return_inverse=True) for v in (x, y))
    if len(xs) * len(ys) > 50 * len(x):
        return None
    given = np.zeros((len(ys), len(xs)), bool)
    given[up, across] = True
    whole = given[:-1, :-1] & given[1:, :-1] & given[:-1, 1:] & given[1:, 1:]
    return (xs, ys, across, up) if 8 * whole.sum() >= given.sum() else None
