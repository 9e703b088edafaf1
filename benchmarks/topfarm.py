"""How soon `continuous` reaches TopFarm's best result, on ``iea37-16`` and on ``ridge``.

Run ``python -m benchmarks.topfarm [--quick] [INSTANCE ...]`` with topfarm installed. TopFarm runs
SLSQP with PyWake's automatic gradients from one start after another for 60 s: random feasible ones,
and on the wind map every other time its own smart start. Its layouts are scored by our evaluator,
and may break a rule by 1 cm. Both tools take thrust at the waked speed. Each has one thread, and is
timed after a first run that loads or compiles its code. Here ``ridge`` has a round spacing of 320 m
and no noise limits. A start that is under way at the limit still counts.
"""

import argparse
import math
import os
import time
from dataclasses import replace
from statistics import median
from typing import Any

import numpy as np
import xarray
from py_wake.deficit_models import NOJDeficit
from py_wake.deficit_models.utils import ct2a_mom1d
from py_wake.examples.data.hornsrev1 import V80
from py_wake.literature.iea37_case_study1 import IEA37CaseStudy1
from py_wake.site import XRSite
from py_wake.superposition_models import SquaredSum
from py_wake.wind_farm_models import PropagateDownwind
from topfarm import TopFarmProblem
from topfarm.constraint_components.boundary import CircleBoundaryConstraint, XYBoundaryConstraint
from topfarm.constraint_components.spacing import SpacingConstraint
from topfarm.cost_models.py_wake_wrapper import PyWakeAEPCostModelComponent
from topfarm.easy_drivers import EasyScipyOptimizeDriver

import wflo
from benchmarks.continuous import seconds_to
from benchmarks.machine import describe
from wflo.solvers.free.rules import rules_of
from wflo.solvers.free.starts import random_start

_INSTANCES = ("iea37-16", "ridge")
_SLACK_M = 0.01


class Peer:
    """TopFarm on one of the two instances."""

    def __init__(self, problem: wflo.Problem) -> None:
        self.problem, wind = problem, problem.wind
        speeds = np.unique(wind.speed_ms)
        self.flow = {
            "wd": np.unique(wind.direction_deg),
            "ws": speeds[(speeds > 2) & (speeds < 26)],
        }
        self.model = self._mapped() if wind.map else IEA37CaseStudy1(problem.constraints.count)

    def _mapped(self) -> Any:
        given, directions = self.problem.wind.map, self.flow["wd"]
        sector = np.cos(np.radians(directions[:, None] - given.direction_deg)).argmax(axis=1)
        share = given.probability * len(given.direction_deg) / len(directions)
        fields = {"Sector_frequency": share, "Weibull_A": given.scale_ms, "Weibull_k": given.shape}
        data = {n: (("x", "y", "wd"), v[0].swapaxes(0, 1)[..., sector]) for n, v in fields.items()}
        axes = {"x": given.x_m, "y": given.y_m, "wd": directions}
        site = XRSite(xarray.Dataset(data | {"TI": 0.1}, axes), bounds="limit")
        turbine, deficit = V80(), NOJDeficit(k=self.problem.wake.k, ct2a=ct2a_mom1d)
        return PropagateDownwind(site, turbine, deficit, SquaredSum())

    def optimised(
        self, rng: np.random.Generator, smart: bool, steps: int
    ) -> tuple[wflo.Layout, float]:
        """The layout from one start, and its energy in GWh by PyWake."""
        problem, (shape,) = self.problem, self.problem.site.area.boundaries
        count = problem.constraints.count
        start = random_start(problem, rules_of(problem), rng, count)
        if isinstance(shape, wflo.Circle):
            boundary = CircleBoundaryConstraint([shape.x_m, shape.y_m], shape.radius_m)
        else:
            boundary = XYBoundaryConstraint(np.column_stack([shape.x_m, shape.y_m]))
        topfarm = TopFarmProblem(
            design_vars={"x": start.x, "y": start.y},
            cost_comp=PyWakeAEPCostModelComponent(self.model, count, **self.flow),
            driver=EasyScipyOptimizeDriver(optimizer="SLSQP", maxiter=steps, tol=1e-6, disp=False),
            constraints=[boundary, SpacingConstraint(problem.constraints.min_spacing_m)],
            expected_cost=1e-3,
            reports=False,
        )
        if smart:
            grid = np.meshgrid(problem.wind.map.x_m, problem.wind.map.y_m)
            energy = topfarm.cost_comp.get_aep4smart_start(
                self.flow["ws"][::3], self.flow["wd"][::6]
            )
            topfarm.smart_start(
                *grid, energy, random_pct=1, seed=int(rng.integers(2**31)), show_progress=False
            )
        cost, state, _ = topfarm.optimize()
        return wflo.Layout(state["x"], state["y"]), -float(cost)

    def results(self, seconds: float) -> list[tuple[float, float, float]]:
        """For each start that ends feasible: GWh by wflo, the finishing time, and GWh by PyWake."""
        rng, found, tried = np.random.default_rng(0), [], 0
        # SLSQP never settles on the creases of a map, so there it gets more starts of fewer steps.
        mapped = self.problem.wind.map is not None
        self.optimised(rng, smart=False, steps=1)
        began = time.perf_counter()
        while time.perf_counter() - began < seconds:
            tried += 1
            layout, theirs = self.optimised(rng, mapped and tried % 2 == 1, 30 if mapped else 200)
            figures = wflo.evaluate(self.problem, layout, tolerance_m=_SLACK_M)
            if figures.feasible:
                found.append((figures.aep_gwh, time.perf_counter() - began, theirs))
        return found


def _row(name: str, limit: float, seeds: int) -> str:
    problem = wflo.load(name)
    problem = replace(problem, wake=replace(problem.wake, thrust="local"))
    if problem.wind.map:
        problem = replace(problem, constraints=wflo.Constraints(12, min_spacing_m=320))
    found = Peer(problem).results(limit)
    if not found:
        return f"| `{name}` | no start of TopFarm ended feasible |"
    gwh, when, theirs = max(found)
    given = {"time_limit": limit / 20, "threads": 1, "baseline": False}
    # A copy for each seed, so that none gains by what an earlier run has worked out.
    runs = [wflo.solve(replace(problem), "continuous", seed=n, **given) for n in range(seeds + 1)][
        1:
    ]
    ours = median(seconds_to(result, gwh) for result in runs)
    cells = [f"`{name}`", len(found), f"{gwh:.3f} ({theirs:.3f})", f"{when:.1f}", f"{ours:.3f}"]
    cells += [
        f"{when / ours:.0f}" if ours < math.inf else "-",
        f"{median(r.aep_gwh for r in runs):.3f}",
    ]
    return f"| {' | '.join(map(str, cells))} |"


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instances", nargs="*", default=_INSTANCES)
    parser.add_argument("--quick", action="store_true", help="10 s for TopFarm, and one seed")
    given = parser.parse_args()
    limit, seeds = (10, 1) if given.quick else (60, 5)
    os.environ["OPENMDAO_REPORTS"] = "0"
    rows = [_row(name, limit, seeds) for name in given.instances]
    header = [
        "Instance",
        f"TopFarm's starts in {limit} s",
        "Its best GWh (by PyWake)",
        "Found after s",
    ]
    header += [f"`continuous`, median s of {seeds}", "Times sooner", f"Its GWh in {limit / 20:g} s"]
    print(f"{describe()}\n\n| {' | '.join(header)} |\n{'|---' * len(header)}|", *rows, sep="\n")


if __name__ == "__main__":
    main()
