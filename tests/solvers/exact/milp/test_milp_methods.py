"""The methods that run HiGHS and CP-SAT, against enumeration and with no incumbent."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest

import wflo
from tests.cases import assert_proven, awkward_case, best_scores, new_run, optimum
from tests.linear import VARIED, varied_case
from tests.priced import priced_case
from wflo.solvers.exact.milp import bnb_cuts, subproblems
from wflo.solvers.exact.milp.rounds import cpsat, highs
from wflo.solvers.exact.tree.classic import Classic
from wflo.solvers.exact.tree.driver import Tree
from wflo.solvers.runtime.run import Stopped

METHODS = [highs, cpsat, bnb_cuts.bnb_cuts]


def finished(method, problem, planted=True):
    run = new_run(problem, planted, time_limit=600)
    with suppress(Stopped):
        method(run)
    return run


@pytest.mark.parametrize("seed", VARIED)
def test_every_wake_wind_and_rule_is_solved_to_the_true_optimum(seed):
    assert_proven(finished(METHODS[(seed + seed // 3) % 3], varied_case(seed)))


@pytest.mark.parametrize("seed", range(12))
def test_the_tree_with_both_solvers_agrees_with_enumeration(seed):
    assert_proven(finished(bnb_cuts.bnb_cuts, awkward_case(seed)))


@pytest.mark.parametrize("seed", [1, 2, 3, 4, 6, 7])
def test_prices_and_cables_end_at_the_best_layout(seed):
    problem = priced_case(seed)
    run, best = finished(METHODS[seed % 3], problem, planted=False), optimum(problem)[1]
    assert run.stop_reason == "optimal" or not run.open_counts()
    assert run.best.objective == pytest.approx(best.objective, rel=1e-6)
    assert problem.goal.sign * (run.progress().bound - best.objective) >= -1e-9


@pytest.mark.parametrize("seed", [1, 2, 3, 4, 6, 7, 10, 12])
def test_cpsat_alone_never_loses_the_optimum_of_a_node(seed, monkeypatch):
    monkeypatch.setattr(subproblems, "_NODE_S", 600)

    def search(run):
        Tree(run, Classic(run.tables)).search(run.should_stop, 1, [subproblems.Subproblems(run)])

    run = finished(search, varied_case(seed) if seed % 2 else awkward_case(seed))
    assert_proven(run)
    assert run.solver_calls["cpsat"] > 0


def test_the_scheme_runs_both_solvers():
    result = wflo.solve(wflo.load("n80-11x11", count=3), "bnb-cuts", threads=1, time_limit=600)
    assert result.status == "optimal"
    assert result.solver_calls["highs"] > 0 and result.solver_calls["cpsat"] > 0


def test_noise_is_named_when_it_leaves_no_room():
    problem = wflo.load("n80-11x11", grid_step_m=200, count=4)
    loud = [replace(problem.turbines[0], sound_power_db=[100])]
    noise = wflo.Noise([-300, 700], [200, 200], 39.2)
    run = finished(cpsat, replace(problem, turbines=loud).with_constraints(noise=noise))
    assert not best_scores(run.problem)
    assert run.infeasible and "noise" in run.infeasible_because


def test_a_model_of_open_land_says_that_it_covers_candidates_only():
    problem = wflo.load("n80-11x11", grid_step_m=200, count=2)
    problem = replace(problem, site=replace(problem.site, anywhere=True))
    model = wflo.pyomo_model(problem)
    assert "grid of candidates only" in model.doc
    result = wflo.solve_pyomo(model, time_limit=600)
    assert result.bound_covers == "candidates" and np.isfinite(result.bound)
