"""The settings that replace what a case says, and the defaults that they share with case files."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from wflo.instances.notes import Caution
from wflo.models.checks import number, typed
from wflo.models.economics.objective import GOALS, Objective
from wflo.models.errors import InputError, unknown
from wflo.models.problem import Problem
from wflo.models.site import Site
from wflo.models.wakes import MODELS, USUAL
from wflo.models.wakes.wake import Wake
from wflo.models.wind import DEFAULT_STEP_DEG, Wind

MIN_STEP_M = 0.01
MAX_STATES = 2_000_000
_FREE_STEP_DEG = 1.0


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
    anywhere: bool | None = None
    superposition: str | None = None
    thrust: str | None = None
    turbulence_intensity: float | None = None

    def __post_init__(self) -> None:
        if self.grid_step_m is not None:
            number("grid_step_m", self.grid_step_m, MIN_STEP_M)
        if self.direction_step_deg is not None:
            number("direction_step_deg", self.direction_step_deg, 0.1, 360)
        typed("anywhere", self.anywhere, bool, None)
        for name in ("objective", "wake_model", "superposition", "thrust"):
            typed(name, getattr(self, name), str, None)

    @property
    def rules(self) -> dict[str, Any]:
        """The fields of `Constraints` that are set."""
        return _set(count=self.count, min_spacing_m=self.min_spacing_m)

    def wake(self, wake: dict[str, Any], notes: list[str]) -> Wake:
        """A wake from the fields that a case gives, with a note on the defaults taken."""
        if self.wake_model is not None and self.wake_model != wake.get("model"):
            wake = _carried_over(wake, self.wake_model)
        wake = wake | _set(k=self.wake_k, superposition=self.superposition, thrust=self.thrust)
        name = wake.get("model", USUAL["model"])
        if name not in MODELS:
            raise unknown("model", name, MODELS)
        model = MODELS[name]
        for key, value in model.fixed.items():
            if wake.get(key, value) != value:
                raise InputError(f"{name} has {key} {value}, not {wake[key]}")
        usual = {key: getattr(Wake, key) for key in model.options if getattr(Wake, key)}
        defaults: dict[str, Any] = (
            {"model": name, "k": model.k} | usual | ({} if "model" in wake else USUAL)
        )
        if taken := [f"{key} {value}" for key, value in defaults.items() if key not in wake]:
            notes.append(f"wake defaults taken: {', '.join(taken)}")
        return Wake(**(defaults | wake))

    def wind(self, wind: Wind, step_deg: float | None, anywhere: bool, notes: list[str]) -> Wind:
        """The wind with its sectors split: by `step_deg` if the case gives one."""
        step_deg = self.direction_step_deg or step_deg
        if step_deg is not None or wind.sector_width_deg is not None:
            wind = _split(wind, step_deg or direction_step(anywhere), notes)
        return replace(wind, **_set(turbulence_intensity=self.turbulence_intensity))

    def aim(self, objective: Objective, notes: list[str]) -> Objective:
        """The objective, with a note on the defaults of its parameters."""
        objective = replace(objective, **_set(kind=self.objective))
        names = GOALS[objective.kind].parameters
        if usual := [
            f"{n} {getattr(Objective, n)}"
            for n in names
            if getattr(objective, n) == getattr(Objective, n)
        ]:
            notes.append(f"{objective.kind} has the default {', '.join(usual)}")
        return objective

    def applied(self, problem: Problem) -> Problem:
        """A finished problem with these settings."""
        notes, changes = list[str](), dict[str, Any]()
        if _set(a=self.wake_model, b=self.wake_k, c=self.superposition, d=self.thrust):
            changes["wake"] = self.wake(vars(problem.wake), notes)
        if self.direction_step_deg or self.anywhere:
            changes["wind"] = self.wind(problem.wind, None, bool(self.anywhere), notes)
        else:
            changes["wind"] = replace(
                problem.wind, **_set(turbulence_intensity=self.turbulence_intensity)
            )
        if self.grid_step_m is not None:
            changes["site"] = _regridded(problem.require_site(), self.grid_step_m)
        if self.anywhere is not None:
            site = changes.get("site") or problem.require_site()
            changes["site"] = replace(site, anywhere=self.anywhere)
        if self.objective not in (None, problem.objective.kind):
            changes["objective"] = self.aim(problem.objective, notes)
        constraints = replace(problem.constraints, **self.rules)
        return with_notes(replace(problem, constraints=constraints, **changes), notes)


def direction_step(anywhere: bool | None) -> float:
    """The default step for sector data. Free positions could hide between wider ones."""
    return _FREE_STEP_DEG if anywhere else DEFAULT_STEP_DEG


def with_notes(problem: Problem, notes: list[str]) -> Problem:
    """The problem with more notes, of which each `Caution` is a warning too."""
    warnings = [*problem.warnings, *(str(note) for note in notes if isinstance(note, Caution))]
    every = dict.fromkeys([*problem.notes, *map(str, notes)])
    return replace(problem, notes=tuple(every), warnings=tuple(dict.fromkeys(warnings)))


def _set(**values: Any) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


def _carried_over(wake: dict[str, Any], name: str) -> dict[str, Any]:
    """One model's constants mean nothing in another, nor does what either prescribes."""
    if "model" in wake:
        fixed = [key for n in (wake["model"], name) if n in MODELS for key in MODELS[n].fixed]
        wake = {k: wake[k] for k in ("thrust", "superposition") if k in wake and k not in fixed}
    return wake | {"model": name}


def _regridded(site: Site, step_m: float) -> Site:
    if site.area is None or ((site.owner or site.cost is not None) and not site.area.parcels):
        raise InputError("grid_step_m needs a boundary or parcels, but this case lists its points")
    per_point = ("x_m", "y_m", "cost", "owner", "id")
    kept = {f.name: getattr(site, f.name) for f in fields(site) if f.name not in per_point}
    return Site.grid(step_m=step_m, **kept)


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
