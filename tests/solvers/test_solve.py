from dataclasses import replace

import numpy as np
import pytest

import wflo
from tests.cases import assert_proven, crowded_case, new_run, optimum
from wflo.models.cross_checks import with_thrust
from wflo.solvers.exact.tree.classic import Classic
from wflo.solvers.exact.tree.driver import Tree
from wflo.solvers.exact.tree.nodes import roots
from wflo.solvers.exact.tree.pool import Pool


@pytest.fixture
def small():
    return wflo.load("n80-11x11", grid_step_m=200, count=4)


def test_the_poster_s_smallest_grid_is_proven():
    result = wflo.solve(wflo.load("n80-11x11"), time_limit=600)
    assert result.status == "optimal"
    assert result.power_kw == pytest.approx(6572.563, abs=1e-3)


def test_a_whole_farm_is_certified_within_the_gap_asked_for():
    problem = wflo.load("mosetti-b", count=39, objective="energy")
    result = wflo.solve(problem, gap=0.02, time_limit=600)
    assert (result.status, result.stop_reason) == ("feasible", "gap")
    assert result.gap <= 0.02
    assert result.bound >= 17581.174


@pytest.mark.parametrize("seed", range(6))
def test_a_wide_gap_gives_a_valid_bound(seed):
    result = wflo.solve(crowded_case(seed), "bnb-classic", gap=0.05)
    assert result.gap <= 0.05
    assert result.bound >= optimum(crowded_case(seed))[1].objective * (1 - 1e-12)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"count": 10}, "only 9 of the site's points"),
        ({"count": 7, "min_spacing_m": 250}, "min_spacing_m 250"),
        ({"budget": 3}, "budget 3 pays for at most 3"),
    ],
)
def test_an_impossible_case_names_the_rule(small, change, reason):
    priced = replace(small, turbines=[replace(small.turbines[0], cost=1)])
    result = wflo.solve(priced.with_constraints(**change))
    assert (result.status, result.layout, result.bound) == ("infeasible", None, None)
    assert reason in result.notes[-1]


def test_no_time_gives_no_claim(small):
    result = wflo.solve(small, time_limit=0)
    assert (result.status, result.stop_reason, result.bound) == ("unknown", "time_limit", None)


def test_local_thrust_is_proven_on_its_own_power(small):
    problem = with_thrust(small, "local")
    result = wflo.solve(problem)
    assert result.status == "optimal"
    assert result.bound == pytest.approx(wflo.evaluate(problem, result.layout).objective)
    assert "free_thrust_power_kw" in result.cross_checks


def test_kept_positions_are_covered_by_the_bound(small):
    start = wflo.Layout([0, 400, 0, 333], [0, 77, 311, 400])
    result = wflo.solve(small, warm_start=start, keep_positions=True)
    assert result.status == "optimal"
    assert result.power_kw >= wflo.evaluate(small, start).power_kw
    assert "3 of its positions were added" in " ".join(result.notes)


def test_polishing_leaves_the_certified_figures_alone(small):
    plain, polished = wflo.solve(small), wflo.solve(small, polish=True, time_limit=600)
    assert polished.power_kw == pytest.approx(plain.power_kw)
    assert polished.bound == pytest.approx(plain.bound)
    assert polished.polished["power_kw"] >= plain.power_kw


@pytest.mark.parametrize("seed", range(4))
def test_two_threads_finish_with_no_room_in_the_pool(seed):
    run = new_run(crowded_case(seed))
    tree = Tree(run, Classic(run.tables))
    tree.pool = Pool(run, roots(run.tables.rules, 2, run.open_counts(), run.ceiling), cap_bytes=0)
    tree.search(run.should_stop, 2)
    assert_proven(run)


def test_a_lent_node_holds_the_bound_up():
    run = new_run(crowded_case(0))
    before, tree = run.ceiling.copy(), Tree(run, Classic(run.tables))
    assert tree.pool.lend()
    tree.pool.publish()
    assert not tree.pool.finished
    assert np.array_equal(run.ceiling, before)
