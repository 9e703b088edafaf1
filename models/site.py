"""The candidate positions, their owners, and the turbines that already stand."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from wflo.models.area import Area
from wflo.models.checks import (
    TOLERANCE_M,
    Floats,
    all_typed,
    column,
    distinct,
    number,
    same_length,
    store,
    texts,
    typed,
)
from wflo.models.economics.depth import Depth
from wflo.models.errors import InputError, located, unknown
from wflo.models.layout import Layout

STATUSES = ("open", "agreed", "refused")


@dataclass(frozen=True)
class Owner:
    """A landowner's terms. The `fee` is charged once against the budget if they take part.

    An ``agreed`` owner takes part whether or not their land is used; a ``refused`` one never does.
    """

    name: str
    fee: float = 0.0
    status: str = "open"

    def __post_init__(self) -> None:
        with located(f"owner {self.name!r}"):
            if self.status not in STATUSES:
                raise unknown("status", self.status, STATUSES)
            store(self, name=str(self.name), fee=number("fee", self.fee, 0))


@dataclass(frozen=True, eq=False)
class Site:
    """Candidate points, each with an optional cost, owner ("" for none) and identifier.

    With an `area`, turbines may also stand between the points. `built` turbines are one's own and
    add to the farm's power; `neighbours` only cast wakes. New turbines keep their distance from
    both. `crs` names the projected system of the coordinates, and `source_crs` the system that
    the user's files had, if it was another. With `anywhere`, the default solve and its bound range
    over all the land, and the points only serve the methods that need some.
    """

    x_m: Floats
    y_m: Floats
    cost: Floats | None = None
    owner: tuple[str, ...] | None = None
    id: tuple[str, ...] | None = None
    area: Area | None = None
    owners: tuple[Owner, ...] = ()
    built: Layout | None = None
    neighbours: Layout | None = None
    crs: str | None = None
    source_crs: str | None = None
    anywhere: bool = False
    depth: Depth | None = None

    def __post_init__(self) -> None:
        store(self, x_m=column("x_m", self.x_m), y_m=column("y_m", self.y_m))
        store(self, **{n: texts(n, getattr(self, n), len(self.x_m)) for n in ("owner", "id")})
        store(self, owners=all_typed("owners", self.owners, Owner))
        kinds = {
            "area": Area,
            "built": Layout,
            "neighbours": Layout,
            "crs": str,
            "source_crs": str,
            "depth": Depth,
        }
        typed("anywhere", self.anywhere, bool)
        for name, kind in kinds.items():
            typed(name, getattr(self, name), kind, None)
        if self.cost is not None:
            store(self, cost=column("cost", self.cost, 0))
        same_length(x_m=self.x_m, y_m=self.y_m, cost=self.cost, owner=self.owner, id=self.id)
        if not len(self.x_m):
            raise InputError("a site needs at least one point")
        if self.anywhere and self.area is None:
            raise InputError("positions anywhere need a boundary or parcels")
        self._refuse_repeats()
        if self.area and self.area.parcels:
            parcels = self.area.parcels_at(self.x_m, self.y_m)
            if self.owner is None:
                store(self, owner=tuple(p.owner if p else "" for p in parcels))
            if self.cost is None:
                store(self, cost=column("cost", [p.cost if p else 0 for p in parcels]))
        distinct("owner", (owner.name for owner in self.owners))
        known = {*(self.owner or ()), *(p.owner for p in (self.area.parcels if self.area else ()))}
        for owner in self.owners:
            if owner.name not in known:
                raise unknown("owner", owner.name, sorted(known - {""}) or ["(none)"])

    def _refuse_repeats(self) -> None:
        distinct("id", self.id or ())
        order = np.lexsort((self.x_m, self.y_m))
        for at in np.flatnonzero((np.diff(self.x_m[order]) == 0) & (np.diff(self.y_m[order]) == 0)):
            first, second = order[at : at + 2]
            point = float(self.x_m[first]), float(self.y_m[first])
            raise InputError(f"points {first + 1} and {second + 1} are both at {point}")

    @classmethod
    def grid(cls, area: Area, step_m: float, angle_deg: float = 0.0, **fields: Any) -> "Site":
        """The points of a square grid, turned clockwise. `fields` are passed on to `Site`."""
        x, y = typed("area", area, Area).grid(step_m, angle_deg)
        return cls(x, y, area=area, **fields)

    @property
    def owner_names(self) -> list[str]:
        """Every owner that has a point or terms, in order of appearance."""
        names = [*(self.owner or ()), *(owner.name for owner in self.owners)]
        return [name for name in dict.fromkeys(names) if name]

    def terms(self, name: str) -> Owner:
        """An owner's terms: no fee and open, unless `owners` says otherwise."""
        return next((owner for owner in self.owners if owner.name == name), Owner(name))

    def land_under(self, layout: Layout) -> tuple[Floats, list[str]]:
        """The site cost and the owner under each turbine.

        Between the points they are the parcel's, or without parcels the nearest point's.
        """
        distance = layout.distances_m(self.x_m, self.y_m)
        nearest = distance.argmin(axis=1)
        cost = np.zeros(len(layout)) if self.cost is None else self.cost[nearest]
        owner = [self.owner[point] if self.owner else "" for point in nearest]
        if self.area and self.area.parcels:
            parcels = self.area.parcels_at(layout.x_m, layout.y_m)
            for index in np.flatnonzero(distance.min(axis=1) > TOLERANCE_M):
                parcel = parcels[index]
                cost[index], owner[index] = (parcel.cost, parcel.owner) if parcel else (0.0, "")
        return cost, owner
