"""`continuous`, `polish`, and the smooth stand-in that leads them."""

from dataclasses import replace

import numpy as np
import pytest
from numba import njit

import wflo
from tests.solvers.free.sites import box, free_case
from wflo.instances.builtin import instances
from wflo.instances.builtin.iea37 import baseline
from wflo.models.evaluation import evaluate
from wflo.solvers.free.continuous import continuous
from wflo.solvers.free.field import field_of
from wflo.solvers.free.gradient import gradient_of, power_of, wakes_of
from wflo.solvers.free.physics import physics_of
from wflo.solvers.free.placement import layout_of, placement_of
from wflo.solvers.free.polish import polish
from wflo.solvers.free.rules import rules_of
from wflo.solvers.free.starts import counted_start
from wflo.solvers.runtime.options import Options
from wflo.solvers.runtime.run import Run

IEA = instances()["iea37-16"].build()


def run_of(problem, evaluations, threads=1):
    return Run(problem, Options(time_limit=600, threads=threads, max_evaluations=evaluations))


def solved(problem, evaluations, threads=1):
    run = run_of(problem, evaluations, threads)
    continuous(run)
    return run


@njit
def power_and_slope(field, profile, wakes, z, slope):
    power = power_of(field, profile, wakes, z)
    gradient_of(field, wakes, slope)
    return power


@pytest.mark.parametrize("count", [15, 16])
@pytest.mark.parametrize(
    ("wake", "error"),
    [
        (IEA.wake, 1e-4),
        (wflo.Wake("jensen", 0.05, rotor="overlap"), 0.01),
        (wflo.Wake("jensen", 0.08, expanded_radius=True), 0.02),
        (wflo.Wake("riso", 0.05), 0.01),
    ],
)
def test_the_stand_in_is_near_the_model_and_has_its_own_gradient(wake, error, count):
    problem, rng = replace(IEA, wake=wake), np.random.default_rng(0)
    x, y = np.array([baseline(16).x_m, baseline(16).y_m])[:, :count] + rng.normal(0, 90, (2, count))
    field, profile = field_of(problem, placement_of(problem, wflo.Layout(x, y)), count)
    z, slope, wakes = np.concatenate([x, y]) / 130, np.zeros(2 * count), wakes_of(field)
    power = power_and_slope(field, profile, wakes, z, slope)
    assert 3350 * power == pytest.approx(evaluate(problem, wflo.Layout(x, y)).power_kw, rel=error)
    step = 0.003 * slope / np.linalg.norm(slope)
    ahead, behind = (power_and_slope(field, profile, wakes, z + s, 0 * z) for s in (step, -step))
    assert (ahead - behind) / 2 == pytest.approx(slope @ step, rel=0.03)


def test_it_passes_the_best_feasible_entry_of_the_iea_study_on_any_thread_count():
    best, again = (solved(IEA, 40_000, threads).best for threads in (1, 2))
    assert best.aep_gwh > 418.924
    assert np.array_equal(best.layout.x_m, again.layout.x_m)
    assert np.hypot(best.layout.x_m, best.layout.y_m).max() <= 1300


def test_a_warm_start_is_the_start():
    run, warm = run_of(IEA, 30), solved(IEA, 5000).best
    run.offer_layout(warm.layout)
    continuous(run)
    assert solved(IEA, 30).best.objective < warm.objective <= run.best.objective


@pytest.mark.parametrize(("cost", "count"), [(0, 6), (1e12, 0)])
def test_the_count_follows_the_profit(cost, count):
    turbines = (replace(IEA.turbines[0], cost=cost),)
    problem = replace(IEA, turbines=turbines).with_objective("profit")
    assert len(solved(problem.with_constraints(count=(0, 6)), 500).best.layout) == count


@pytest.mark.parametrize(
    ("side", "count", "found"), [(520, 9, True), (100, 2, False), (9, 1, True)]
)
def test_land_without_room_to_move(side, count, found):
    site = wflo.Site.grid(wflo.Area((box(0, 0, side, side),)), 260)
    run = solved(replace(IEA, site=site).with_constraints(count=count), 1000)
    assert (run.best is not None) == found
    assert bool(run.notes) != found


def test_an_open_count_fills_more_land_than_random_positions_can():
    site = wflo.Site.grid(wflo.Area((box(0, 0, 4000, 4000),)), 1500)
    problem = replace(IEA, site=site).with_constraints(count=None, min_spacing_m=800)
    assert len(solved(problem, 100).best.layout) >= 30


@pytest.mark.parametrize("seed", range(8))
def test_polish_keeps_the_turbines_and_loses_nothing(seed):
    problem = free_case(seed)
    start = counted_start(problem, physics_of(problem), rules_of(problem), np.random.default_rng(0))
    layout, run = layout_of(problem, start), run_of(problem, 1500)
    polish(run, layout)
    sign = problem.objective.sign
    assert sign * run.best.objective >= sign * evaluate(problem, layout).objective
    assert sorted(run.best.layout.type) == sorted(layout.type)


def test_polish_gains_and_ends_by_itself():
    run = run_of(IEA, None)
    polish(run, baseline(16))
    assert run.best.aep_gwh > 400
    assert run.stop_reason is None
