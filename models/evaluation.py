"""Scoring a layout with the plain model. No table or kernel is involved."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from wflo.models.checks import TOLERANCE_M, Floats, typed
from wflo.models.economics.accounts import Accounts
from wflo.models.economics.network import Network
from wflo.models.economics.prices import HOURS_PER_YEAR
from wflo.models.flow import Flow
from wflo.models.layout import Layout
from wflo.models.problem import Problem
from wflo.models.violations import on_points, violations

UNROUTED = "cables: the router found no network without crossings"


@dataclass(frozen=True, eq=False)
class Evaluation:
    """A layout's figures. `layout` holds the new turbines.

    Per-turbine arrays cover those and then the built ones. `direction_power_kw` has a row for each
    of `direction_deg`, weighted by probability, so that its columns sum to `turbine_power_kw`.
    `noise` has each receptor's `name`, `level_db` and `limit_db`. A problem with economics gives
    `accounts`, which `economics`, `network` and `cables` read.
    """

    layout: Layout
    objective: float
    score: float
    direction_deg: Floats
    direction_power_kw: Floats
    turbine_no_wake_kw: Floats
    violations: tuple[str, ...]
    noise: list[dict[str, Any]] | None = None
    accounts: Accounts | None = None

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

    @property
    def economics(self) -> dict[str, Any] | None:
        """`lcoe_per_mwh`, `npv`, `capital` and its parts, and `cable_length_m`."""
        return self.accounts.figures if self.accounts else None

    @property
    def network(self) -> Network | None:
        """The routed cables."""
        return self.accounts.network if self.accounts else None

    @property
    def cables(self) -> list[dict[str, Any]] | None:
        """Each straight stretch of cable: `from_m`, `to_m`, `turbines` and `cost_per_m`."""
        return self.network.rows() if self.network else None


def evaluate(problem: Problem, layout: Layout, tolerance_m: float = 0.0) -> Evaluation:
    """Score any layout, feasible or not. Built turbines are added, unless it lists them already.

    A rule about distances counts as kept if it is missed by no more than `tolerance_m`.
    """
    goal = typed("problem", problem, Problem).goal
    layout = on_points(problem, without_built(problem, typed("layout", layout, Layout)))
    broken = violations(problem, layout, tolerance_m)
    directions, power, no_wake = mean_power_kw(problem, layout)
    score, noise = float(power.sum()) - _charge_kw(problem, layout), problem.constraints.noise
    accounts = Accounts(problem, layout, float(power.sum())) if problem.economics else None
    objective = goal.value(score, len(no_wake))
    if accounts and not goal.decided:
        objective = accounts.objective
        broken += [UNROUTED] * accounts.unrouted
    return Evaluation(
        layout=layout,
        objective=objective,
        score=score,
        direction_deg=directions,
        direction_power_kw=power,
        turbine_no_wake_kw=no_wake,
        violations=tuple(broken),
        noise=noise.levels(*problem.all_turbines(layout)) if noise else None,
        accounts=accounts,
    )


def _charge_kw(problem: Problem, layout: Layout) -> float:
    goal, site = problem.goal, problem.site
    if not goal.charge_per_cost:
        return 0.0
    land = goal.charge_per_cost * site.land_under(layout)[0].sum() if site else 0.0
    turbines = sum(map(goal.turbine_kw, problem.turbines_of(layout)))
    return float(turbines + land + goal.place_kw(layout.x_m, layout.y_m).sum())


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
