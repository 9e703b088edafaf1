"""A case as a file gives it, and the defaults that make it a `Problem`."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from wflo.instances.overrides import Overrides, with_notes
from wflo.instances.plausibility.case import case_notes
from wflo.instances.plausibility.physics import unsheared
from wflo.models.area import Area
from wflo.models.constraints import Constraints
from wflo.models.economics.objective import Objective
from wflo.models.economics.prices import Economics
from wflo.models.errors import InputError, located
from wflo.models.problem import Problem
from wflo.models.site import Site
from wflo.models.turbine import Turbine
from wflo.models.wind import Wind

DEFAULT_SPACING_DIAMETERS = 2
DEFAULT_POINTS = 300
POINTS_PER_TURBINE = 6


@dataclass
class Draft:
    """`wake`, `site`, `grid` and `constraints` hold those fields that were given.

    All directions are to be turned clockwise by `turn_deg`, to suit the site's coordinates.
    """

    name: str
    turbines: tuple[Turbine, ...]
    wind: Wind
    wake: dict[str, Any]
    site: dict[str, Any] | None
    constraints: dict[str, Any]
    notes: list[str]
    objective: Objective = field(default_factory=Objective)
    other_turbines: tuple[Turbine, ...] = ()
    grid: dict[str, float] = field(default_factory=dict)
    anywhere: bool | None = None
    economics: Economics | None = None
    direction_step_deg: float | None = None
    turn_deg: float = 0.0

    def finish(self, given: Overrides) -> Problem:
        """The problem, with a note for each default taken."""
        anywhere = self.anywhere if given.anywhere is None else given.anywhere
        with located("wind"):
            wind = self._wind(given, bool(anywhere))
        with located("wake"):
            wake = given.wake(self.wake, self.notes)
        with located("constraints"):
            constraints = self._constraints(given, bool(anywhere))
        with located("site"):
            site = self._site(given.grid_step_m, anywhere, constraints)
        objective = given.aim(self.objective, self.notes)
        parts = (self.turbines, wind, wake, site, constraints, objective, self.other_turbines)
        problem = Problem(*parts, self.name, economics=self.economics)
        return with_notes(problem, self.notes + case_notes(problem))

    def _wind(self, given: Overrides, anywhere: bool) -> Wind:
        wind = given.wind(self.wind, self.direction_step_deg, anywhere, self.notes)
        if not wind.shear and wind.reference_height_m:
            hubs = [turbine.hub_height_m for turbine in self.turbines]
            self.notes += unsheared(wind.reference_height_m, hubs)
        return replace(_turned(wind, self.turn_deg), map=_turned(wind.map, self.turn_deg))

    def _constraints(self, given: Overrides, anywhere: bool) -> Constraints:
        rules = self.constraints | given.rules
        if "ellipse" in rules:
            rules["ellipse"] = _turned(rules["ellipse"], self.turn_deg)
        if self.site is not None and not {"min_spacing_m", "min_spacing_d", "ellipse"} & set(rules):
            if "x_m" in self.site and not anywhere:
                self.notes.append("no min_spacing_m is given, so any two points may both be used")
            else:
                rules["min_spacing_m"] = DEFAULT_SPACING_DIAMETERS * self._largest_m
                self.notes.append(
                    f"no min_spacing_m is given, so it is {rules['min_spacing_m']:g} m "
                    f"({DEFAULT_SPACING_DIAMETERS} rotor diameters)"
                )
        if self.site is not None and "count" not in rules:
            self.notes.append("no count is given, so any number of turbines may stand")
        return Constraints(**rules)

    @property
    def _largest_m(self) -> float:
        return max(turbine.diameter_m for turbine in self.turbines)

    def _site(self, step_m: float | None, anywhere: bool | None, rules: Constraints) -> Site | None:
        if self.site is None or "x_m" in self.site:
            if step_m is not None or self.grid:
                raise InputError("a grid step needs a boundary or parcels, and no list of points")
            if self.site is None and anywhere:
                raise InputError("positions anywhere need a boundary or parcels")
            site = None if self.site is None else Site(**self.site, anywhere=bool(anywhere))
        else:
            if anywhere and self.grid:
                self.notes.append("turbines may stand anywhere, so site.grid is not used")
            grid: dict[str, Any] = {} if anywhere else dict(self.grid)
            if step_m or "step_m" not in grid:
                spacing = rules.spacing.least_m(self._largest_m)
                grid["step_m"] = step_m or default_step(
                    self.site["area"], rules.count_range, spacing
                )
                if not anywhere and not step_m:
                    apart = f"candidates are {grid['step_m']:g} m apart"
                    self.notes.append(f"no grid step is given, so {apart}")
            x, y = self.site["area"].grid(**grid)
            if anywhere and rules.forced:  # Methods that work on points need these among them.
                x, y = np.unique([[*x, *rules.forced.x_m], [*y, *rules.forced.y_m]], axis=1)
            site = Site(x, y, **self.site, anywhere=bool(anywhere))
        if site and site.area and anywhere is None:
            self.notes.append(
                "the default solve keeps to the candidates; site.positions: anywhere, or "
                "--anywhere, lets turbines stand anywhere on the land"
            )
        return site


def default_step(area: Area, count: tuple[int, int | None], spacing_m: float) -> float:
    """A step that gives a few hundred points, and divides the spacing so that rows can pack."""
    if area.geometry.area <= 0:
        raise InputError("the exclusions cover all of the land")
    points = max(DEFAULT_POINTS, POINTS_PER_TURBINE * (count[1] or count[0]))
    step = math.sqrt(area.geometry.area / points)
    if spacing_m > step:
        return spacing_m / math.ceil(spacing_m / step - 0.25)
    return float(f"{step:.2g}")


def _turned(part: Any, angle_deg: float) -> Any:
    if part is None or not angle_deg:
        return part
    return replace(part, direction_deg=(part.direction_deg + angle_deg) % 360)
