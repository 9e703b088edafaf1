"""The levelised cost on ``rowp740-lcoe``: `auto`, energy first, and TopFarm with the same costs.

Run ``python -m benchmarks.lcoe [--seconds S] [--only NAME ...]``. Every layout is scored by our
evaluator, with routed cables. TopFarm, where it is installed, runs SLSQP from random starts. It
gets PyWake's gradients for Jensen wakes with rotor overlap, as a wake taken at the rotor's centre
has no slope across the wind, on a coarser wind so that it can converge in the time. Its cables are
routed anew at every step. Its layouts may break a rule by 1 m.
"""

import argparse
import os
import time
from contextlib import suppress
from importlib.util import find_spec
from typing import Any

import numpy as np

import wflo
from benchmarks.machine import describe
from wflo.models.economics.accounts import Accounts

_DIRECTION_STEP_DEG, _SPEEDS_MS = 3, np.arange(4.5, 25, 2)


def _pywake(problem: wflo.Problem) -> Any:
    import xarray
    from py_wake.literature.noj import Jensen_1983
    from py_wake.site import XRSite
    from py_wake.wind_turbines import WindTurbine
    from py_wake.wind_turbines.power_ct_functions import PowerCtTabular

    wind, turbine = problem.wind, problem.turbines[0]
    edges = np.arange(0, 361, _DIRECTION_STEP_DEG), np.append(_SPEEDS_MS - 1, _SPEEDS_MS[-1] + 1)
    share = np.histogram2d(wind.direction_deg, wind.speed_ms, edges, weights=wind.probability)[0]
    axes = {"wd": edges[0][:-1] + _DIRECTION_STEP_DEG / 2, "ws": _SPEEDS_MS}
    site = XRSite(xarray.Dataset({"P": (("wd", "ws"), share), "TI": 0.1}, axes))
    curve, speeds = turbine.curve, turbine.curve.speed_ms
    table = PowerCtTabular(speeds, curve.power_kw(speeds), "kW", curve.thrust(speeds))
    machine = WindTurbine(turbine.name, turbine.diameter_m, turbine.hub_height_m, table)
    return Jensen_1983(site, machine, k=problem.wake.k), axes


def _cost_slopes(problem: wflo.Problem, accounts: Accounts, spots: np.ndarray) -> np.ndarray:
    """The slopes of foundations and of the routed tree, by turbine and axis."""
    prices, depth, network = problem.economics, problem.site.depth, accounts.network
    stations = np.column_stack([prices.cables.x_m, prices.cables.y_m])[::-1]
    away = spots - np.vstack([spots, stations])[network.parent]
    pull = away * (prices.cables.cost_by_load[network.load - 1] / np.hypot(*away.T))[:, None]
    slopes, inner = pull.copy(), network.parent >= 0
    np.subtract.at(slopes, network.parent[inner], pull[inner])
    for axis, step in enumerate(75 * np.eye(2)):
        ahead, behind = (prices.foundations(depth, *(spots + s).T) for s in (step, -step))
        slopes[:, axis] += (ahead - behind) / 150
    return slopes


def topfarm(problem: wflo.Problem, seconds: float) -> tuple[wflo.Layout | None, None]:
    """The best layout among TopFarm's steps, by its own model."""
    os.environ["OPENMDAO_REPORTS"] = "0"
    from py_wake.utils.gradients import autograd
    from topfarm import TopFarmProblem
    from topfarm.constraint_components.boundary import XYBoundaryConstraint
    from topfarm.constraint_components.spacing import SpacingConstraint
    from topfarm.cost_models.cost_model_wrappers import CostModelComponent
    from topfarm.easy_drivers import EasyScipyOptimizeDriver

    from wflo.models.violations import violations

    (model, axes), prices, count = _pywake(problem), problem.economics, problem.constraints.count
    found, rng, end = {}, np.random.default_rng(0), time.monotonic() + seconds

    def accounts(x: np.ndarray, y: np.ndarray) -> Accounts:
        if time.monotonic() > end:
            raise TimeoutError
        return Accounts(problem, wflo.Layout(x, y), model.aep(x, y, **axes) * 1e6 / 8760)

    def lcoe(x: np.ndarray, y: np.ndarray) -> float:
        value = accounts(x, y).objective
        if not violations(problem, layout := wflo.Layout(x, y), tolerance_m=1):
            found[value] = layout
        return value

    def slopes(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        now = accounts(x, y)
        mwh = 1e3 * np.reshape(model.aep_gradients(autograd, ["x", "y"], x=x, y=y, **axes), (2, -1))
        cost = prices.annuity * _cost_slopes(problem, now, np.column_stack([x, y])).T
        return (cost - now.objective * mwh) / now.figures["energy_mwh"]

    outline = problem.site.area.boundaries[0]
    with suppress(TimeoutError):
        while True:
            start = rng.choice(len(problem.site.x_m), count, replace=False)
            TopFarmProblem(
                design_vars={"x": problem.site.x_m[start], "y": problem.site.y_m[start]},
                cost_comp=CostModelComponent(["x", "y"], count, lcoe, slopes, output_keys=["lcoe"]),
                driver=EasyScipyOptimizeDriver(optimizer="SLSQP", maxiter=200, disp=False),
                constraints=[
                    XYBoundaryConstraint(np.column_stack([outline.x_m, outline.y_m]), "polygon"),
                    SpacingConstraint(problem.constraints.min_spacing_m),
                ],
                expected_cost=1e-7,
                reports=False,
            ).optimize()
    return found[min(found)] if found else None, None


def auto(problem: wflo.Problem, seconds: float) -> tuple[wflo.Layout | None, float | None]:
    """The default method, with its bound."""
    result = wflo.solve(problem, time_limit=seconds)
    return result.layout, result.bound


def energy_first(problem: wflo.Problem, seconds: float) -> tuple[wflo.Layout | None, None]:
    """All the time spent on energy."""
    return wflo.solve(
        problem.with_objective("energy"), "continuous", time_limit=seconds
    ).layout, None


def main() -> None:
    """Print the table."""
    ways = {way.__name__: way for way in (auto, energy_first, topfarm)}
    usable = [name for name in ways if name != "topfarm" or find_spec(name)]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=180, help="for each")
    parser.add_argument("--only", nargs="+", choices=usable, default=usable)
    given, problem = parser.parse_args(), wflo.load("rowp740-lcoe")
    print(f"{describe()}\n\n| Way | EUR/MWh | Bound | GWh | Foundations, M | Cables, M |")
    print("|---" * 6 + "|")
    for name in given.only:
        layout, bound = ways[name](problem, given.seconds)
        if layout is None:
            print(f"| {name} | no layout | | | | |")
            continue
        scored = wflo.evaluate(problem, layout)
        costs = (f"{scored.economics[key] / 1e6:.1f}" for key in ("foundation_cost", "cable_cost"))
        cells = [
            f"{scored.objective:.3f}",
            f"{bound:.3f}" if bound else "",
            f"{scored.aep_gwh:.1f}",
        ]
        print("|", " | ".join([name, *cells, *costs]), "|", flush=True)


if __name__ == "__main__":
    main()
