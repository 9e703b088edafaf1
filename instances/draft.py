"""A case as a file gives it, and the overrides and defaults that make it a `Problem`."""

import math
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from wflo.instances.plausibility import case_warnings, unsheared
from wflo.models.checks import number
from wflo.models.constraints import Constraints
from wflo.models.economics.objective import Objective
from wflo.models.errors import InputError, located
from wflo.models.problem import Problem
from wflo.models.site import Site
from wflo.models.turbine import Turbine
from wflo.models.wakes.wake import Wake
from wflo.models.wind import DEFAULT_STEP_DEG, Wind

DEFAULT_K = {"jensen": 0.075, "riso": 0.07, "gaussian": 0.0324555}
DEFAULT_SPACING_DIAMETERS = 2
DEFAULT_POINTS = 300
POINTS_PER_TURBINE = 6
MIN_STEP_M = 0.01
MAX_STATES = 2_000_000


@dataclass(frozen=True)
class Overrides:
    """What the caller sets, whatever the case says."""

    count: int | tuple[int, int | None] | None = None
    objective: str | None = None
    min_spacing_m: float | None = None
    grid_step_m: float | None = None
    wake_k: float | None = None
    wake_model: str | None = None
    direction_step_deg: float | None = None


@dataclass
class Draft:
    """`wake`, `site` and `constraints` hold those fields of their classes that were given."""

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
    direction_step_deg: float | None = None
    turn_deg: float = 0.0

    def finish(self, given: Overrides) -> Problem:
        """The problem, with a note for each default taken."""
        with located("wind"):
            wind = self._wind(given.direction_step_deg or self.direction_step_deg)
        with located("wake"):
            wake = _wake(self.wake, given, self.notes)
        with located("constraints"):
            constraints = self._constraints(given)
        with located("site"):
            site = self._site(given.grid_step_m or self.grid.get("step_m"), constraints)
        objective = _objective(self.objective, given, self.notes)
        parts = (self.turbines, wind, wake, site, constraints, objective, self.other_turbines)
        problem = Problem(*parts, self.name)
        return replace(problem, notes=tuple(dict.fromkeys(self.notes + case_warnings(problem))))

    def _wind(self, step_deg: float | None) -> Wind:
        wind = self.wind
        if step_deg is not None or wind.sector_width_deg is not None:
            wind = _split(wind, step_deg or DEFAULT_STEP_DEG, self.notes)
        if not wind.shear and wind.reference_height_m:
            hubs = [turbine.hub_height_m for turbine in self.turbines]
            self.notes += unsheared(wind.reference_height_m, hubs)
        if self.turn_deg:
            wind = replace(wind, direction_deg=wind.direction_deg + self.turn_deg)
        return wind

    def _constraints(self, given: Overrides) -> Constraints:
        rules = self.constraints | _set(count=given.count, min_spacing_m=given.min_spacing_m)
        if self.site is not None and "min_spacing_m" not in rules:
            if "x_m" in self.site:
                self.notes.append("no min_spacing_m is given, so any two points may both be used")
            else:
                largest = max(turbine.diameter_m for turbine in self.turbines)
                rules["min_spacing_m"] = DEFAULT_SPACING_DIAMETERS * largest
                self.notes.append(
                    f"no min_spacing_m is given, so it is {rules['min_spacing_m']:g} m "
                    f"({DEFAULT_SPACING_DIAMETERS} rotor diameters)"
                )
        if self.site is not None and "count" not in rules:
            self.notes.append("no count is given, so any number of turbines may stand")
        return Constraints(**rules)

    def _site(self, step_m: float | None, constraints: Constraints) -> Site | None:
        if self.site is None or "x_m" in self.site:
            if step_m is not None or self.grid:
                raise InputError("a grid step needs a boundary or parcels, and no list of points")
            return None if self.site is None else Site(**self.site)
        if step_m is None:
            step_m = _default_step(self.site["area"].geometry.area, constraints)
            self.notes.append(f"no grid step is given, so candidates are {step_m:g} m apart")
        return Site.grid(step_m=step_m, angle_deg=self.grid.get("angle_deg", 0), **self.site)


