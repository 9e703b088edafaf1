"""Where turbines may stand: boundaries, exclusions and land parcels."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from wflo.models.checks import (
    TOLERANCE_M,
    Bools,
    Floats,
    column,
    number,
    positive,
    same_length,
    store,
)
from wflo.models.errors import InputError

_MAX_GRID_POINTS = 4_000_000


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
        store(self, x_m=x, y_m=y, holes=tuple(self.holes))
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
        """An inscribed polygon of 256 sides, for drawing and sampling."""
        return shapely.Point(self.x_m, self.y_m).buffer(self.radius_m, quad_segs=64)

    def depth_m(self, x_m: Floats, y_m: Floats) -> Floats:
        """Distance to the edge: positive inside, negative outside."""
        return self.radius_m - np.hypot(x_m - self.x_m, y_m - self.y_m)


Shape = Polygon | Circle


@dataclass(frozen=True, eq=False)
class Parcel:
    """Land of one owner. `cost` is the site cost of each turbine on it."""

    owner: str
    shape: Shape
    cost: float = 0.0

    def __post_init__(self) -> None:
        store(self, owner=str(self.owner), cost=number("cost", self.cost, 0))


@dataclass(frozen=True, eq=False)
class Area:
    """The land inside any boundary and outside every exclusion. Edges are allowed.

    Without boundaries, the parcels are the boundaries. Land in no parcel has no owner.
    """

    boundaries: tuple[Shape, ...] = ()
    exclusions: tuple[Shape, ...] = ()
    parcels: tuple[Parcel, ...] = ()

    def __post_init__(self) -> None:
        store(self, exclusions=tuple(self.exclusions), parcels=tuple(self.parcels))
        store(self, boundaries=tuple(self.boundaries) or tuple(p.shape for p in self.parcels))
        if not self.boundaries:
            raise InputError("an area needs a boundary or parcels")

    @classmethod
    def around(cls, x_m: Floats, y_m: Floats, margin_m: float) -> "Area":
        """The convex hull of some points, widened by a margin."""
        hull = shapely.multipoints(np.column_stack([x_m, y_m])).convex_hull
        wider = hull.buffer(margin_m, cap_style="square", join_style="mitre")
        corners = shapely.get_coordinates(wider)
        return cls((Polygon(corners[:, 0], corners[:, 1]),))

    @cached_property
    def geometry(self) -> shapely.Geometry:
        """The allowed land for Shapely, with circles as polygons."""
        inside = shapely.union_all([shape.geometry for shape in self.boundaries])
        return inside.difference(shapely.union_all([shape.geometry for shape in self.exclusions]))

    def contains(self, x_m: Floats, y_m: Floats) -> Bools:
        """Whether a turbine may stand at each position."""
        allowed = np.zeros(len(x_m), dtype=bool)
        for shape in self.boundaries:
            allowed |= covers(shape, x_m, y_m)
        for shape in self.exclusions:
            allowed[allowed] = shape.depth_m(x_m[allowed], y_m[allowed]) <= TOLERANCE_M
        return allowed

    def parcels_at(self, x_m: Floats, y_m: Floats) -> list[Parcel | None]:
        """The parcel under each position. On a shared edge, the one listed earlier."""
        found: list[Parcel | None] = [None] * len(x_m)
        for parcel in reversed(self.parcels):
            for index in np.flatnonzero(covers(parcel.shape, x_m, y_m)):
                found[index] = parcel
        return found

    def grid(self, step_m: float) -> tuple[Floats, Floats]:
        """The allowed points of a square grid from the south-west corner of the bounding box."""
        step = positive("step_m", step_m)
        west, south, east, north = shapely.total_bounds([s.geometry for s in self.boundaries])
        columns, rows = (
            int((span + TOLERANCE_M) / step) + 1 for span in (east - west, north - south)
        )
        if columns * rows > _MAX_GRID_POINTS:
            raise InputError(f"step_m {step:g} gives {columns * rows:,} grid points; enlarge it")
        x, y = np.meshgrid(west + step * np.arange(columns), south + step * np.arange(rows))
        keep = self.contains(x.ravel(), y.ravel())
        if not keep.any():
            raise InputError(f"no point of a {step:g} m grid lies on allowed land")
        return x.ravel()[keep], y.ravel()[keep]


def covers(shape: Shape, x_m: Floats, y_m: Floats) -> Bools:
    """Whether each position is inside the shape or on its edge."""
    west, south, east, north = shape.geometry.bounds
    near = (x_m >= west - 1) & (x_m <= east + 1) & (y_m >= south - 1) & (y_m <= north + 1)
    near[near] = shape.depth_m(x_m[near], y_m[near]) >= -TOLERANCE_M
    return near


def _depth(geometry: shapely.Geometry, x_m: Floats, y_m: Floats) -> Floats:
    distance = shapely.distance(geometry.boundary, shapely.points(x_m, y_m))
    return np.where(shapely.contains_xy(geometry, x_m, y_m), distance, -distance)
