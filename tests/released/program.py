"""A user's program against release 0.1.0, with every public name and keyword. Never edit it."""

import dataclasses
from pathlib import Path

import pyomo.environ as pyo
from ortools.sat.python import cp_model

import wflo


def main(folder):
    folder = Path(folder)
    curve = wflo.Curve.table([3, 8, 13, 25], [0, 700, 2000, 2000], ct=0.8)
    cube = wflo.Curve.cubic(0.3, 0.88, cut_in_ms=2, rated_ms=13, cut_out_ms=25, origin_ms=0)
    sizing = wflo.Sizing((60, 90), (35, 45), (0.4, 0.7), (1, 0, 0, 0, 0, 0))
    turbine = wflo.Turbine("T80", 80, 70, curve, 1.0, sizing)
    west = wflo.Polygon([0, 450, 450, 0], [0, 0, 600, 600], ())
    east = wflo.Polygon([450, 900, 900, 450], [0, 0, 600, 600])
    parcels = [wflo.Parcel("west", west, 1.0), wflo.Parcel("east", east, 2.0)]
    land = wflo.Area([west, east], [wflo.Circle(450, 300, 100)], parcels)
    site = wflo.Site.grid(land, step_m=300, owners=[wflo.Owner("west", 1.0, "open")])
    wind = wflo.Wind.weibull([0, 90, 180, 270], [0.2] * 3 + [0.4], [8] * 4, [2] * 4, step_deg=30)
    wake = wflo.Wake("jensen", 0.075, "overlap", 20.0, False, 0.0, "free")
    rules = wflo.Constraints(4, 240, 100.0, 2, [wflo.Zone("west", west, 1, 3)], None, None)
    objective = wflo.Objective("energy", 0.1, 20.0, 1.0, 0.0)
    other = [wflo.Turbine("small", diameter_m=40, hub_height_m=60, curve=cube)]
    problem = wflo.Problem([turbine], wind, wake, site, rules, objective, other, "mine", ())
    assert wflo.Wind([270], [8], [1], 0.1, 70, 30).split(10).speed_at(70).tolist() == [8] * 3
    assert (objective.sense, objective.value(5.0, 1), objective.score(5.0, 1)) == ("max", 5, 5)
    assert problem.with_objective("profit").with_constraints(count=3).constraints.count == 3

    result = wflo.solve(
        problem,
        "auto",
        time_limit=60,
        gap=0.0,
        threads=1,
        seed=1,
        warm_start="greedy",
        keep_positions=False,
        polish=False,
        max_evaluations=None,
        checkpoint=folder / "run",
        scheduler=None,
        progress=lambda state: (state.seconds, state.objective, state.bound, state.gap),
    )
    assert isinstance(result, wflo.Result) and result.status == "optimal"
    assert result.to_dict()["format"] == 1
    again = wflo.resume(folder / "run", time_limit=10, gap=0, threads=1, scheduler=None)
    assert again.objective == result.objective

    wflo.write_layout(folder / "layout.csv", problem, result.layout, {"note": list("abcd")})
    layout = wflo.load_layout(folder / "layout.csv")
    scored = wflo.evaluate(problem, wflo.Layout(layout.x_m, layout.y_m, layout.type, layout.id))
    assert isinstance(scored, wflo.Evaluation) and scored.feasible and scored.violations == ()
    assert scored.turbine_power_kw.sum() < scored.no_wake_power_kw and scored.aep_gwh > 0
    local = dataclasses.replace(problem, wake=dataclasses.replace(wake, thrust="local"))
    assert abs(wflo.evaluate(local, layout).power_kw - result.power_kw) < 1e-6

    model = wflo.pyomo_model(problem, pairwise=False)
    model.mine = pyo.Constraint(expr=sum(model.x[i] for i in model.candidates) <= 4)
    assert abs(wflo.solve_pyomo(model, time_limit=60, gap=0, seed=0).gap) <= 1e-6
    sat, solver = wflo.cpsat_model(problem, pairwise=False), cp_model.CpSolver()
    solver.parameters.num_workers, solver.parameters.max_time_in_seconds = 1, 20
    solver.solve(sat)
    assert len(sat.layout(solver)) == 4 and len(sat.x) == len(sat.candidates)

    assert wflo.study_owners(problem, "auto", time_limit=60, threads=1).to_dict()
    assert wflo.plan_stages(problem, "exact", stages=2, time_limit=60, threads=1).to_dict()
    assert wflo.pareto_front(problem, runs=1, particles=4, iterations=2, threads=1).to_dict()

    built_in = wflo.load(
        "n80-11x11", count=4, objective="energy", min_spacing_m=200, grid_step_m=200, wake_k=0.07
    )
    assert built_in.constraints.count == 4
    try:
        wflo.load("no such case", wake_model="jensen", direction_step_deg=5)
    except wflo.InputError:
        return result.power_kw
