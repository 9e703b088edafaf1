"""Scoring a layout with the plain model. No table or kernel is involved."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from wflo.models.checks import TOLERANCE_M, Floats
from wflo.models.flow import Flow
from wflo.models.layout import Layout
from wflo.models.objective import HOURS_PER_YEAR
from wflo.models.problem import Problem
from wflo.models.violations import build_cost, violations


@dataclass(frozen=True, eq=False)
class Evaluation:
    """A layout's figures. `layout` holds the new turbines.

    Per-turbine arrays cover those and then the built ones. `direction_power_kw` has a row for each
    of `direction_deg`, weighted by probability, so that its columns sum to `turbine_power_kw`.
    `noise` has each receptor's `name`, `level_db` and `limit_db`.
    """

    layout: Layout
    objective: float
    score: float
    direction_deg: Floats
    direction_power_kw: Floats
    turbine_no_wake_kw: Floats
    violations: tuple[str, ...]
    noise: list[dict[str, Any]] | None = None

    @property
    def feasible(self) -> bool:
        """Whether the layout keeps every rule."""
        return not self.violations

    @property
    def turbine_power_kw(self) -> Floats:
        """Each turbine's mean power."""
        return self.direction_power_kw.sum(axis=0)

    @property
    def power_kw(self) -> float:
        """The farm's mean power."""
        return float(self.direction_power_kw.sum())

    @property
    def no_wake_power_kw(self) -> float:
        """The farm's mean power if there were no wakes."""
        return float(self.turbine_no_wake_kw.sum())

    @property
    def aep_gwh(self) -> float:
        """Energy per year of 8,760 hours."""
        return self.power_kw * HOURS_PER_YEAR / 1e6


def evaluate(problem: Problem, layout: Layout) -> Evaluation:
    """Score any layout, feasible or not. Built turbines are added, unless it lists them already."""
    layout = without_built(problem, layout)
    directions, power, no_wake = mean_power_kw(problem, layout)
    own, noise = len(no_wake), problem.constraints.noise
    charge = problem.objective.charge_per_cost
    score = float(power.sum()) - (charge * build_cost(problem, layout) if charge else 0.0)
    return Evaluation(
        layout=layout,
        objective=problem.objective.value(score, own),
        score=score,
        direction_deg=directions,
        direction_power_kw=power,
        turbine_no_wake_kw=no_wake,
        violations=tuple(violations(problem, layout)),
        noise=noise and noise.levels(*problem.all_turbines(layout)),
    )


def mean_power_kw(problem: Problem, layout: Layout) -> tuple[Floats, Floats, Floats]:
    """The directions, each own turbine's power from each of them, and its no-wake power."""
    flow = Flow(problem.wind, problem.wake, *problem.all_turbines(layout))
    own, probability = len(layout) + len(problem.built), flow.probability()
    power = np.zeros((len(flow.direction_deg), own))
    np.add.at(power, flow.direction_of, (probability * flow.power_kw(flow.waked_ms()))[:, :own])
    return flow.direction_deg, power, (probability * flow.power_kw(flow.free_ms)).sum(axis=0)[:own]


def without_built(problem: Problem, layout: Layout) -> Layout:
    """The layout without the turbines that stand exactly where built ones do."""
    built = problem.built
    if not len(built):
        return layout
    return layout.take(layout.distances_m(built.x_m, built.y_m).min(axis=1) > TOLERANCE_M)
