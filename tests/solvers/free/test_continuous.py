"""`continuous` and `polish`."""

from dataclasses import replace

import numpy as np
import pytest

import wflo
from tests.solvers.anywhere.lands import land_case
from tests.solvers.free.sites import box, free_case
from wflo.instances.builtin import instances
from wflo.instances.builtin.iea37 import baseline
from wflo.models.evaluation import evaluate
from wflo.solvers.free.continuous import Continuous, continuous
from wflo.solvers.free.judge import Judge
from wflo.solvers.free.physics import physics_of
from wflo.solvers.free.placement import layout_of, placement_of
from wflo.solvers.free.polish import polish
from wflo.solvers.free.rules import rules_of
from wflo.solvers.free.starts import counted_start
from wflo.solvers.runtime.options import Options
from wflo.solvers.runtime.run import Run

pytestmark = pytest.mark.slow

IEA = instances()["iea37-16"].build()


def run_of(problem, evaluations, threads=1):
    return Run(problem, Options(time_limit=600, threads=threads, max_evaluations=evaluations))


def solved(problem, evaluations, threads=1):
    run = run_of(problem, evaluations, threads)
    continuous(run)
    return run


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
    sign = problem.goal.sign
    assert sign * run.best.objective >= sign * evaluate(problem, layout).objective
    assert sorted(run.best.layout.type) == sorted(layout.type)


def test_polish_gains_and_ends_by_itself():
    run = run_of(IEA, None)
    polish(run, baseline(16))
    assert run.best.aep_gwh > 400
    assert run.stop_reason is None


def test_a_paused_search_takes_up_what_it_is_fed():
    run, good = run_of(IEA, None), solved(IEA, 20_000).best
    search = Continuous(run)
    search.advance(0.0)
    assert run.best.objective < good.objective
    search.feed(good.layout)
    search.advance(0.0)
    assert run.best.objective >= good.objective


def with_quiet_mode(problem, power):
    loud = problem.turbines[0]
    hushed = np.array(loud.sound_power_db) - 6
    quiet = replace(loud, name="quiet", curve=loud.curve.scaled(power), sound_power_db=hushed)
    return replace(problem, turbines=(loud, quiet))


def test_it_ends_on_the_noise_limits_and_above_a_greedy_layout():
    problem = wflo.load("ridge")
    best = solved(problem, 30_000).best
    assert best.objective > wflo.solve(problem, "greedy", baseline=False).objective
    assert -0.005 < max(row["level_db"] - row["limit_db"] for row in best.noise) <= 0


@pytest.mark.parametrize("polishing", [False, True])
def test_a_quiet_mode_is_used_only_where_it_pays(polishing):
    plain = wflo.load("ridge")
    before, problem = solved(plain, 10_000).best, with_quiet_mode(plain, 0.97)
    run = run_of(problem, 30_000)
    polish(run, before.layout) if polishing else continuous(run)
    assert 0 < run.best.layout.type.count("quiet") < 12
    assert run.best.objective > before.objective


def test_the_last_moves_gain_on_the_true_model():
    curve = wflo.Curve.table(
        [3, 6, 9, 12, 25], [0, 600, 2200, 3350, 3350], [0.95, 0.9, 0.5, 0.3, 0.1]
    )
    turbine = replace(IEA.turbines[0], curve=curve)
    true = replace(IEA, turbines=(turbine,), wake=wflo.Wake("gaussian", 0.06, thrust="local"))
    start = solved(replace(true, wake=replace(true.wake, thrust="free")), 20_000).best.layout
    judge, placed = Judge(true, rules_of(true)), placement_of(true, start)
    finished, used = judge.finish(placed, np.random.default_rng(0), 1500, lambda: False)
    after = evaluate(true, layout_of(true, finished))
    assert (used, after.violations) == (1500, ())
    assert after.power_kw > evaluate(true, start).power_kw
    assert judge.merit(finished) == pytest.approx(after.power_kw)


def test_a_descent_whose_gain_is_lost_in_rounding_stays_in_range():
    problem = land_case(3025)
    for seed in range(6):
        found = wflo.solve(problem, "continuous", max_evaluations=20_000, threads=1, seed=seed)
        assert wflo.evaluate(problem, found.layout).feasible
