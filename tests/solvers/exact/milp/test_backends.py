import os
import subprocess
import sys
import threading
from contextlib import suppress
from functools import cache

import numpy as np
import pytest

import wflo
from tests.cases import assert_ceilings_hold, assert_proven, awkward_case, new_run, tables_of
from tests.commands import ROOT
from wflo.models.formulations import layout_program, lazy
from wflo.solvers.exact.milp import loop, waiting
from wflo.solvers.exact.milp.added import NOTHING_ADDED
from wflo.solvers.exact.milp.backend import Job, Outcome, chosen_in
from wflo.solvers.exact.milp.cpsat import CpSat
from wflo.solvers.exact.milp.highs import Highs
from wflo.solvers.exact.milp.rounds import solve_exactly
from wflo.solvers.runtime.run import Stopped

both = pytest.mark.parametrize("backend", [Highs, CpSat])
AN_HOUR = 3600.0


@cache
def hard_case():
    """Far beyond what either solver can prove."""
    return wflo.load("mosetti-b").with_constraints(count=30).with_objective("energy")


def first_layout(backend, start):
    """The first solution that the solver itself reports in the cut loop."""
    run, reported = new_run(hard_case(), time_limit=AN_HOUR), []

    class Watched(backend):
        def solve(self, score, start, seconds, stop, found):
            outcome = super().solve(score, start, AN_HOUR, lambda: bool(reported), reported.append)
            run.stop("finished")
            return outcome

    if start is None:
        loop.CutLoop(run, Watched, NOTHING_ADDED, loop.Gathered([], [])).round(AN_HOUR)
    else:
        run.offer(start)
        solve_exactly(run, Watched)
    return chosen_in(reported[0], 100)


@both
def test_the_solver_accepts_the_warm_start(backend):
    start = np.sort(np.random.default_rng(0).choice(100, 30, replace=False))
    assert np.array_equal(first_layout(backend, start), start)
    assert not np.array_equal(first_layout(backend, None), start)


@both
@pytest.mark.parametrize("stopped_by", ["interruption", "its own limit"])
def test_a_stop_ends_the_solver_itself_and_proves_nothing(backend, stopped_by):
    run, reported = new_run(hard_case(), time_limit=AN_HOUR), []
    program = layout_program.relaxed_program(run.tables)
    solver = backend(run, program, 1)
    limit, stop = (AN_HOUR, reported.__len__) if stopped_by == "interruption" else (1e-3, bool)
    outcome = solver.solve(program.score, None, limit, stop, reported.append)
    assert outcome.status == "stopped"
    assert outcome.bound >= wflo.evaluate(hard_case(), spread_layout()).score
    assert solver._job.wait(120)


def spread_layout():
    return tables_of(hard_case()).candidates.layout(np.arange(30) * 10 // 3)


@pytest.mark.parametrize("method", ["highs", "cpsat"])
def test_ctrl_c_returns_the_layout_so_far_and_leaves_no_solver_running(method):
    before = set(threading.enumerate())

    def press_ctrl_c(state):
        if state.phase.endswith("cutting"):
            raise KeyboardInterrupt

    result = wflo.solve(hard_case(), method, time_limit=AN_HOUR, threads=1, progress=press_ctrl_c)
    assert (result.status, result.stop_reason) == ("feasible", "interrupted")
    assert result.bound > result.objective
    for thread in set(threading.enumerate()) - before:
        thread.join(120)
        assert not thread.is_alive()


@both
def test_a_stop_is_noticed_while_the_model_is_built(backend, monkeypatch):
    run, blocks, build = new_run(hard_case(), time_limit=AN_HOUR), [], layout_program.chain_cuts

    def stopping(*arguments):
        blocks.append(run.stop("interrupted"))
        return build(*arguments)

    monkeypatch.setattr(layout_program, "chain_cuts", stopping)
    with pytest.raises(Stopped):
        solve_exactly(run, backend)
    assert len(blocks) == 1


def test_a_solver_that_ignores_the_interruption_is_not_waited_for():
    release, asked = threading.Event(), []
    job = Job(release.wait)
    assert not waiting.attend(job, lambda: True, lambda: asked.append(True))
    assert asked
    release.set()
    assert job.wait(120)


@pytest.mark.parametrize(
    "outcome", [Outcome("failed"), Outcome("infeasible", -np.inf), Outcome("optimal", 0.0)]
)
def test_a_failure_or_a_claim_that_the_start_disproves_is_no_proof(outcome):
    class Broken(Highs):
        def solve(self, *arguments):
            return outcome

    run = new_run(hard_case())
    run.offer(np.arange(30))
    before = run.ceiling.copy()
    solve_exactly(run, Broken)
    assert np.array_equal(run.ceiling, before)
    assert run.stop_reason == "error"
    assert "HiGHS failed" in run.notes[0]


@both
def test_an_error_in_a_callback_comes_out(backend):
    def broken(_):
        raise ZeroDivisionError

    run = new_run(awkward_case(2))
    program = layout_program.relaxed_program(run.tables)
    with pytest.raises(ZeroDivisionError):
        backend(run, program, 1).solve(program.score, None, AN_HOUR, bool, broken)


@both
def test_excluding_layouts_converges_where_the_cuts_leave_a_gap(backend, monkeypatch):
    monkeypatch.setattr(lazy, "_TIGHT", np.inf)
    problem = wflo.load("n80-11x11", grid_step_m=400, count=2)
    run = new_run(problem, planted=True, time_limit=AN_HOUR)
    with suppress(Stopped):
        solve_exactly(run, backend)
    assert_ceilings_hold(run)
    assert_proven(run)


@pytest.mark.parametrize(
    "order",
    ["highspy, ortools.sat.python.cp_model as cp", "ortools.sat.python.cp_model as cp, highspy"],
)
def test_both_libraries_work_in_one_process(order):
    script = f"""
import {order}
highs, model, solver = highspy.Highs(), cp.CpModel(), cp.CpSolver()
highs.silent()
highs.maximize(highs.addIntegral(0, 2.5))
model.maximize(model.new_int_var(0, 3, ""))
solver.solve(model)
print(highs.getObjectiveValue(), solver.objective_value)
"""
    command = [sys.executable, "-c", script]
    done = subprocess.run(command, cwd=ROOT, env=os.environ, capture_output=True, text=True)
    assert (done.returncode, done.stdout.split()[-2:]) == (0, ["2.0", "3.0"]), done.stderr
