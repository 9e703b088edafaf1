import numpy as np
import pytest

import wflo
from tests.solvers.free.sites import free_case
from wflo.models.layout import EMPTY
from wflo.solvers.free.mopso.front import best_ranked, front_of, hull_km2, hypervolume
from wflo.solvers.free.mopso.repair import repair
from wflo.solvers.free.mopso.swarm import Settings, Swarm, _dealt
from wflo.solvers.free.placement import layout_of, placement_of
from wflo.solvers.free.rules import rules_of
from wflo.solvers.runtime.options import Options
from wflo.solvers.runtime.run import Run


def repaired(points, worst_first, pinned=0):
    problem = wflo.load("kusiak-1")
    placed = placement_of(problem, EMPTY, len(points))
    kinds = np.zeros(len(points), np.int64)
    assert repair(rules_of(problem), np.array(points, float), kinds, pinned, worst_first, placed)
    return placed.filled.tolist()


def test_the_repairs_differ_on_a_turbine_between_two_others():
    row = [(200, 0), (0, 0), (400, 0)]
    assert repaired(row, worst_first=False) == [0]
    assert repaired(row, worst_first=True) == [1, 2]
    assert repaired(row, worst_first=True, pinned=1) == [0]


def test_worst_first_agrees_with_recounting_after_each_removal():
    points = np.random.default_rng(0).uniform(0, 1500, (60, 2))
    close = np.linalg.norm(points[:, None] - points, axis=2) < 308
    left = list(range(60))
    while (crowd := close[np.ix_(left, left)].sum(axis=1)).max() > 1:
        del left[crowd.argmax()]
    assert repaired(points, worst_first=True) == left


def test_fronts_agree_with_the_definition_of_dominance():
    power, cost = np.random.default_rng(0).integers(12, size=(2, 80)).astype(float)
    pairs = set(zip(power, cost, strict=True))
    wanted = {a for a in pairs if not any(b != a and b[0] >= a[0] and b[1] <= a[1] for b in pairs)}
    assert {(power[i], cost[i]) for i in front_of(power, cost)} == wanted
    cells = sum(((power > p) & (cost <= c)).any() for p in range(2, 12) for c in range(9))
    assert hypervolume(power, cost, 2, 9) == cells


def test_ranking_takes_whole_fronts_then_the_ends_then_the_infeasible():
    power, cost = np.array([-np.inf, 5, 9, 1, 2, 3]), np.array([-np.inf, 1, 2, 3, 4, 5])
    assert sorted(best_ranked(power, cost, 4)) == [1, 2, 3, 5]
    assert best_ranked(power, cost, 6)[-1] == 0


def test_personal_bests_stay_with_their_particles_where_they_can():
    assert _dealt(np.array([4, 0, 3])).tolist() == [3, 4, 0]


def test_area_is_that_of_the_convex_hull():
    assert hull_km2(np.array([0, 2e3, 300, 0]), np.array([0, 0, 300, 1e3])) == pytest.approx(1)
    assert hull_km2(np.arange(3.0), np.arange(3.0)) == 0


@pytest.mark.parametrize("seed", range(20))
def test_every_layout_on_a_front_keeps_the_rules_and_has_its_power(seed):
    problem = free_case(seed)
    run = Run(problem, Options())
    swarm = Swarm(run, Settings(["worst-first", "first-come"][seed % 2], 5, 12), run.rng(0))
    list(swarm.fly(np.inf, lambda: False))
    assert swarm.front
    for found in (*swarm.front, swarm.leader):
        evaluation = wflo.evaluate(problem, layout_of(problem, found.placed))
        assert evaluation.violations == ()
        assert found.power == pytest.approx(evaluation.power_kw, rel=1e-3)


def test_a_step_is_capped_at_the_rotor_radius_and_the_leader_improves():
    run = Run(wflo.load("mosetti-a"), Options())
    swarm = Swarm(run, Settings(particles=8, iterations=60), run.rng(0))
    past = [(swarm._position.copy(), swarm.leader.merit) for _ in swarm.fly(np.inf, lambda: False)]
    positions, leaders = zip(*past, strict=True)
    assert np.abs(np.diff(positions, axis=0)).max() == pytest.approx(20)
    assert leaders[-1] > leaders[0]
    assert run.evaluations == 8 * 61


def test_one_seed_and_budget_give_one_layout():
    problem = wflo.load("mosetti-a")
    first, second, other = (
        wflo.solve(problem, "mopso", max_evaluations=250, seed=seed, threads=threads)
        for seed, threads in ((1, 1), (1, 2), (2, 1))
    )
    assert first.turbines == second.turbines != other.turbines
    assert (first.evaluations, first.status, first.bound) == (250, "feasible", None)


def test_an_impossible_count_gives_a_note_and_no_layout(monkeypatch):
    monkeypatch.setattr("wflo.solvers.free.starts._ATTEMPTS", 2)
    problem = wflo.load("n80-11x11").with_constraints(count=40)
    result = wflo.solve(problem, "mopso", max_evaluations=5)
    assert result.status == "unknown"
    assert "found no layout" in result.notes[-1]