def overridden(problem: Problem, given: Overrides) -> Problem:
    """A finished problem with the caller's settings."""
    notes, changes = list(problem.notes), dict[str, Any]()
    if given.wake_model is not None or given.wake_k is not None:
        changes["wake"] = _wake(vars(problem.wake), given, notes)
    if given.direction_step_deg is not None:
        changes["wind"] = _split(problem.wind, given.direction_step_deg, notes)
    if given.grid_step_m is not None:
        changes["site"] = _regridded(problem.require_site(), given.grid_step_m)
    if given.objective not in (None, problem.objective.kind):
        changes["objective"] = _objective(problem.objective, given, notes)
    problem = replace(problem, notes=tuple(notes), **changes)
    return problem.with_constraints(**_set(count=given.count, min_spacing_m=given.min_spacing_m))


def checked(given: Overrides) -> Overrides:
    """The overrides, after refusing steps that are out of range."""
    if given.grid_step_m is not None:
        number("grid_step_m", given.grid_step_m, MIN_STEP_M)
    if given.direction_step_deg is not None:
        number("direction_step_deg", given.direction_step_deg, 0.1, 360)
    return given


def _set(**values: Any) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


def _regridded(site: Site, step_m: float) -> Site:
    if site.area is None or ((site.owner or site.cost is not None) and not site.area.parcels):
        raise InputError("grid_step_m needs a boundary or parcels, but this case lists its points")
    per_point = ("x_m", "y_m", "cost", "owner", "id")
    kept = {f.name: getattr(site, f.name) for f in fields(site) if f.name not in per_point}
    return Site.grid(step_m=step_m, **kept)


def _wake(wake: dict[str, Any], given: Overrides, notes: list[str]) -> Wake:
    if given.wake_model is not None and given.wake_model != wake.get("model"):
        # One model's constants mean nothing in another.
        kept = ("thrust",) if "model" in wake else tuple(wake)
        wake = {key: wake[key] for key in kept if key in wake} | {"model": given.wake_model}
    wake = wake | _set(k=given.wake_k)
    model = wake.get("model", "jensen")
    defaults: dict[str, Any] = {"model": model, "k": DEFAULT_K.get(model, 0.0)}
    if model == "jensen":
        defaults["rotor"] = Wake.rotor if "model" in wake else "overlap"
    elif model == "riso":
        defaults["max_angle_deg"] = Wake.max_angle_deg
    if taken := [f"{key} {value}" for key, value in defaults.items() if key not in wake]:
        notes.append(f"wake defaults taken: {', '.join(taken)}")
    return Wake(**(defaults | wake))


def _objective(objective: Objective, given: Overrides, notes: list[str]) -> Objective:
    if given.objective is not None:
        objective = replace(objective, kind=given.objective)
    usual = [
        f"{f.name} {f.default}"
        for f in fields(objective)
        if getattr(objective, f.name) == f.default
    ]
    if objective.kind == "profit" and usual:
        notes.append(f"profit has the default {', '.join(usual)}")
    return objective


def _split(wind: Wind, step_deg: float, notes: list[str]) -> Wind:
    before = len(np.unique(wind.direction_deg))
    if len(wind.speed_ms) * (wind.sector_width_deg or 360 / before) / step_deg > MAX_STATES:
        raise InputError(f"steps of {step_deg:g} degrees give more than {MAX_STATES:,} wind states")
    split = wind.split(step_deg)
    if split.sector_width_deg is None:
        notes.append("the wind directions are not even sectors, so they are not split into steps")
    elif len(split.speed_ms) > len(wind.speed_ms):
        notes.append(
            f"{before} wind sectors are split into steps of {split.sector_width_deg:g} degrees"
        )
    return split


def _default_step(area_m2: float, constraints: Constraints) -> float:
    """A step that gives a few hundred points, and divides the spacing so that rows can pack."""
    if area_m2 <= 0:
        raise InputError("the exclusions cover all of the land")
    least, most = constraints.count_range
    step = math.sqrt(area_m2 / max(DEFAULT_POINTS, POINTS_PER_TURBINE * (most or least)))
    if constraints.min_spacing_m > step:
        return constraints.min_spacing_m / math.ceil(constraints.min_spacing_m / step - 0.25)
    return float(f"{step:.2g}")
