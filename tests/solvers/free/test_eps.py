from dataclasses import replace

import numpy as np
import pytest

import wflo
from tests.solvers.free.sites import box, free_case
from wflo.solvers.free.eps import method as eps
from wflo.solvers.free.eps.trials import Trials, Weighting
from wflo.solvers.free.physics import physics_of
from wflo.solvers.free.placement import layout_of, placement_of
from wflo.solvers.free.rules import rules_of
from wflo.solvers.runtime.options import Options
from wflo.solvers.runtime.run import Run

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def one_run(monkeypatch):
    monkeypatch.setattr(eps, "RUNS", 1)


def solved(problem, **options):
    return wflo.solve(problem, "eps", **{"time_limit": 600, "threads": 1, **options})


def open_field(**rules):
    return wflo.Problem(
        wflo.Turbine("T", 80, 80, wflo.Curve.cubic(1.0, 0.8), cost=10),
        wflo.Wind([0], [10], [1]),
        wflo.Wake("jensen", 0.075, rotor="overlap"),
        wflo.Site.grid(wflo.Area((box(0, 0, 1200, 600),)), 200),
        wflo.Constraints(min_spacing_m=200, **rules),
    )


def dupont(count, wind="multi", **rules):
    return wflo.load(f"dupont-square-{wind}").with_constraints(count=count, **rules)


@pytest.mark.parametrize("seed", range(20))
def test_layouts_keep_every_rule(seed):
    problem = free_case(seed)
    result = solved(problem, max_evaluations=1500, seed=seed)
    assert wflo.evaluate(problem, result.layout).violations == ()
    assert (result.status, result.bound) == ("feasible", None)


def test_one_seed_and_one_budget_give_one_layout():
    first, again, other = (
        solved(dupont(6), max_evaluations=700, seed=seed, threads=threads)
        for seed, threads in ((3, 1), (3, 4), (4, 1))
    )
    assert first.turbines == again.turbines != other.turbines
    assert first.evaluations == 700


def test_the_best_of_several_runs_is_kept(monkeypatch):
    problem = open_field(count=9)
    single = solved(problem)
    monkeypatch.setattr(eps, "RUNS", 3)
    several = solved(problem)
    assert several.objective >= single.objective
    assert several.evaluations > single.evaluations
    assert several.stop_reason == "finished"


def test_turbines_leave_each_others_wakes():
    result = solved(open_field(count=6))
    assert result.power_kw == pytest.approx(result.no_wake_power_kw)


def test_a_lone_turbine_grows_to_the_most_profitable_size():
    (turbine,) = solved(dupont(1, "uni")).turbines
    assert turbine["hub_height_m"] > 133
    assert turbine["diameter_m"] > 132


def test_enlarged_rotors_keep_five_diameters():
    problem = dupont(9)
    site = wflo.Site.grid(wflo.Area((box(0, 0, 1400, 1400),)), 400)
    layout = solved(replace(problem, site=site)).layout
    distance = layout.distances_m(layout.x_m, layout.y_m) + 1e9 * np.eye(9)
    room = distance / (5 * np.maximum(layout.diameter_m, layout.diameter_m[:, None]))
    assert layout.diameter_m.max() > 100
    assert 1 - 1e-8 <= room.min() < 1.05


def test_the_start_finds_the_size_and_the_order_that_pay():
    assert solved(wflo.load("dupont-rect-uni"), max_evaluations=2000).objective > 95e6


def test_steps_slide_along_a_noise_limit_toward_more_wind(monkeypatch):
    monkeypatch.setattr("wflo.solvers.free.eps.moves.POPS", 0)
    scale = np.array([[6, 9], [7, 10]])[None, :, :, None]
    wind_map = wflo.WindMap([0, 1200], [0, 600], [0], 0 * scale + 1, scale, 0 * scale + 2)
    turbine = replace(open_field().turbines[0], sound_power_db=[104])
    problem = replace(open_field(), turbines=turbine, wind=wflo.Wind.mapped(wind_map, step_deg=360))
    run = Run(
        problem.with_constraints(count=1, noise=wflo.Noise([1200], [300], [38])), Options(600)
    )
    run.offer_layout(wflo.Layout([0], [350]))
    eps.eps(run)
    assert run.best.layout.y_m[0] == pytest.approx(600, abs=1)
    assert run.best.noise[0]["level_db"] == pytest.approx(38, abs=0.02)


def test_a_budget_too_small_for_the_listed_size_buys_smaller_turbines():
    problem = dupont(3, budget=14e6)
    assert wflo.evaluate(problem, solved(problem, max_evaluations=500).layout).feasible


def test_each_turbine_takes_the_better_type():
    problem = open_field(count=4)
    strong = replace(problem.turbines[0], name="strong", curve=wflo.Curve.cubic(2.0, 0.8))
    result = solved(replace(problem, turbines=(*problem.turbines, strong)))
    assert result.layout.type == ("strong",) * 4


@pytest.mark.parametrize(("cost", "count"), [(1, 5), (1e12, 2)])
def test_the_count_follows_the_profit(cost, count):
    problem = open_field(count=(2, 5)).with_objective("profit")
    problem = replace(problem, turbines=replace(problem.turbines[0], cost=cost))
    run = Run(problem, Options(600))
    run.offer_layout(wflo.Layout([0, 400, 800], [0, 0, 0]))
    eps.eps(run)
    assert len(run.best.layout) == count


def test_a_warm_start_is_improved_not_replaced():
    run = Run(open_field(count=3), Options(600, max_evaluations=1))
    run.offer_layout(wflo.Layout([1000, 1000, 1000], [0, 300, 600]))
    eps.eps(run)
    assert (run.best.layout.x_m == 1000).sum() >= 2


def test_without_room_there_is_no_layout_and_no_claim():
    result = solved(open_field(count=60))
    assert (result.status, result.layout) == ("unknown", None)
    assert "found no layout" in result.notes[-1]


def test_a_site_of_points_is_refused():
    with pytest.raises(wflo.InputError, match="boundary"):
        solved(replace(open_field(count=2), site=wflo.Site([0, 500], [0, 0])))


@pytest.mark.parametrize("kind", ["profit", "cost_of_energy"])
def test_the_merit_is_the_weighted_sum_of_the_plain_objectives(kind):
    problem, rng = dupont(6).with_objective(kind), np.random.default_rng(0)
    start = wflo.Layout(np.arange(6) * 700, np.zeros(6), ["medium"] * 6)
    stage_of, weights = np.array([0, 1, 2, 0, 1, 2]), (0.5, 0.2, 0.3)
    placed, run = placement_of(problem, start), Run(problem, Options(600))
    trials = Trials(
        run, physics_of(problem), rules_of(problem), placed, stage_of, Weighting(weights)
    )
    taken = 0
    for i in [*range(6)] * 5:
        spots = trials.copies(i, 40)
        spots += rng.uniform(-1, 1, (40, 5)) * [300, 300, 0, 15, 6]
        taken += trials.take_first_better(i, spots)
    layout = layout_of(problem, placed)
    plain = [wflo.evaluate(problem, layout.take(stage_of <= s)).objective for s in range(3)]
    assert taken > 3
    assert problem.goal.sign * trials.merit.value == pytest.approx(np.dot(weights, plain))
