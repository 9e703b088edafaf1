"""Where turbines may stand: boundaries, exclusions and land parcels."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from wflo.models.checks import (
    ROUNDING_M,
    TOLERANCE_M,
    Bools,
    Floats,
    all_typed,
    number,
    positive,
    store,
    typed,
)
from wflo.models.errors import InputError
from wflo.models.shapes import CIRCLE_SIDES, Circle, Polygon, Shape, covers, polygons_of

_MAX_GRID_POINTS = 1_000_000
_MAX_GRID_BOX = 4_000_000


@dataclass(frozen=True, eq=False)
class Parcel:
    """Land of one owner. `cost` is the site cost of each turbine on it."""

    owner: str
    shape: Shape
    cost: float = 0.0

    def __post_init__(self) -> None:
        store(self, owner=str(self.owner), cost=number("cost", self.cost, 0))
        typed("shape", self.shape, Polygon, Circle)


@dataclass(frozen=True, eq=False)
class Area:
    """The land inside any boundary and outside every exclusion, as one shape.

    An edge is allowed where such land touches it, so not between two exclusions that meet.
    Without boundaries, the parcels are the boundaries. Land in no parcel has no owner.
    """

    boundaries: tuple[Shape, ...] = ()
    exclusions: tuple[Shape, ...] = ()
    parcels: tuple[Parcel, ...] = ()

    def __post_init__(self) -> None:
        for name in ("boundaries", "exclusions"):
            store(self, **{name: all_typed(name, getattr(self, name), Polygon, Circle)})
        store(self, parcels=all_typed("parcels", self.parcels, Parcel))
        store(self, boundaries=self.boundaries or tuple(p.shape for p in self.parcels))
        if not self.boundaries:
            raise InputError("an area needs a boundary or parcels")

    @classmethod
    def around(cls, x_m: Floats, y_m: Floats, margin_m: float) -> "Area":
        """The convex hull of some points, widened by a margin."""
        hull = shapely.multipoints(np.column_stack([x_m, y_m])).convex_hull
        wider = hull.buffer(margin_m, cap_style="square", join_style="mitre")
        corners = shapely.get_coordinates(wider)
        return cls((Polygon(corners[:, 0], corners[:, 1]),))

    def within(self, known: shapely.Geometry) -> "Area":
        """This area with all that is outside a Shapely geometry excluded."""
        if known.covers(
            self.geometry.buffer(self.slack_m - TOLERANCE_M) if self._circles else self.geometry
        ):
            return self
        outside = polygons_of(self.geometry.envelope.buffer(10 + self.slack_m).difference(known))
        return Area(self.boundaries, (*self.exclusions, *outside), self.parcels)

    @cached_property
    def geometry(self) -> shapely.Geometry:
        """The allowed land for Shapely. With circles it is right only to within `slack_m`."""
        land = _union(self.boundaries)
        if polygons := [shape for shape in self.exclusions if isinstance(shape, Polygon)]:
            land = _without_slivers(land.difference(_union(polygons)))
        return land.difference(_union(s for s in self.exclusions if isinstance(s, Circle)))

    @cached_property
    def slack_m(self) -> float:
        """No allowed position is farther than this from `geometry`."""
        radius = max((circle.radius_m for circle in self._circles), default=0.0)
        return TOLERANCE_M + 2 * radius * (1 - math.cos(math.pi / CIRCLE_SIDES))

    @cached_property
    def _circles(self) -> list[Circle]:
        return [s for s in (*self.boundaries, *self.exclusions) if isinstance(s, Circle)]

    def contains(self, x_m: Floats, y_m: Floats) -> Bools:
        """Whether a turbine may stand at each position."""
        x, y = np.asarray(x_m, dtype=float), np.asarray(y_m, dtype=float)
        shapely.prepare([self.geometry, self._surroundings])
        allowed = shapely.intersects_xy(self.geometry, x, y)
        unsure = ~allowed
        unsure[unsure] = shapely.intersects_xy(self._surroundings, x[unsure], y[unsure])
        for circle in self._circles:
            unsure |= np.abs(circle.depth_m(x, y)) <= self.slack_m
        if unsure.any():
            allowed[unsure] = self.outside_m(x[unsure], y[unsure]) <= TOLERANCE_M
        return allowed

    @cached_property
    def _surroundings(self) -> shapely.Geometry:
        return self.geometry.buffer(2 * self.slack_m + ROUNDING_M, quad_segs=2)

    def outside_m(self, x_m: Floats, y_m: Floats) -> Floats:
        """How far each position is from the allowed land."""
        if self.geometry.is_empty:
            return np.full(len(x_m), np.inf)
        distance = shapely.distance(self.geometry, shapely.points(x_m, y_m))
        if not self._circles:
            return distance
        beyond = np.min([-shape.depth_m(x_m, y_m) for shape in self.boundaries], axis=0)
        within = [shape.depth_m(x_m, y_m) for shape in self.exclusions]
        return np.max([distance - self.slack_m, beyond, *within], axis=0).clip(0)

    def onto(self, x_m: Floats, y_m: Floats) -> tuple[Floats, Floats]:
        """The positions, with those that rounding has put just off the land moved onto its edge."""
        spots = x_m + 1j * y_m
        off = np.flatnonzero(~self.contains(x_m, y_m))
        off = off[shapely.intersects_xy(self._surroundings, x_m[off], y_m[off])]
        for index in off[self.outside_m(x_m[off], y_m[off]) <= ROUNDING_M]:
            spot = spots[index]
            line = shapely.shortest_line(self.geometry, shapely.Point(spot.real, spot.imag))
            options = [complex(*line.coords[0])]
            for circle in self._circles:
                centre = complex(circle.x_m, circle.y_m)
                options.append(centre + circle.radius_m * np.exp(1j * np.angle(spot - centre)))
            edge = np.array(options)
            move = np.where(self.contains(edge.real, edge.imag), np.abs(edge - spot), np.inf)
            if move.min() <= ROUNDING_M + self.slack_m:
                spots[index] = edge[move.argmin()]
        return spots.real, spots.imag

    def parcels_at(self, x_m: Floats, y_m: Floats) -> list[Parcel | None]:
        """The parcel under each position. On a shared edge, the one listed earlier."""
        found: list[Parcel | None] = [None] * len(x_m)
        for parcel in reversed(self.parcels):
            for index in np.flatnonzero(covers(parcel.shape, x_m, y_m)):
                found[index] = parcel
        return found

    def grid(self, step_m: float, angle_deg: float = 0.0) -> tuple[Floats, Floats]:
        """The allowed points of a square grid from the south-west corner of the bounding box.

        A grid that is turned clockwise starts anew in the turned box of each separate plot.
        """
        step, angle = positive("step_m", step_m), number("angle_deg", angle_deg, -360, 360)
        if (about := self.geometry.area / step**2) > _MAX_GRID_POINTS:
            raise InputError(f"step_m {step:g} gives about {about:,.0f} grid points; enlarge it")
        if angle:
            plots = shapely.get_parts(_union(self.boundaries))
            points = np.concatenate([_turned_grid(plot, step, angle) for plot in plots])
            x, y = self.onto(points.real, points.imag)
        else:
            box = shapely.total_bounds([shape.geometry for shape in self.boundaries])
            points = _lattice(box, step, TOLERANCE_M)
            x, y = points.real, points.imag
        keep = self.contains(x, y)
        if not keep.any():
            cause = "; the exclusions cover all of the land" if self.geometry.is_empty else ""
            raise InputError(f"no point of a {step:g} m grid lies on allowed land{cause}")
        return x[keep], y[keep]


def _union(shapes: Iterable[Shape]) -> shapely.Geometry:
    return shapely.union_all([shape.geometry for shape in shapes])


def _without_slivers(land: shapely.Geometry) -> shapely.Geometry:
    """The land less the strips that rounding leaves between edges which are meant to meet."""
    sharp = {"join_style": "mitre", "mitre_limit": 1000}
    solid = land.buffer(-ROUNDING_M, **sharp).buffer(ROUNDING_M + 1e-3, **sharp)
    return land if solid.covers(land) else land.intersection(solid).buffer(0)


def _lattice(box: Iterable[float], step: float, slack_m: float) -> np.ndarray:
    west, south, east, north = box
    columns, rows = (int((span + slack_m) / step) + 1 for span in (east - west, north - south))
    if columns * rows > _MAX_GRID_BOX:
        raise InputError(f"step_m {step:g} gives {columns * rows:,} grid points; enlarge it")
    return (
        west + step * np.arange(columns) + 1j * (south + step * np.arange(rows))[:, None]
    ).ravel()


def _turned_grid(plot: shapely.Geometry, step: float, angle_deg: float) -> np.ndarray:
    turn = np.exp(-1j * math.radians(angle_deg))
    corners = shapely.get_coordinates(plot) @ [1, 1j] / turn
    box = corners.real.min(), corners.imag.min(), corners.real.max(), corners.imag.max()
    points = _lattice(box, step, ROUNDING_M) * turn
    near = plot.buffer(ROUNDING_M)
    return points[shapely.intersects_xy(near, points.real, points.imag)]
