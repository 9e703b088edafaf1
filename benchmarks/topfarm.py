"""How soon `continuous` reaches TopFarm's best result on ``iea37-16``.

Run ``python -m benchmarks.topfarm [--quick]`` with topfarm installed. TopFarm runs SLSQP with
PyWake's automatic gradients from random feasible starts, one after another for 60 s. Its layouts
are scored by our evaluator, and may break a rule by 1 cm. Each tool has one thread, and is timed
after a first run that loads or compiles its code.
"""

import argparse
import os
import time
from statistics import median
from typing import Any

import numpy as np
from py_wake.literature.iea37_case_study1 import IEA37CaseStudy1
from topfarm import TopFarmProblem
from topfarm.constraint_components.boundary import CircleBoundaryConstraint
from topfarm.constraint_components.spacing import SpacingConstraint
from topfarm.cost_models.py_wake_wrapper import PyWakeAEPCostModelComponent
from topfarm.easy_drivers import EasyScipyOptimizeDriver

import wflo
from benchmarks.continuous import seconds_to, warm_up
from benchmarks.machine import describe
from wflo.models.evaluation import evaluate
from wflo.solvers.free.rules import rules_of
from wflo.solvers.free.starts import random_start

_COUNT, _RADIUS_M, _SPACING_M, _SLACK_M = 16, 1300, 260, 0.01


def _optimised(model: Any, x_m: np.ndarray, y_m: np.ndarray) -> wflo.Layout:
    topfarm = TopFarmProblem(
        design_vars={"x": x_m, "y": y_m},
        cost_comp=PyWakeAEPCostModelComponent(model, _COUNT, wd=np.arange(16) * 22.5, ws=[9.8]),
        driver=EasyScipyOptimizeDriver(optimizer="SLSQP", maxiter=200, tol=1e-6, disp=False),
        constraints=[CircleBoundaryConstraint([0, 0], _RADIUS_M), SpacingConstraint(_SPACING_M)],
        expected_cost=1e-3,
        reports=False,
    )
    state = topfarm.optimize()[1]
    return wflo.Layout(state["x"], state["y"])


def _is_near_feasible(layout: wflo.Layout) -> bool:
    apart = layout.distances_m(layout.x_m, layout.y_m)[np.triu_indices(_COUNT, 1)].min()
    beyond = np.hypot(layout.x_m, layout.y_m).max() - _RADIUS_M
    return bool(max(_SPACING_M - apart, beyond) <= _SLACK_M)


def topfarm_results(problem: wflo.Problem, seconds: float) -> list[tuple[float, float]]:
    """The energy in GWh and the finishing time of each start that ends feasible."""
    model, rules, rng = IEA37CaseStudy1(_COUNT), rules_of(problem), np.random.default_rng(0)
    first = random_start(problem, rules, rng, _COUNT)
    _optimised(model, first.x, first.y)
    found, spent = [], 0.0
    while spent < seconds:
        start, began = random_start(problem, rules, rng, _COUNT), time.perf_counter()
        layout = _optimised(model, start.x, start.y)
        spent += time.perf_counter() - began
        if _is_near_feasible(layout):
            found.append((evaluate(problem, layout).aep_gwh, spent))
    return found


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="5 s for TopFarm, and one seed")
    limit, seeds = (5, 1) if parser.parse_args().quick else (60, 5)
    os.environ["OPENMDAO_REPORTS"] = "0"
    problem = wflo.load("iea37-16")
    warm_up()
    found = topfarm_results(problem, limit)
    if not found:
        raise SystemExit("no start of TopFarm ended feasible")
    gwh, when = max(found)
    results = [
        wflo.solve(problem, "continuous", time_limit=3, threads=1, seed=seed)
        for seed in range(seeds)
    ]
    ours = median(seconds_to(result, gwh) for result in results)
    print(f"{describe()}\n\n| Tool | Runs | Seconds to {gwh:.3f} GWh |\n|---|---|---|")
    print(f"| TopFarm | best of {len(found)} feasible starts in {limit} s | {when:.2f} |")
    print(f"| `continuous` | median of {seeds} seeds | {ours:.3f} |")
    print(f"\nThat is {when / ours:.0f} times sooner than TopFarm found it,", end=" ")
    print(f"and {limit / ours:.0f} times sooner than its time limit.")


if __name__ == "__main__":
    main()
