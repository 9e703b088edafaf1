"""Polygons and circles."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from wflo.models.checks import (
    TOLERANCE_M,
    Bools,
    Floats,
    all_typed,
    column,
    number,
    positive,
    same_length,
    store,
)
from wflo.models.errors import InputError

CIRCLE_SIDES = 256


@dataclass(frozen=True, eq=False)
class Polygon:
    """A polygon in either winding, closed or not."""

    x_m: Floats
    y_m: Floats
    holes: tuple["Polygon", ...] = ()

    def __post_init__(self) -> None:
        x, y = column("x_m", self.x_m), column("y_m", self.y_m)
        same_length(x_m=x, y_m=y)
        if len(set(zip(x, y, strict=True))) < 3:
            raise InputError("a polygon needs at least three distinct corners")
        store(self, x_m=x, y_m=y, holes=all_typed("holes", self.holes, Polygon))
        if not self.geometry.is_valid:
            raise InputError(f"the polygon is not simple: {shapely.is_valid_reason(self.geometry)}")

    @cached_property
    def geometry(self) -> shapely.Geometry:
        """The shape for Shapely."""
        holes = [hole.geometry.exterior for hole in self.holes]
        return shapely.Polygon(np.column_stack([self.x_m, self.y_m]), holes)

    def depth_m(self, x_m: Floats, y_m: Floats) -> Floats:
        """Distance to the edge: positive inside, negative outside."""
        return _depth(self.geometry, x_m, y_m)


@dataclass(frozen=True)
class Circle:
    """A disc about the point (`x_m`, `y_m`)."""

    x_m: float
    y_m: float
    radius_m: float

    def __post_init__(self) -> None:
        store(self, x_m=number("x_m", self.x_m), y_m=number("y_m", self.y_m))
        store(self, radius_m=positive("radius_m", self.radius_m))

    @cached_property
    def geometry(self) -> shapely.Geometry:
        """An inscribed polygon with many sides, for drawing and sampling."""
        return shapely.Point(self.x_m, self.y_m).buffer(self.radius_m, quad_segs=CIRCLE_SIDES // 4)

    def depth_m(self, x_m: Floats, y_m: Floats) -> Floats:
        """Distance to the edge: positive inside, negative outside."""
        return self.radius_m - np.hypot(x_m - self.x_m, y_m - self.y_m)


Shape = Polygon | Circle


def covers(shape: Shape, x_m: Floats, y_m: Floats) -> Bools:
    """Whether each position is inside the shape or on its edge."""
    west, south, east, north = shape.geometry.bounds
    near = (x_m >= west - 1) & (x_m <= east + 1) & (y_m >= south - 1) & (y_m <= north + 1)
    near[near] = shape.depth_m(x_m[near], y_m[near]) >= -TOLERANCE_M
    return near


def polygons_of(geometry: shapely.Geometry) -> list[Polygon]:
    """The pieces of a Shapely geometry that have an area."""

    def polygon(ring: shapely.Geometry, holes: Iterable[shapely.Geometry] = ()) -> Polygon:
        x, y = shapely.get_coordinates(ring).T
        return Polygon(x, y, tuple(map(polygon, holes)))

    pieces = shapely.get_parts(shapely.get_parts(geometry))
    return [polygon(piece.exterior, piece.interiors) for piece in pieces if piece.area > 0]


def _depth(geometry: shapely.Geometry, x_m: Floats, y_m: Floats) -> Floats:
    distance = shapely.distance(geometry.boundary, shapely.points(x_m, y_m))
    return np.where(shapely.contains_xy(geometry, x_m, y_m), distance, -distance)
