"""A whole layout problem."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from wflo.models.area import Area
from wflo.models.checks import TOLERANCE_M, Bools, Floats, all_typed, distinct, store, typed
from wflo.models.constraints import Constraints
from wflo.models.economics.goal import Goal
from wflo.models.economics.objective import GOALS, Objective
from wflo.models.economics.prices import Economics
from wflo.models.errors import InputError, located, unknown
from wflo.models.layout import EMPTY, Layout
from wflo.models.site import Site
from wflo.models.turbine import Turbine
from wflo.models.wakes.wake import Wake
from wflo.models.wind import Wind


@dataclass(frozen=True, eq=False)
class Problem:
    """Everything that decides which layout is best. Without a `site` it can only be evaluated.

    New turbines are chosen from `turbines`. `other_turbines` are types that only built or
    neighbouring turbines have. `notes` are the assumptions made while reading the input, and
    `warnings` those of them that may make the answer wrong.
    """

    turbines: tuple[Turbine, ...]
    wind: Wind
    wake: Wake
    site: Site | None = None
    constraints: Constraints = field(default_factory=Constraints)
    objective: Objective = field(default_factory=Objective)
    other_turbines: tuple[Turbine, ...] = ()
    name: str = "case"
    notes: tuple[str, ...] = ()
    economics: Economics | None = None
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for name in ("turbines", "other_turbines"):
            store(self, **{name: all_typed(name, getattr(self, name), Turbine)})
        for name in ("notes", "warnings"):
            store(self, **{name: all_typed(name, getattr(self, name), str)})
        store(self, notes=(*self.notes, *(w for w in self.warnings if w not in self.notes)))
        if isinstance(self.objective, str):
            store(self, objective=Objective(self.objective))
        typed("wind", self.wind, Wind)
        typed("wake", self.wake, Wake)
        typed("site", self.site, Site, None)
        typed("constraints", self.constraints, Constraints)
        typed("objective", self.objective, Objective)
        typed("economics", self.economics, Economics, None)
        if not self.turbines:
            raise InputError("turbines needs at least one type")
        distinct("turbine name", (turbine.name for turbine in self.types))
        for name, layout in (("built", self.built), ("neighbours", self.neighbours)):
            with located(name):
                self.turbines_of(layout)
        if self.constraints.max_owners is not None and self.site and not self.site.owner_names:
            raise InputError("max_owners is set, but no site point or parcel has an owner")
        self._check_physics()
        self._check_prices()

    def _check_prices(self) -> None:
        prices = self.economics
        GOALS[self.objective.kind].check(prices)
        if prices:
            if prices.foundation and not (self.site and self.site.depth):
                raise InputError(
                    "economics.foundation gives costs by depth, so it needs site.depth"
                )
            for turbine in (*self.turbines, *self.turbines_of(self.built)):
                prices.upkeep(turbine)

    def _check_physics(self) -> None:
        if self.wake.formula.needs_turbulence and self.wind.turbulence_intensity is None:
            raise InputError(
                f"the wake model {self.wake.model} needs wind.turbulence_intensity, the ambient "
                "turbulence as a fraction, such as 0.07"
            )
        heights = self.wind.map.height_m if self.wind.map else np.empty(0)
        for turbine in (*self.turbines, *self.turbines_of(self.built)):
            if len(heights) > 1 and not heights[0] <= turbine.hub_height_m <= heights[-1]:
                raise InputError(
                    f"turbine {turbine.name!r}: its hub at {turbine.hub_height_m:g} m is outside "
                    f"the wind map's heights, {heights[0]:g} to {heights[-1]:g} m"
                )
        standing = (*self.turbines_of(self.built), *self.turbines_of(self.neighbours))
        for turbine in (*self.turbines, *standing) if self.constraints.noise else ():
            if turbine.sound_power_db is None:
                raise InputError(f"turbine {turbine.name!r}: noise limits need its sound_power_db")

    @cached_property
    def land(self) -> Area | None:
        """The site's area, less where the wind or the depth is unknown or has no price."""
        area = self.site.area if self.site else None
        if area and self.wind.map:
            area = area.within(self.wind.map.coverage)
        return area.within(self._sea_bed) if area and self._sea_bed else area

    @cached_property
    def _sea_bed(self) -> shapely.Geometry | None:
        if self.site is None or self.site.depth is None:
            return None
        shape = self.site.depth.shape(*(self.economics.depth_range_m if self.economics else ()))
        if shape.is_empty:
            raise InputError("no depth of site.depth is within those of economics.foundation")
        return shape

    def allows(self, x_m: Floats, y_m: Floats) -> Bools:
        """Whether each position is on `land` or, for a site without any, has wind and depth."""
        if self.land:
            return self.land.contains(x_m, y_m)
        known = self.wind.map.covers(x_m, y_m) if self.wind.map else np.ones(len(x_m), bool)
        if self._sea_bed:
            known &= shapely.dwithin(self._sea_bed, shapely.points(x_m, y_m), TOLERANCE_M)
        return known

    def all_turbines(self, layout: Layout) -> tuple[list[Turbine], Floats, Floats]:
        """Types and positions of the new turbines, then the built ones, then the neighbours'."""
        groups = (layout, self.built, self.neighbours)
        x, y = (np.concatenate([getattr(g, name) for g in groups]) for name in ("x_m", "y_m"))
        return [turbine for group in groups for turbine in self.turbines_of(group)], x, y

    @cached_property
    def goal(self) -> Goal:
        """The objective, as solvers and reports use it."""
        return GOALS[self.objective.kind](self.objective, self)

    @property
    def types(self) -> tuple[Turbine, ...]:
        """Every turbine type, those on offer first."""
        return self.turbines + self.other_turbines

    @property
    def built(self) -> Layout:
        """One's own turbines that already stand."""
        return (self.site and self.site.built) or EMPTY

    @property
    def neighbours(self) -> Layout:
        """Other people's turbines."""
        return (self.site and self.site.neighbours) or EMPTY

    def require_site(self) -> Site:
        """The site, without which nothing can be solved."""
        if self.site is None:
            raise InputError(f"{self.name}: site is missing; give points, or a boundary and a grid")
        return self.site

    def turbines_of(self, layout: Layout) -> list[Turbine]:
        """The type of each turbine in a layout, at the size that the layout gives it."""
        known = {turbine.name: turbine for turbine in self.types}
        if layout.type is None and len(self.turbines) > 1 and len(layout):
            raise InputError(f"a type column is needed to choose among {', '.join(known)}")
        found = []
        for index, name in enumerate(layout.type or [self.turbines[0].name] * len(layout)):
            if name not in known:
                raise InputError(f"turbine {index + 1}: {unknown('type', name, known)}")
            hub, diameter = known[name].hub_height_m, known[name].diameter_m
            if layout.hub_height_m is not None:
                hub = float(layout.hub_height_m[index])
            if layout.diameter_m is not None:
                diameter = float(layout.diameter_m[index])
            found.append(known[name].resized(hub, diameter))
        return found

    def with_constraints(self, **changes: Any) -> "Problem":
        """This problem with some fields of its `Constraints` changed."""
        return replace(self, constraints=replace(self.constraints, **changes))

    def with_objective(self, kind: str) -> "Problem":
        """This problem under another objective."""
        return replace(self, objective=replace(self.objective, kind=kind))
